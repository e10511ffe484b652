from django.urls import include, path

from ccilauction.portfolios import unit_views

_of_case = [
    path("unit-trades/", unit_views.unit_trades, name="unit-trades"),
]

urlpatterns = [path("cases/<int:case_id>/", include(_of_case))]

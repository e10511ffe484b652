from django.urls import path

from ccilauction.console import views

urlpatterns = [
    path("", views.home, name="home"),
    path("cases/<int:case_id>/", views.overview, name="case"),
    path("cases/<int:case_id>/members/", views.participants, name="participants"),
]

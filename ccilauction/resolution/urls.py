from django.urls import include, path

from ccilauction.resolution import step_views, views

_of_case = [
    path("steps/", step_views.step_list, name="steps"),
    path("steps/compare/", step_views.comparison, name="compare"),
    path("steps/new/<slug:kind>/", step_views.step_propose, name="step-propose"),
    path("steps/<int:pk>/", step_views.step_detail, name="step"),
    path("steps/<int:pk>/decide/", step_views.step_decide, name="step-decide"),
    path("calls/", views.call_list, name="calls"),
    path("calls/<int:pk>/", views.call_payment, name="call"),
    path("calls/<int:pk>/missed/", views.call_missed, name="call-missed"),
    path("settlement/", views.statement_list, name="settlement"),
    path("settlement/<int:pk>/", views.statement_detail, name="statement"),
    path("settlement/<int:pk>/margin/", views.statement_margin, name="statement-margin"),
    path("losses/", views.losses, name="losses"),
    path("losses/working/", views.losses, {"working": True}, name="losses-working"),
    path("recoveries/", views.recoveries, name="recoveries"),
    path("outcome/", views.outcome, name="outcome"),
]

urlpatterns = [path("cases/<int:case_id>/", include(_of_case))]

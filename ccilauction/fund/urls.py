from django.urls import include, path

from ccilauction.fund import views

_fund = [
    path("", views.overview, name="fund"),
    path("own/", views.own_account, name="fund-own"),
    path("accounts/", views.account_list, name="fund-accounts"),
    path("accounts/<slug:code>/", views.account, name="fund-account"),
    path("accounts/<slug:code>/deposit/", views.deposit, name="fund-deposit"),
    path("accounts/<slug:code>/withdraw/", views.withdraw, name="fund-withdraw"),
    path("calls/", views.call_list, name="fund-calls"),
    path("parameters/", views.change_policy, name="fund-policy"),
    path("sizings/", views.sizing_list, name="fund-sizings"),
    path("sizings/new/", views.sizing_propose, name="fund-sizing-propose"),
    path("sizings/<int:pk>/", views.sizing_detail, name="fund-sizing"),
    path("sizings/<int:pk>/decide/", views.sizing_decide, name="fund-sizing-decide"),
    path("checks/", views.check_now, name="fund-check"),
    path("checks/<int:pk>/withdraw/", views.check_withdraw, name="fund-check-withdraw"),
]

urlpatterns = [path("fund/", include(_fund))]

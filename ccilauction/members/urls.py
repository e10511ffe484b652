from django.contrib import admin
from django.contrib.auth.views import LogoutView
from django.urls import path
from django.views.generic import RedirectView

from ccilauction.members import account_views, views

urlpatterns = [
    path("sign-in/", views.sign_in, name="sign-in"),
    path("sign-in/code/", views.second_factor, name="second-factor"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("password/forgot/", views.forgot_password, name="password-forgot"),
    path("password/choose/<uidb64>/<token>/", views.ChoosePassword.as_view(), name="password-choose"),
    path("account/", account_views.account, name="account"),
    path("account/password/", account_views.change_password, name="password"),
    path("account/authenticator/", account_views.replace_authenticator, name="authenticator"),
    path("account/recovery-codes/", account_views.new_recovery_codes, name="recovery-codes"),
    path("account/sign-out-elsewhere/", account_views.sign_out_elsewhere, name="sign-out-elsewhere"),
    path("account/confirm/", account_views.confirm, name="confirm"),
    path("account/time-left/", account_views.time_left, name="time-left"),
    path("people/<int:pk>/invite/", account_views.invite, name="invite"),
    path("admin/login/", views.admin_sign_in, name="admin-sign-in"),
    path("admin/password_change/", RedirectView.as_view(pattern_name="password"), name="admin-password"),
    path("admin/", admin.site.urls),
]

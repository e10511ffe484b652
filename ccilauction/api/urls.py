from django.urls import path

from ccilauction.api import token_views
from ccilauction.api.v1 import api

urlpatterns = [
    path("api/v1/", api.urls),
    path("tokens/", token_views.token_list, name="tokens"),
    path("tokens/new/", token_views.token_issue, name="token-issue"),
    path("tokens/<int:pk>/revoke/", token_views.token_revoke, name="token-revoke"),
]

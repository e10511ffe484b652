from django.urls import include, path

from ccilauction.cases import notice_views, views

_of_case = [
    path("pools/", views.pool_list, name="pools"),
    path("pools/new/", views.pool_edit, name="pool-add"),
    path("pools/<slug:code>/change/", views.pool_edit, name="pool-change"),
    path("pools/<slug:code>/remove/", views.pool_remove, name="pool-remove"),
    path("expectations/", views.expectation_list, name="expectations"),
    path("expectations/recompute/", views.expectation_recompute, name="expectations-recompute"),
    path("expectations/overrides/new/", views.override_propose, name="override-propose"),
    path("expectations/overrides/<int:pk>/", views.override_decide, name="override-decide"),
    path("notices/", notice_views.sent, name="notices"),
    path("notices/new/", notice_views.announce, name="announce"),
    path("notices/<uuid:key>/", notice_views.deliveries, name="deliveries"),
]

urlpatterns = [
    path("cases/new/", views.declare, name="declare"),
    path("cases/<int:case_id>/", include(_of_case)),
    path("inbox/", notice_views.inbox, name="inbox"),
    path("inbox/<uuid:key>/", notice_views.notice, name="notice"),
]

from django.urls import URLPattern, URLResolver, include, path

from ccilauction.drills import demo_views

_demo = [
    path("", demo_views.personas, name="demo"),
    path("as/<slug:username>/", demo_views.become, name="demo-persona"),
    path("cases/<int:case_id>/cut-off/", demo_views.cut_off, name="demo-cut-off"),
    path("cases/<int:case_id>/finish/", demo_views.finish, name="demo-finish"),
    path("start-again/", demo_views.start_again, name="demo-start-again"),
]

urlpatterns: list[URLPattern | URLResolver] = [path("demo/", include(_demo))]

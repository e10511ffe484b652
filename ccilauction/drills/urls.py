from django.urls import URLPattern, URLResolver, include, path

from ccilauction.drills import demo_views, director_views, report_views, views

_drills = [
    path("", views.drill_list, name="drills"),
    path("today/", views.start_today, name="drill-start-today"),
    path("upload/", views.scenario_add, name="scenario-add"),
    path("scenarios/<slug:name>/", views.start_scenario, name="drill-start"),
    path("scenarios/<slug:name>/file/", views.scenario_file, name="scenario-file"),
    path("scenarios/<slug:name>/remove/", views.scenario_remove, name="scenario-remove"),
]

_of_case = [
    path("drill/", director_views.control, name="drill"),
    path("drill/step/", director_views.step, name="drill-step"),
    path("drill/pause/", director_views.pause, name="drill-pause"),
    path("drill/resume/", director_views.resume, name="drill-resume"),
    path("drill/play-to-end/", director_views.play_to_end, name="drill-play"),
    path("drill/stop/", director_views.stop, name="drill-stop"),
    path("drill/shorten/", director_views.shorten, name="drill-shorten"),
    path("drill/second-default/", director_views.second_default, name="drill-second-default"),
    path("drill/missed-call/", director_views.missed_call, name="drill-missed-call"),
    path("drill-report/", report_views.whole, name="drill-report"),
    path("drill-report/own/", report_views.own, name="drill-own-report"),
    path("drill-report/members/<slug:code>/", report_views.of_member, name="drill-member"),
    path("drill-report/findings/new/", report_views.finding, name="drill-finding-add"),
    path("drill-report/findings/<int:pk>/", report_views.finding, name="drill-finding"),
    path("practice/", views.practice_pace, name="practice-pace"),
    path("practice/step/", views.practice_step, name="practice-step"),
]

_demo = [
    path("", demo_views.personas, name="demo"),
    path("as/<slug:username>/", demo_views.become, name="demo-persona"),
    path("cases/<int:case_id>/cut-off/", demo_views.cut_off, name="demo-cut-off"),
    path("cases/<int:case_id>/finish/", demo_views.finish, name="demo-finish"),
    path("start-again/", demo_views.start_again, name="demo-start-again"),
]

urlpatterns: list[URLPattern | URLResolver] = [
    path("drills/", include(_drills)),
    path("practice/", views.practise, name="practice"),
    path("cases/<int:case_id>/", include(_of_case)),
    path("demo/", include(_demo)),
]

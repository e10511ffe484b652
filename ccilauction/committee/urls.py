from django.urls import URLPattern, URLResolver, include, path

from ccilauction.committee import meeting_views, views

_meeting = [
    path("", meeting_views.room, name="meeting"),
    path("attend/", meeting_views.attend, name="meeting-attend"),
    path("attendances/<int:attendance>/leave/", meeting_views.leave, name="meeting-leave"),
    path("expert/", meeting_views.admit_expert, name="meeting-expert"),
    path("open/", meeting_views.open_session, name="meeting-open"),
    path("adjourn/", meeting_views.adjourn, name="meeting-adjourn"),
    path("close/", meeting_views.close, name="meeting-close"),
    path("motions/new/", meeting_views.move, name="motion-move"),
    path("motions/election/", meeting_views.move_election, name="motion-election"),
    path("motions/<int:number>/vote/", meeting_views.vote, name="motion-vote"),
    path("motions/<int:number>/decide/", meeting_views.decide, name="motion-decide"),
    path("motions/<int:number>/overrule/", meeting_views.overrule, name="motion-overrule"),
    path("motions/<int:number>/notice/", meeting_views.regulator_notice, name="regulator-notice"),
    path("motions/<int:number>/notice/sent/", meeting_views.notified, name="regulator-notified"),
]

_committee: list[URLPattern | URLResolver] = [
    path("", views.overview, name="committee"),
    path("constitute/", views.constitute, name="committee-constitute"),
    path("extend/", views.extend, name="committee-extend"),
    path("regulatory-action/", views.regulatory_action, name="regulatory-action"),
    path("nda/", views.sign_nda, name="nda"),
    path("own/", views.own_seat, name="committee-own"),
    path("seats/<int:pk>/", views.seat_detail, name="seat"),
    path("seats/<int:pk>/reply/", views.reply, name="seat-reply"),
    path("seats/<int:pk>/nominate/", views.nominate, name="seat-nominate"),
    path("seats/<int:pk>/end/", views.remove, name="seat-end"),
    path("seats/<int:pk>/appoint/", views.appoint, name="seat-appoint"),
    path("officials/<int:pk>/confirm/", views.confirm, name="official-confirm"),
    path("officials/<int:pk>/dismiss/", views.dismiss, name="official-dismiss"),
    path("meetings/new/", meeting_views.convene, name="meeting-convene"),
    path("meetings/<int:pk>/", include(_meeting)),
]

urlpatterns = [path("committee/", include(_committee))]

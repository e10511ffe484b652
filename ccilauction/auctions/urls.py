from django.urls import include, path

from ccilauction.auctions import reserve_views, result_views, room_views, round_views, sheet_views

_of_case = [
    path("room/", room_views.auction_room, name="room"),
    path("room/ticket/", room_views.bid_ticket, name="ticket"),
    path("sheet/", sheet_views.bid_sheet, name="bid-sheet"),
    path("sheet/receipts/<int:number>/", sheet_views.sheet_receipt, name="bid-sheet-receipt"),
    path("room/approve/", room_views.held_decide, name="held-decide"),
    path("receipts/", room_views.bid_history, name="bid-history"),
    path("limits/", room_views.limits, name="limits"),
    path("limits/<slug:code>/", room_views.limit_change, name="limit-change"),
    path("members/prefunding/", round_views.prefund, name="prefund"),
    path("reserves/", reserve_views.reserve_list, name="reserves"),
    path("reserves/pools/<slug:code>/", reserve_views.reserve_propose, name="reserve-propose"),
    path("reserves/<int:pk>/look/", reserve_views.reserve_look, name="reserve-look"),
    path("reserves/<int:pk>/decide/", reserve_views.reserve_decide, name="reserve-decide"),
    path("rounds/", round_views.round_list, name="rounds"),
    path("rounds/new/", round_views.round_schedule, name="round-schedule"),
    path("rounds/<int:pk>/extend/", round_views.round_extend, name="round-extend"),
    path("rounds/<int:pk>/cancel/", round_views.round_cancel, name="round-cancel"),
    path("rounds/<int:pk>/close/", round_views.round_close, name="round-close"),
    path("rounds/<int:pk>/telephone/", round_views.telephone, name="telephone"),
    path("rounds/telephoned/<int:pk>/", round_views.telephone_decide, name="telephone-decide"),
    path("allotments/", result_views.allotments, name="allotments"),
    path("juniorisation/", result_views.juniorisation, name="juniorisation"),
]

urlpatterns = [
    path("cases/<int:case_id>/", include(_of_case)),
    path("desk/two-person/", room_views.two_person, name="two-person"),
]

"""The member's inbox, and the console's view of what was sent."""

from uuid import UUID

from django.conf import settings
from django.core.paginator import Paginator
from django.db.models import Count
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from ccilauction.cases import notices
from ccilauction.cases.access import case_view
from ccilauction.cases.forms import AnnouncementForm
from ccilauction.cases.models import Case
from ccilauction.core.pages import Action, Data, Done, Review, action_page, attempt, posted
from ccilauction.members.access import Request, allow
from ccilauction.members.models import DESK, HOUSE, Role


@allow(*DESK)
def inbox(request: Request) -> HttpResponse:
    page = Paginator(notices.inbox(request.user), 50).get_page(request.GET.get("page"))
    return render(request, "cases/inbox.html", {"page": page})


@allow(*DESK)
def notice(request: Request, key: UUID) -> HttpResponse:
    delivery = get_object_or_404(notices.inbox(request.user), notice__key=key)

    def acknowledge() -> str:
        notices.acknowledge(request.user, delivery)
        return "The notice is acknowledged."

    if request.method == "POST":
        return attempt(request, reverse("notice", args=[key]), acknowledge)
    return render(request, "cases/notice.html", {"delivery": delivery, "case": delivery.notice.case})


@case_view(*HOUSE)
def sent(request: Request, case: Case) -> HttpResponse:
    rows = case.notices.annotate(
        recipients=Count("deliveries"),
        acknowledged=Count("deliveries__acknowledged_at"),
        emailed=Count("deliveries__emailed_at"),
    )
    return render(request, "cases/sent.html", {"case": case, "notices": rows.order_by("-pk"), "mail": settings.EMAIL_URL})


@case_view(*HOUSE)
def deliveries(request: Request, case: Case, key: UUID) -> HttpResponse:
    found = get_object_or_404(case.notices, key=key)
    rows = found.deliveries.select_related("member", "acknowledged_by").order_by("member__code")
    return render(request, "cases/deliveries.html", {"case": case, "notice": found, "deliveries": rows})


@case_view(Role.OFFICER)
def announce(request: Request, case: Case) -> HttpResponse:
    def perform(data: Data) -> Done:
        notices.announce(request.user, case, data["text"])
        return Done("The announcement is in every room.")

    action = Action("Post an announcement", "Post to everyone", case.url("notices"), perform, lambda _: Review())
    return action_page(request, AnnouncementForm(posted(request)), action, case=case)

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
from ccilauction.cases.models import Case, Delivery
from ccilauction.core.pages import Action, Data, Done, Review, action_page, attempt, posted
from ccilauction.core.tables import Cell, Column, Kind, Table, columns, render_page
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
    table = Table(
        "notices",
        "Sent to members",
        [Column("Notice"), Column("Sent", Kind.TIME), *columns(Kind.WHOLE, "Members", "Acknowledged", "E-mailed")],
        [
            [Cell(n.subject, case.url("deliveries", n.key), "wrap"), n.sent_at, n.recipients, n.acknowledged, n.emailed]
            for n in rows.order_by("-pk")
        ],
    )
    return render_page(request, "cases/sent.html", {"case": case, "notices": table, "mail": bool(settings.EMAIL_URL)})


@case_view(*HOUSE)
def deliveries(request: Request, case: Case, key: UUID) -> HttpResponse:
    found = get_object_or_404(case.notices, key=key)
    rows = found.deliveries.select_related("member", "acknowledged_by").order_by("member__code")
    table = Table(
        "deliveries",
        "Each member's copy",
        [*columns(Kind.TEXT, "Member", "Its own part", "E-mail", "Acknowledged by"), Column("At", Kind.TIME)],
        [[d.member, Cell(d.part, css="lines"), _mailed(d), d.acknowledged_by, d.acknowledged_at] for d in rows],
    )
    return render_page(request, "cases/deliveries.html", {"case": case, "notice": found, "deliveries": table})


def _mailed(delivery: Delivery) -> str:
    if delivery.emailed_at:
        return "Sent"
    if delivery.email_due_at:
        return "Retrying" if delivery.email_attempts else "Queued"
    return "Failed, or no address" if delivery.email_attempts else "Not sent"


@case_view(Role.OFFICER)
def announce(request: Request, case: Case) -> HttpResponse:
    def perform(data: Data) -> Done:
        notices.announce(request.user, case, data["text"])
        return Done("The announcement is in every room.")

    action = Action("Post an announcement", "Post to everyone", case.url("notices"), perform, lambda _: Review())
    return action_page(request, AnnouncementForm(posted(request)), action, case=case)

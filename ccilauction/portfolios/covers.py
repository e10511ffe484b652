"""Counterparties' reports of what it cost to replace closed-out MIFOR trades, and the rulings on them."""

from collections import Counter

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet

from ccilauction.audit import record
from ccilauction.cases import notices
from ccilauction.cases.acting import acting
from ccilauction.cases.models import Case
from ccilauction.core import clock, locks, push
from ccilauction.core.errors import Refused
from ccilauction.members.models import DESK, Person, Role
from ccilauction.portfolios.models import CloseOut, CoverReport, Due
from ccilauction.sheets.wording import money


def reports(close_out: CloseOut) -> QuerySet[CoverReport]:
    found = CoverReport.objects.filter(position__close_out=close_out)
    return found.select_related("position__member", "position__account").order_by("position__member__code", "pk")


def admitted(close_out: CloseOut) -> Counter[str]:
    losses = Counter[str]()
    for cover in reports(close_out).filter(ruling=CoverReport.Ruling.ADMITTED):
        losses[cover.position.member.code] += cover.loss
    return losses


def unreported(close_out: CloseOut) -> QuerySet[Due]:
    return close_out.dues.filter(kind=Due.Kind.CLOSE_OUT, cover=None)


def report(actor: Person, case: Case, position: Due, loss: int, details: str) -> CoverReport:
    """A report can be corrected until the deadline or its ruling. A loss of zero says that there is no claim."""
    with acting(actor, case, *DESK) as act:
        if position.member_id != actor.member_id or position.kind != Due.Kind.CLOSE_OUT:
            raise PermissionDenied
        assert position.due_at
        if act.now > position.due_at:
            raise Refused("too_late", f"Cover had to be reported by {clock.ist(position.due_at)}.")
        if CoverReport.objects.filter(position=position).exclude(ruling="").exists():
            raise Refused("already_ruled", "The clearing house has ruled on your report, and that is final.")
        if position.close_out.appropriations.filter(status="approved").exists():
            raise Refused("appropriated", "The MIFOR losses have been shared out, so reports can no longer change.")
        if loss < 0:
            raise Refused("negative_loss", "If covering cost you nothing, report zero.", "loss")
        values = {"loss": loss, "details": details, "reported_by": actor, "reported_at": act.now}
        cover, _ = CoverReport.objects.update_or_create(position=position, defaults=values)
        locks.take(locks.Lock.PARTICIPANT, case.participants.get(member=position.member).pk)
        data = {"account": position.account and position.account.code, "loss": loss, "details": details}
        chain = record.member_chain(position.member.code)
        record.append(case.pk, chain, act.now, actor.username, "cover.reported", "Reported a cost of cover", data)
        push.send(push.officials(case.pk))
        return cover


def check_ruling(cover: CoverReport, ruling: str, reason: str, loss_seen: int) -> None:
    """`loss_seen` is the figure that the officer had before them."""
    if cover.ruling:
        raise Refused("already_ruled", "This report has been ruled on, and that is final.")
    if cover.loss != loss_seen:
        cause = f"The member has changed its report to {money(cover.loss)}. Go back, and open it again."
        raise Refused("inputs_changed", cause)
    if ruling == CoverReport.Ruling.OUTLIER and not reason.strip():
        raise Refused("no_reason", "Say why the rate is an outlier.", "reason")


def rule(actor: Person, case: Case, cover: CoverReport, ruling: str, reason: str, loss_seen: int) -> None:
    with acting(actor, case, Role.OFFICER) as act:
        cover.refresh_from_db()
        check_ruling(cover, ruling, reason, loss_seen)
        cover.ruling, cover.reason = ruling, reason
        cover.save()
        code = cover.position.member.code
        act.record("cover.ruled", f"Ruled on the cover of {code}", ruling=ruling, loss=cover.loss, reason=reason)
        outcome = "admitted" if ruling == CoverReport.Ruling.ADMITTED else "an outlier, and will not be paid"
        part = f"Your reported loss of {money(cover.loss)} is {outcome}. {reason}".strip()
        notices.send(act, "A ruling on your cost of cover", "The ruling is final.", {code: part}, everyone=False)

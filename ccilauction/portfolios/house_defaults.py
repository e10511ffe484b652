"""A member's notice that the clearing house itself is in default. The close-out that follows is in `close_outs`."""

from dataclasses import dataclass
from datetime import date

from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.fund import business_days
from ccilauction.members.models import Member, Person, Role
from ccilauction.portfolios import books, close_outs
from ccilauction.portfolios.models import Book, HouseDefault
from ccilauction.rules.close_out import CLOSE_OUT_DAYS, notice_window


@dataclass(frozen=True, kw_only=True)
class Notice:
    """`event_date` is the day on which the payment fell due, or the licence was cancelled."""

    member: Member
    ground: str
    event_date: date
    notice_date: date
    whole_segment: bool


def announced(member: Member) -> list[HouseDefault]:
    """The notices that a member is told of."""
    standing = HouseDefault.objects.filter(withdrawn_at=None).select_related("book").order_by("-pk")
    return [] if member.is_fictional else list(standing)


def state(default: HouseDefault) -> str:
    if default.withdrawn_at:
        return "Withdrawn"
    if close_out := close_outs.standing(default.book):
        return "Awaiting a second officer" if close_out.is_pending else "Closed out"
    return "To be closed out"


def check(notice: Notice) -> date:
    """Refuse a notice that gives no right to close out. Returns the last day for the close-out."""
    if not notice.member.accounts.filter(fund__is_drill=False, defaulted_at=None).exists():
        raise Refused("not_standing", "Only a member that is not in default can give notice.", "member")
    if notice.notice_date > clock.today():
        raise Refused("future_date", "The notice cannot be dated in the future.", "notice_date")
    if not 2000 <= notice.event_date.year <= clock.today().year:
        raise Refused("bad_year", "Check the year.", "event_date")
    unpaid = notice.ground == HouseDefault.Ground.UNPAID
    first, last = notice_window(notice.event_date, business_days.holidays(), unpaid=unpaid)
    if not first <= notice.notice_date <= last:
        cause = f"On this ground, notice can be given from {first:%d %b %Y} to {last:%d %b %Y}."
        raise Refused("outside_window", cause, "notice_date")
    return business_days.add(notice.notice_date, CLOSE_OUT_DAYS)


def record_notice(actor: Person, notice: Notice) -> HouseDefault:
    with books.acting_on(actor, None, Role.OFFICER) as step:
        close_out_by = check(notice)
        facts = vars(notice) | {"close_out_by": close_out_by}
        default = HouseDefault.objects.create(book=Book.objects.create(), recorded_at=step.now, **facts)
        summary = f"Recorded the notice of {notice.member} to close out against the clearing house"
        step.record("house_default.noticed", summary, **facts | {"member": notice.member.code})
        close_outs.tell_members("Trades are to be closed out against the clearing house")
        return default


def withdraw(actor: Person, default: HouseDefault, reason: str) -> None:
    with books.acting_on(actor, default.book, Role.OFFICER) as step:
        default.refresh_from_db()
        if default.withdrawn_at or close_outs.standing(default.book):
            raise Refused("cannot_withdraw", "This notice is withdrawn already, or its close-out has been proposed.")
        default.withdrawn_at = step.now
        default.save()
        step.record("house_default.withdrawn", f"Withdrew the notice of {default.member}", reason=reason)
        close_outs.tell_members("A notice to close out against the clearing house is withdrawn")

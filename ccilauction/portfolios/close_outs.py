"""Closing out trades at their values: a defaulter's MIFOR trades, or those of the clearing house's own default."""

from dataclasses import dataclass
from datetime import datetime, time
from typing import cast

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils import timezone

from ccilauction.audit.digests import digest
from ccilauction.cases import notices, proposals
from ccilauction.cases.acting import Act
from ccilauction.cases.models import Proposal
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.fund import business_days, letters
from ccilauction.members.models import Member, Person, Role
from ccilauction.portfolios import books
from ccilauction.portfolios.models import Book, CloseOut, Due, MiforPosting, Trade
from ccilauction.rules.close_out import net_amounts
from ccilauction.sheets.wording import who_pays

# A member's id, and a constituent's if the amount is for one.
Party = tuple[int, int | None]

_END_OF_DAY = time(23, 59, 59)


@dataclass(frozen=True)
class Amounts:
    by_party: dict[Party, int]
    trades: int
    seal: str


def standing(book: Book) -> CloseOut | None:
    """The close-out that is proposed or approved."""
    return book.close_outs.filter(status__in=[Proposal.Status.PENDING, Proposal.Status.APPROVED]).first()


def approved(book: Book) -> CloseOut | None:
    return book.close_outs.filter(status=Proposal.Status.APPROVED).first()


def to_close(book: Book) -> QuerySet[Trade]:
    return books.open_trades(book).filter(benchmark="MIFOR") if book.case_id else books.open_trades(book)


def amounts(book: Book) -> Amounts:
    """In a case, each counterparty's account stands alone. On the house's default, a member has one net amount."""
    parties = ("member", "account", "counterparty", "counterparty_account")
    rows = list(to_close(book).order_by("pk").values_list("pk", *parties, "value"))
    if book.case:
        net = net_amounts((None, (other, account), value) for _, _, _, other, account, value in rows)
        # The defaulter's own side is a loss or a resource of the case, and never an amount to settle.
        own = (book.case.defaulter_id, None)
        by_party = {party: amount for party, amount in net.items() if party not in (None, own)}
    else:
        by_party = dict(net_amounts(((one, None), (other, None), value) for _, one, _, other, _, value in rows))
    return Amounts(cast(dict[Party, int], by_party), len(rows), digest(rows))


def check(book: Book) -> Amounts:
    if not book.case_id and book.house_default.withdrawn_at:
        raise Refused("withdrawn", "This notice has been withdrawn.")
    if not to_close(book).exists():
        raise Refused("no_trades", "There is no open trade to close out.")
    if not book.valued_at:
        raise Refused("not_valued", "The trades have changed since they were valued. Value them first.")
    if client := books.waiting(book).filter(constituent__in=to_close(book).values("account")).first():
        raise Refused("porting_open", f"{client} has MIFOR trades and may yet be ported. Decide that first.")
    if not book.case_id:
        # Two members that each give notice have the trades between them in both files.
        ended = Trade.objects.filter(book__case=None, state=Trade.State.CLOSED_OUT).values("reference")
        if again := to_close(book).filter(reference__in=ended).order_by("reference").first():
            cause = f"{again.reference} was closed out under another notice. Import the trades again without such ones."
            raise Refused("closed_twice", cause)
    return amounts(book)


def propose(actor: Person, book: Book, reason: str) -> CloseOut:
    """`reason` states the basis of the prices."""
    with books.acting_on(actor, book, Role.OFFICER) as step:
        if standing(book):
            raise Refused("already_proposed", "A close-out has already been proposed.")
        found = check(book)
        close_out = CloseOut.objects.create(
            book=book, seal=found.seal, reason=reason, proposed_by=actor, proposed_at=step.now
        )
        step.record("close_out.proposed", "Proposed a close-out", trades=found.trades, seal=found.seal, basis=reason)
        return close_out


def decide(actor: Person, close_out: CloseOut, *, approve: bool) -> str:
    book = close_out.book
    with books.acting_on(actor, book, Role.OFFICER) as step:
        # The two-person rule reads only who acts and when, which a step outside any case has too.
        status = proposals.decide(cast(Act, step), close_out, approve=approve)
        dues = _effect(step, book, close_out) if approve else []
        facts = [[due.member.code, due.account and due.account.code, due.amount] for due in dues]
        step.record(f"close_out.{status}", f"The close-out was {status}", seal=close_out.seal, amounts=facts)
        return status


def own_trades(book: Book, member: Member) -> QuerySet[Trade]:
    return book.trades.filter(Q(counterparty=member) | Q(member=member), state=Trade.State.CLOSED_OUT)


def tell_members(subject: str) -> None:
    """Of the clearing house's own default, which has no case to carry a notice. A letter each, to share no address."""
    for member in Member.objects.filter(is_fictional=False, is_active=True):
        letters.write_to_desk(member.pk, subject, reverse("house-default-own"))


def settle(actor: Person, due: Due, reference: str, set_off: int = 0) -> None:
    """Record that an amount has been paid, in whichever direction it was owed."""
    book = due.close_out.book
    with books.acting_on(actor, book, Role.OFFICER, after_close=True) as step:
        due.refresh_from_db()
        if due.settled_at:
            raise Refused("already_settled", "This amount has been settled already.")
        if not 0 <= set_off <= max(due.amount, 0):
            raise Refused("bad_set_off", "No more can be kept back than is being paid to the member.", "set_off")
        due.set_off, due.reference, due.settled_at = set_off, reference, step.now
        due.save()
        if book.case and due.kind == Due.Kind.REPLENISHMENT:
            MiforPosting.objects.create(fund=book.case.fund, member=due.member, amount=-due.amount, posted_at=step.now)
        facts = {"kind": due.kind, "member": due.member.code, "amount": due.amount, "set_off": set_off}
        step.record("due.settled", f"Settled an amount with {due.member.code}", reference=reference, **facts)


def _effect(step: books.Step, book: Book, close_out: CloseOut) -> list[Due]:
    found = check(book)
    if found.seal != close_out.seal:
        raise Refused("inputs_changed", "The trades or their values have changed since this was proposed. Reject it.")
    to_close(book).update(state=Trade.State.CLOSED_OUT)
    book.touch()
    next_day = business_days.add(timezone.localdate(step.now), 1)
    close_out.due_at = timezone.make_aware(datetime.combine(next_day, _END_OF_DAY))
    close_out.save()
    dues = Due.objects.bulk_create(
        Due(
            close_out=close_out,
            kind=Due.Kind.CLOSE_OUT,
            member_id=member,
            account_id=account,
            amount=amount,
            due_at=close_out.due_at,
            settled_at=None if amount else step.now,
        )
        for (member, account), amount in found.by_party.items()
    )
    if step.act:
        parts: dict[str, str] = {}
        for due in dues:
            line = f"{due.account or 'Your own account'}: {who_pays(due.amount)}.\n"
            parts[due.member.code] = parts.get(due.member.code, "") + line
        body = (
            "Your MIFOR trades with the defaulter have ended at their mark-to-market values. "
            f"You may report your cost of cover on the MIFOR page of this case until {clock.ist(close_out.due_at)}."
        )
        notices.send(step.act, "MIFOR trades have been closed out", body, parts, everyone=False)
    else:
        tell_members("Trades have been closed out against the clearing house")
    return dues

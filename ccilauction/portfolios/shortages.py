"""Settlement shortages, the default that follows one that is not made good, and sales of margin securities."""

from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import F, QuerySet
from django.utils import timezone

from ccilauction.cases import declaring, signals
from ccilauction.cases.acting import acting
from ccilauction.cases.models import Case
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.fund import business_days, letters
from ccilauction.fund.accounts import live_fund
from ccilauction.members.models import Constituent, Member, Person, Role
from ccilauction.portfolios import books
from ccilauction.portfolios.models import CollateralSale, Holding, Shortage
from ccilauction.rules.shortage import cure_deadline
from ccilauction.sheets.wording import money


@dataclass(frozen=True, kw_only=True)
class Failure:
    member: Member
    settlement_date: date
    amount: int
    charges: int = 0
    constituent: Constituent | None = None
    under_moratorium: bool = False


@dataclass(frozen=True, kw_only=True)
class Sale:
    """`counted` is the value after haircut at which the securities stood as margin."""

    security: str
    face_value: int
    counted: int
    proceeds: int
    venue: str
    of_constituent: bool = False


def unresolved() -> QuerySet[Shortage]:
    unpaid = Shortage.objects.filter(paid__lt=F("amount") + F("charges"))
    return unpaid.filter(withdrawn_at=None, case=None).select_related("member")


def case_of(shortage: Shortage) -> Case | None:
    """The member's live default, whether or not the shortage has joined it."""
    return Case.objects.filter(fund=live_fund(), defaulter=shortage.member).first()


def state(shortage: Shortage, now: datetime) -> str:
    if shortage.withdrawn_at:
        return "Withdrawn"
    if shortage.case:
        return f"Default declared: {shortage.case.reference}"
    if shortage.is_cured:
        return "Made good in time"
    if not shortage.outstanding:
        return "Met from margin" if shortage.proceeds else "Paid late"
    if now <= shortage.cure_by:
        return "Awaiting payment"
    return "Overdue, under a moratorium" if shortage.under_moratorium else "Overdue: in default"


def check(failure: Failure) -> datetime:
    """Refuse what cannot be a shortage. Returns its deadline."""
    if failure.amount <= 0:
        raise Refused("no_amount", "A shortage is more than zero.", "amount")
    if not date(2000, 1, 1) <= failure.settlement_date <= clock.today():
        raise Refused("bad_date", "The day of settlement must be today or an earlier one.", "settlement_date")
    if failure.constituent and failure.constituent.member != failure.member:
        raise Refused("not_its_constituent", f"That is not a constituent of {failure.member}.", "constituent")
    same = {name: getattr(failure, name) for name in ("member", "constituent", "settlement_date")}
    if Shortage.objects.filter(withdrawn_at=None, **same).exists():
        raise Refused("already_recorded", "That day's shortage on this account is recorded already.", "settlement_date")
    return timezone.make_aware(cure_deadline(failure.settlement_date, business_days.holidays()))


def record(actor: Person, failure: Failure) -> Shortage:
    with books.acting_on(actor, None, Role.OFFICER) as step:
        shortage = Shortage.objects.create(cure_by=check(failure), recorded_at=step.now, **vars(failure))
        facts = {"amount": failure.amount, "charges": failure.charges, "cure_by": shortage.cure_by}
        step.record("shortage.recorded", f"Recorded: {shortage}", shortage=shortage.pk, **facts)
        letters.write_to_desk(failure.member.pk, "Your bank has a settlement shortage to make good", "/")
        return shortage


def pay(actor: Person, shortage: Shortage, amount: int, received_at: datetime, reference: str) -> None:
    with books.acting_on(actor, None, Role.OFFICER) as step:
        _check_open(shortage)
        if not 0 < amount <= shortage.outstanding:
            raise Refused("bad_amount", f"The amount outstanding is {money(shortage.outstanding)}.", "amount")
        if received_at > step.now or timezone.localdate(received_at) < shortage.settlement_date:
            raise Refused("bad_time", "This must be between the day of settlement and now.", "received_at")
        shortage.paid += amount
        shortage.paid_at = max(received_at, shortage.paid_at or received_at)
        shortage.save()
        facts = {"shortage": shortage.pk, "amount": amount, "received_at": received_at, "reference": reference}
        step.record("shortage.paid", f"A payment towards: {shortage}", **facts)


def withdraw(actor: Person, shortage: Shortage, reason: str) -> None:
    with books.acting_on(actor, None, Role.OFFICER) as step:
        _check_open(shortage)
        if shortage.paid or shortage.proceeds:
            raise Refused("money_moved", "Money has been received for this shortage, so it cannot be withdrawn.")
        shortage.withdrawn_at = step.now
        shortage.save()
        step.record("shortage.withdrawn", f"Withdrew: {shortage}", shortage=shortage.pk, reason=reason)


def sell_for_shortage(actor: Person, shortage: Shortage, sale: Sale) -> None:
    """The securities leave the margin account, and what they fetch beyond the shortage goes back into it."""
    with books.acting_on(actor, None, Role.OFFICER) as step:
        _check_open(shortage)
        _check_overdue(shortage, step.now)
        if not shortage.outstanding:
            raise Refused("nothing_outstanding", "This shortage has been met.")
        if case := case_of(shortage):
            cause = f"The member's margin already counts in {case.reference}. Add the shortage to that case instead."
            raise Refused("in_default", cause)
        held = Holding.objects.filter(fund=live_fund(), member=shortage.member)
        of_client = held.filter(constituent=shortage.constituent).first() if shortage.constituent else None
        if sale.of_constituent and not shortage.constituent:
            raise Refused("own_shortage", "A constituent's margin cannot meet the member's own shortage.")
        if of_client and of_client.margin and not sale.of_constituent:
            raise Refused("constituent_first", f"Sell the constituent's margin of {money(of_client.margin)} first.")
        holding = of_client if sale.of_constituent else held.filter(constituent=None).first()
        _check_sale(sale, holding.margin if holding else None)
        CollateralSale.objects.create(shortage=shortage, recorded_by=actor, recorded_at=step.now, **vars(sale))
        if holding:
            holding.margin += shortage.surplus - sale.counted
            holding.save()
        step.record("collateral.sold", f"Sold margin securities for: {shortage}", shortage=shortage.pk, **vars(sale))


def declare(actor: Person, shortage: Shortage, declaration: declaring.Declaration | None) -> Case:
    """What is outstanding of the member's shortages becomes a cost of its case, which is declared if there is none."""
    with books.acting_on(actor, None, Role.OFFICER) as step:
        check_declarable(shortage, step.now)
        case = case_of(shortage)
        if case is None:
            if not declaration or declaration.is_drill or declaration.defaulter != shortage.member:
                raise Refused("not_this_default", "A shortage leads to a live default of the member that is short.")
            case = declaring.declare(actor, declaration)
        joined = [shortage.pk, *unresolved().filter(member=shortage.member).values_list("pk", flat=True)]
        Shortage.objects.filter(pk__in=joined).update(case=case)
        with acting(actor, case, Role.OFFICER) as act:
            unmet = sum(each.outstanding for each in case.shortages.all())
            act.record("shortage.joined", f"Took over: {shortage}", shortages=sorted(set(joined)), unmet=unmet)
            signals.resources_changed.send(Case, act=act)
        return case


def check_declarable(shortage: Shortage, now: datetime) -> None:
    _check_open(shortage)
    if shortage.is_cured:
        raise Refused("cured", "This shortage was made good in time.")
    # A member that is in default already has nothing to gain by the wait, and its case may be ready to close.
    if not case_of(shortage):
        _check_overdue(shortage, now)


def unsold_margin(case: Case) -> int:
    return case.margin - sum(case.collateral_sales.values_list("proceeds", flat=True))


def sell_in_case(actor: Person, case: Case, sale: Sale) -> None:
    """The proceeds replace the value after haircut in the defaulter's margin."""
    with acting(actor, case, Role.OFFICER) as act:
        if act.case.settled_at:
            raise Refused("case_settled", "The case is settled. Record money that comes in now as a recovery.")
        _check_sale(sale, unsold_margin(act.case))
        CollateralSale.objects.create(case=case, recorded_by=actor, recorded_at=act.now, **vars(sale))
        act.case.margin += sale.proceeds - sale.counted
        act.case.save(update_fields=["margin"])
        act.record("collateral.sold", "Sold some of the defaulter's margin", margin=act.case.margin, **vars(sale))
        signals.resources_changed.send(Case, act=act)


def _check_sale(sale: Sale, held: int | None) -> None:
    for name in ("face_value", "counted", "proceeds"):
        if getattr(sale, name) <= 0:
            raise Refused("no_amount", "This must be more than zero.", name)
    if held is not None and sale.counted > held:
        raise Refused("over_margin", f"Only {money(held)} of this margin is unsold.", "counted")


def _check_open(shortage: Shortage) -> None:
    shortage.refresh_from_db()
    if shortage.withdrawn_at:
        raise Refused("withdrawn", "This shortage has been withdrawn.")
    if shortage.case:
        raise Refused("declared", f"This shortage is now part of {shortage.case.reference}.")


def _check_overdue(shortage: Shortage, now: datetime) -> None:
    if now <= shortage.cure_by:
        raise Refused("too_early", f"The member has until {clock.ist(shortage.cure_by)} to make this good.")

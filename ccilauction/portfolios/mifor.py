"""MIFOR's own waterfall, on its own fund, and its share of what is later recovered."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Q, Sum
from django.utils import timezone

from ccilauction.cases import notices, proposals, signals
from ccilauction.cases.acting import Act, acting
from ccilauction.cases.models import Case, Proposal
from ccilauction.core import clock, stored
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts, business_days
from ccilauction.members.models import Member, Person, Role
from ccilauction.portfolios import books, covers, porting
from ccilauction.portfolios.models import Appropriation, CloseOut, Due, MiforPosting, MiforRecovery
from ccilauction.rules import assessment, recovery, waterfall
from ccilauction.rules.debits import post_debits
from ccilauction.rules.losses import split_losses
from ccilauction.rules.tear_up import unpaid_compensation
from ccilauction.sheets.wording import money

_ONE_POOL = "MIFOR"


@dataclass(frozen=True)
class Terms:
    """The defaulter's resources for MIFOR, and the tranches as notified for the MIFOR fund."""

    margin: int
    other_resources: int
    tranche_1: int
    tranche_2: int


@dataclass(frozen=True)
class Result:
    """The loss, and what each layer pays of it. `unpaid` is admitted cover that nothing is left for."""

    close_out: int
    cover: int
    constituents: int
    resources: int
    defaulter: int
    tranche_1: int
    members: dict[str, int]
    tranche_2: int
    assessments: dict[str, int]
    shortfall: int
    unpaid: dict[str, int]
    # What the rules were given, so that the record alone lets an auditor work it out again.
    available: waterfall.Resources
    weights: dict[str, int]
    caps: dict[str, int]

    @property
    def loss(self) -> int:
        return max(self.close_out + self.cover + self.constituents, 0)

    @property
    def defaulter_left(self) -> int:
        return self.resources - (self.close_out + self.cover + self.constituents) + self.loss - self.defaulter

    @property
    def replenishments(self) -> dict[str, int]:
        """A resigned member's cap covers its call and its replenishment together."""
        room = {code: cap - self.assessments.get(code, 0) for code, cap in self.caps.items()}
        return _some({code: min(debit, room.get(code, debit)) for code, debit in self.members.items()})


def standing(close_out: CloseOut) -> Appropriation | None:
    return close_out.appropriations.filter(status__in=[Proposal.Status.PENDING, Proposal.Status.APPROVED]).first()


def posted(case: Case) -> Appropriation | None:
    return Appropriation.objects.filter(close_out__book__case=case, status=Proposal.Status.APPROVED).first()


def result_of(appropriation: Appropriation) -> Result:
    return stored.load(Result, appropriation.result)


def surplus(appropriation: Appropriation) -> int:
    """What the defaulter has left for its other losses. Surpluses brought from elsewhere go last, and stay there."""
    return max(result_of(appropriation).defaulter_left - stored.load(Terms, appropriation.terms).other_resources, 0)


def work_out(case: Case, close_out: CloseOut, terms: Terms) -> Result:
    check_reports(close_out)
    admitted = covers.admitted(close_out)
    paid_out = sum(close_out.dues.filter(kind=Due.Kind.CLOSE_OUT).values_list("amount", flat=True))
    clients = porting.mifor_use(close_out.book).values()
    gains = sum(use.gain for use in clients)

    required, available = _contributions(case)
    own = terms.margin + terms.other_resources + available.get(case.defaulter.code, 0)
    own += sum(use.used for use in clients)
    survivors = sorted(case.participants.filter(defaulted_at=None).values_list("member__code", flat=True))
    used_1, used_2 = _tranches_used(case)
    resources = waterfall.Resources(
        defaulter=own,
        tranche_1=max(terms.tranche_1 - used_1, 0),
        contributions={code: available.get(code, 0) for code in survivors},
        tranche_2=max(terms.tranche_2 - used_2, 0),
    )
    losses = split_losses({_ONE_POOL: paid_out + admitted.total() + gains})
    debits = post_debits(waterfall.appropriate(losses, resources, {}).pools)
    weights = {code: required.get(code, 0) for code in survivors}
    caps = _caps(case, weights)
    calls = assessment.assess(debits.shortfall[_ONE_POOL], weights, caps)
    return Result(
        close_out=paid_out,
        cover=admitted.total(),
        constituents=gains,
        resources=own,
        defaulter=debits.defaulter[_ONE_POOL],
        tranche_1=debits.tranche_1[_ONE_POOL],
        members=_some(debits.by_member),
        tranche_2=debits.tranche_2[_ONE_POOL],
        assessments=_some(calls.calls),
        shortfall=calls.uncovered,
        unpaid=_some(unpaid_compensation(dict(sorted(admitted.items())), calls.uncovered)),
        available=resources,
        weights=weights,
        caps=caps,
    )


def propose(actor: Person, case: Case, close_out: CloseOut, terms: Terms) -> Appropriation:
    with acting(actor, case, Role.OFFICER) as act:
        if standing(close_out):
            raise Refused("already_proposed", "The MIFOR waterfall has already been proposed.")
        facts = {"terms": stored.dump(terms), "result": stored.dump(work_out(act.case, close_out, terms))}
        act.record("mifor.proposed", "Proposed the MIFOR waterfall", **facts)
        return Appropriation.objects.create(close_out=close_out, proposed_by=actor, proposed_at=act.now, **facts)


def decide(actor: Person, case: Case, appropriation: Appropriation, *, approve: bool) -> str:
    with acting(actor, case, Role.OFFICER) as act:
        status = proposals.decide(act, appropriation, approve=approve)
        if approve:
            result = work_out(act.case, appropriation.close_out, stored.load(Terms, appropriation.terms))
            if result != result_of(appropriation):
                raise Refused("inputs_changed", "The figures have changed since this was proposed. Reject it.")
            _post(act, appropriation.close_out, result)
        act.record(f"mifor.{status}", f"The MIFOR waterfall was {status}", result=appropriation.result)
        signals.resources_changed.send(Case, act=act)
        return status


def recoveries(appropriation: Appropriation) -> list[recovery.Recovery]:
    return [stored.load(recovery.Recovery, row.result) for row in appropriation.recoveries.order_by("pk")]


def owed(appropriation: Appropriation) -> recovery.Owed:
    """What has not come back."""
    result, back = result_of(appropriation), recoveries(appropriation)
    returned = {code: sum(each.members.get(code, 0) for each in back) for code in result.members}
    return recovery.Owed(
        assessments={
            code: call - sum(each.assessments.get(code, 0) for each in back)
            for code, call in result.assessments.items()
        },
        tranche_2=result.tranche_2 - sum(each.tranche_2 for each in back),
        pools={_ONE_POOL: recovery.PoolOwed(result.members, None, returned)},
        tranche_1=result.tranche_1 - sum(each.tranche_1 for each in back),
        claims={code: lost - sum(each.claims.get(code, 0) for each in back) for code, lost in result.unpaid.items()},
    )


def total_owed(appropriation: Appropriation) -> int:
    left = owed(appropriation)
    by_member = (left.assessments, left.pools[_ONE_POOL].owed, left.claims)
    return left.tranche_1 + left.tranche_2 + sum(sum(amounts.values()) for amounts in by_member)


def recover(act: Act, appropriation: Appropriation, amount: int) -> None:
    shares = recovery.recover(amount, owed(appropriation))
    MiforRecovery.objects.create(
        appropriation=appropriation, amount=amount, result=stored.dump(shares), recorded_at=act.now
    )
    close_out = appropriation.close_out
    returned = Counter(shares.members) + Counter(shares.assessments) + Counter(shares.claims)
    # A contribution that has been replenished is whole again, so only the others are made up in the fund.
    replenished = _reduce_dues(act, close_out, Due.Kind.REPLENISHMENT, shares.members)
    _post_to_fund(act, replenished)
    reduced = replenished + _reduce_dues(act, close_out, Due.Kind.ASSESSMENT, shares.assessments)
    _add_dues(close_out, Due.Kind.RECOVERY, returned - reduced, None)
    act.record("mifor.recovered", "Applied MIFOR's share of a recovery", amount=amount, shares=stored.dump(shares))
    parts = {
        code: f"{money(share)} comes back to you."
        + f" {money(reduced[code])} of it reduces what you still owe." * bool(reduced[code])
        for code, share in returned.items()
    }
    if parts:
        notices.send(act, "A recovery of MIFOR losses", "Money has been recovered.", parts, everyone=False)


def check_reports(close_out: CloseOut) -> None:
    if close_out.status != Proposal.Status.APPROVED or close_out.due_at is None:
        raise Refused("not_closed_out", "The MIFOR trades have not been closed out yet.")
    # A drill need not wait a day for banks that are simulated, or have gone back to work.
    is_drill = close_out.book.case and close_out.book.case.is_drill
    if not is_drill and clock.now() <= close_out.due_at and covers.unreported(close_out).exists():
        raise Refused("reports_open", f"Counterparties may report their cover until {clock.ist(close_out.due_at)}.")
    if covers.reports(close_out).filter(ruling="", loss__gt=0).exists():
        raise Refused("reports_unruled", "Rule on every reported cost of cover first.")


def _some(amounts: Mapping[str, int]) -> dict[str, int]:
    return {code: amount for code, amount in amounts.items() if amount}


def _negated(amounts: Mapping[str, int]) -> dict[str, int]:
    return {code: -amount for code, amount in amounts.items()}


def _contributions(case: Case) -> tuple[dict[str, int], dict[str, int]]:
    """What each member is required to have in the MIFOR fund, and what it has. A drill starts from the live fund."""
    codes = dict(Member.objects.values_list("pk", "code"))
    held = books.holdings(case.fund_id)
    required = {codes[member]: row.mifor_contribution for (member, client), row in held.items() if client is None}
    postings = MiforPosting.objects.filter(
        Q(fund=case.fund_id) | Q(fund__is_drill=False, posted_at__lt=case.declared_at)
    )
    moved = dict(postings.values_list("member__code").annotate(Sum("amount")))
    return required, {code: accounts.available(amount, int(moved.get(code, 0))) for code, amount in required.items()}


def _tranches_used(case: Case) -> tuple[int, int]:
    earlier = Appropriation.objects.filter(close_out__book__case__period=case.period_id, status="approved")
    left = [owed(each) for each in earlier.exclude(close_out__book__case=case)]
    return sum(each.tranche_1 for each in left), sum(each.tranche_2 for each in left)


def _caps(case: Case, required: Mapping[str, int]) -> dict[str, int]:
    caps = {}
    calls = Due.objects.filter(close_out__book__case__fund=case.fund_id, due_at__isnull=False)
    calls = calls.filter(kind__in=[Due.Kind.ASSESSMENT, Due.Kind.REPLENISHMENT])
    for code, since in case.fund.accounts.values_list("member__code", "resigned_after_date"):
        if since and code in required:
            called = Counter[date]()
            for due_at, amount in calls.filter(member__code=code).values_list("due_at", "amount"):
                called[timezone.localdate(due_at)] -= amount
            if (cap := assessment.resigned_cap(required[code], since, clock.today(), called, case.rules)) is not None:
                caps[code] = cap
    return caps


def _post(act: Act, close_out: CloseOut, result: Result) -> None:
    due_at = business_days.next_deadline(act.now)
    taken, replenish, called = map(Counter, (result.members, result.replenishments, result.assessments))
    _post_to_fund(act, _negated(taken))
    _add_dues(close_out, Due.Kind.COVER, covers.admitted(close_out) - Counter(result.unpaid), None)
    _add_dues(close_out, Due.Kind.REPLENISHMENT, _negated(replenish), due_at)
    _add_dues(close_out, Due.Kind.ASSESSMENT, _negated(called), due_at)
    parts = {
        code: f"{money(taken[code])} was taken from your MIFOR contribution."
        + f" Replenish {money(replenish[code])} by {clock.ist(due_at)}." * bool(replenish[code])
        + f" Pay an assessment call of {money(called[code])} by {clock.ist(due_at)}." * bool(called[code])
        for code in taken + called
    }
    body = f"{money(sum(result.members.values()))} was taken from non-defaulters' contributions to the MIFOR fund."
    notices.send(act, "The MIFOR losses have been shared out", body, parts)


def _post_to_fund(act: Act, amounts: Mapping[str, int]) -> None:
    MiforPosting.objects.bulk_create(
        MiforPosting(fund_id=act.case.fund_id, member=member, amount=amounts[member.code], posted_at=act.now)
        for member in Member.objects.filter(code__in=amounts)
    )


def _reduce_dues(act: Act, close_out: CloseOut, kind: Due.Kind, amounts: Mapping[str, int]) -> Counter[str]:
    """Take `amounts` off what members have yet to pay. Returns how much that used."""
    used = Counter[str]()
    for due in close_out.dues.filter(kind=kind, settled_at=None).select_related("member"):
        used[due.member.code] = min(amounts.get(due.member.code, 0), -due.amount)
        due.amount += used[due.member.code]
        due.settled_at = None if due.amount else act.now
        due.save()
    return +used


def _add_dues(close_out: CloseOut, kind: Due.Kind, amounts: Mapping[str, int], due_at: datetime | None) -> None:
    Due.objects.bulk_create(
        Due(close_out=close_out, kind=kind, member=member, amount=amounts[member.code], due_at=due_at)
        for member in Member.objects.filter(code__in=amounts)
    )

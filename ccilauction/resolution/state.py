"""Where one case stands: its units, its requirement, its resources and its waterfall. Read once, at one moment."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import cached_property

from django.db.models import F, Sum

from ccilauction.auctions import ranking
from ccilauction.cases import book
from ccilauction.cases.models import Case, Participant, Placement, Pool, Scheme, Source
from ccilauction.core import clock, stored
from ccilauction.fund import accounts
from ccilauction.portfolios import handover
from ccilauction.resolution import caps, ledger
from ccilauction.resolution.models import Appropriation, Call, Cost, Layer, Refund, Statement, Use
from ccilauction.rules.assessment import Assessment, assess
from ccilauction.rules.losses import Losses, split_losses
from ccilauction.rules.money import round_half_away
from ccilauction.rules.sharing import Inputs, Sharing, share

# Carries the costs of a case that has no pool. No real code can look like it.
NO_POOL = "(none)"


class State:
    def __init__(self, case: Case, now: datetime | None = None, earlier: list["State"] | None = None) -> None:
        self.case, self.now, self._earlier = case, now or clock.now(), earlier

    @cached_property
    def pools(self) -> dict[str, Pool]:
        return {pool.code: pool for pool in self.case.pools.all()}

    @cached_property
    def unsold(self) -> dict[str, int]:
        return {code: units for code, units in book.unsold(self.case).items() if units}

    @cached_property
    def lots(self) -> list[Placement]:
        return book.lots(self.case)

    @cached_property
    def rounds_held(self) -> int:
        return self.case.rounds.held().count()

    @cached_property
    def round_running(self) -> bool:
        return self.case.rounds.running().exists()

    @cached_property
    def standing(self) -> dict[str, Participant]:
        rows = self.case.participants.filter(defaulted_at=None).select_related("member").order_by("member__code")
        return {row.member.code: row for row in rows}

    @cached_property
    def calls(self) -> list[Call]:
        """The assessment calls, oldest first."""
        rows = Call.objects.filter(case=self.case, kind=Call.Kind.ASSESSMENT).select_related("member")
        return list(rows.order_by("pk"))

    @cached_property
    def raised(self) -> Counter[str]:
        found = Counter[str]()
        for call in self.calls:
            found[call.member.code] += call.paid + call.set_off
        return found

    @property
    def awaited(self) -> int:
        return sum(call.outstanding for call in self.calls if call.is_awaited)

    @cached_property
    def statements(self) -> list[Statement]:
        """Those of the latest settlement, even if they are superseded."""
        rows = Statement.objects.filter(step=self._settlement).select_related("member", "constituent")
        return list(rows.order_by("pk"))

    @property
    def was_stopped(self) -> bool:
        """A drill's director can close it with no appropriation."""
        posted = self.case.steps.filter(kind="appropriation", status="approved")
        return bool(self.case.closed_at) and not posted.exists()

    @property
    def is_issued(self) -> bool:
        """Whether a settlement stands."""
        return bool(self.case.settled_at) or any(not row.superseded_at for row in self.statements)

    @cached_property
    def carried_out(self) -> list[Statement]:
        """Statements that stood, with their margin in, at their deadline: their funds have moved."""
        rows = Statement.objects.filter(step__case=self.case).select_related("member", "constituent").order_by("pk")
        return [row for row in rows if not row.owes_margin and (row.superseded_at or self.now) >= row.due_at]

    @cached_property
    def _settlement(self) -> int | None:
        done = self.case.steps.filter(kind="settlement", status="approved")
        return done.order_by("pk").values_list("pk", flat=True).last()

    @cached_property
    def adjustments(self) -> handover.Adjustments:
        return handover.adjustments(self.case)

    @cached_property
    def _paid_out(self) -> list[tuple[str, str, int]]:
        """By pool and source."""
        rows = Placement.objects.filter(pool__case=self.case).values_list("pool__code", "source")
        return [(pool, source, -int(total)) for pool, source, total in rows.annotate(t=Sum(F("units") * F("price")))]

    @cached_property
    def _costs(self) -> list[tuple[str | None, str, int]]:
        rows = Cost.objects.filter(step__case=self.case).values_list("pool", "kind").annotate(Sum("amount"))
        codes = {pool.pk: code for code, pool in self.pools.items()}
        return [(codes.get(pool), kind, int(total)) for pool, kind, total in rows]

    def value_of(self, code: str, units: int) -> int:
        return round_half_away(self.pools[code].unit_value * units)

    def losses(self, proceeds: Mapping[str, int] | None = None) -> Losses:
        """Unsold units count at their value, or at the `proceeds` assumed for their pool."""
        results = Counter[str | None](self.adjustments.pool_costs)
        results[None] += self.adjustments.common_costs
        for pool, _, amount in (*self._paid_out, *self._costs):
            results[pool] += amount
        for code, units in self.unsold.items():
            results[code] -= (proceeds or {}).get(code, self.value_of(code, units))
        return split_losses({code: results[code] for code in self.pools or [NO_POOL]}, results[None])

    def requirement_lines(self) -> list[tuple[str, int]]:
        lines = Counter[str]()
        for _, source, amount in sorted(self._paid_out, key=lambda row: Source.values.index(row[1])):
            lines[Source(source).label] += amount
        lines["Unsold units, at their value"] = -sum(self.value_of(*unsold) for unsold in self.unsold.items())
        for _, kind, amount in self._costs:
            lines[Cost.Kind(kind).label] += amount
        portfolio = sum(self.adjustments.pool_costs.values()) + self.adjustments.common_costs
        lines["Hedging, shortages and constituents' gains"] = portfolio
        return [(label, amount) for label, amount in lines.items() if amount]

    @cached_property
    def earlier(self) -> list["State"]:
        """The open cases that draw on the fund before this one."""
        if self._earlier is not None:
            return self._earlier
        found = []
        for state in open_states(self.case.fund_id, self.now):
            if state.case.pk == self.case.pk:
                break
            found.append(state)
        return found

    @cached_property
    def _stored(self) -> Appropriation | None:
        return Appropriation.objects.filter(case=self.case).first()

    @cached_property
    def inputs(self) -> Inputs:
        case = self.case
        if case.closed_at and self._stored:
            return stored.load(Inputs, self._stored.inputs)
        house = {"step__case__period": case.period_id, "layer__in": [Layer.TRANCHE_1, Layer.TRANCHE_2]}
        used = ledger.read(Use, **house) - ledger.read(Refund, **house)
        tranche_1, tranche_2 = used[Layer.TRANCHE_1, "", ""], used[Layer.TRANCHE_2, "", ""]
        moved = accounts.movements(case.fund_id)
        funds = {code: accounts.available(row.required, moved.get(code, 0)) for code, row in self.standing.items()}
        for debits in (state.sharing.debits for state in self.earlier):
            tranche_1 += sum(debits.tranche_1.values())
            tranche_2 += sum(debits.tranche_2.values())
            taken = debits.by_member
            funds = {code: max(amount - taken.get(code, 0), 0) for code, amount in funds.items()}
        margins = {code: pool.margin for code, pool in self.pools.items()}
        return Inputs(
            losses=self.losses(),
            margin=case.margin + self.adjustments.resources,
            own_fund=case.fund_contribution,
            surpluses=case.other_resources,
            tranche_1=max(case.tranche_1 - tranche_1, 0),
            contributions=funds,
            tranche_2=max(case.tranche_2 - tranche_2, 0),
            assessments=self.raised.total(),
            places=ranking.places(case),
            pool_margins=margins if case.scheme == Scheme.BID_RANKED else None,
        )

    @cached_property
    def is_stored(self) -> bool:
        return self._stored is not None and self._stored.inputs == stored.dump(self.inputs)

    @cached_property
    def sharing(self) -> Sharing:
        if self._stored and (self.case.closed_at or self.is_stored):
            return stored.load(Sharing, self._stored.sharing)
        return share(self.inputs)

    def assuming(self, proceeds: Mapping[str, int]) -> Inputs:
        return replace(self.inputs, losses=self.losses(proceeds))

    @cached_property
    def weights(self) -> dict[str, int]:
        """The required contributions of those who can be called. A member that has missed a call is not asked again."""
        missed = {call.member.code for call in self.calls if call.missed_at and call.paid < call.amount}
        return {code: row.required for code, row in self.standing.items() if code not in missed}

    @cached_property
    def caps(self) -> dict[str, int]:
        return caps.of_resigned(self.case, self.now)

    def assess(self, amount: int) -> Assessment:
        return assess(amount, self.weights, self.caps if amount else {})

    @cached_property
    def next_call(self) -> Assessment:
        """The shortfall that no call covers yet. Its `uncovered` is what nobody can be asked for."""
        return self.assess(max(self.inputs.shortfall - self.awaited, 0))

    @property
    def to_call(self) -> int:
        return sum(self.next_call.calls.values())


def open_states(fund_id: int, now: datetime) -> list[State]:
    """A fund's open cases, in the order in which they draw on it."""
    cases = Case.objects.filter(fund=fund_id, closed_at=None).select_related("defaulter")
    states: list[State] = []
    for case in cases.order_by(F("started_at").asc(nulls_last=True), "-estimated_shortfall", "pk"):
        states.append(State(case, now, list(states)))
    return states

"""A finished drill in plain text. It holds no date and no reference, so the same seed gives the same words."""

from collections import Counter
from collections.abc import Iterator

from ccilauction.auctions import ranking
from ccilauction.auctions.models import Outcome
from ccilauction.cases.models import Case, Source
from ccilauction.core.tables import DRILL_BANNER
from ccilauction.drills import conduct
from ccilauction.drills.models import Drill
from ccilauction.resolution import appropriation, ledger
from ccilauction.resolution.models import Layer
from ccilauction.resolution.state import State
from ccilauction.sheets.wording import count, figure, money


def lines(drill: Drill) -> Iterator[str]:
    yield DRILL_BANNER
    yield f"{drill.plan.title}, seed {drill.seed}" + f", rate shock {drill.shock_bp:+} bp" * bool(drill.shock_bp)
    for case in drill.cases():
        state = State(case)
        yield from ("", f"Default of {case.defaulter}: {'closed' if case.closed_at else 'open'}")
        yield from (f"  {line}" for line in (*_units(case, state), "", *_losses(state), "", *_members(drill, state)))


def _units(case: Case, state: State) -> Iterator[str]:
    outcomes = Outcome.objects.filter(offer__round__case=case).select_related("offer__round", "offer__pool")
    for outcome in outcomes.order_by("offer__round__number", "offer__pool__code"):
        offer = outcome.offer
        cut_off = "" if outcome.cut_off_price is None else f", cut-off price {money(outcome.cut_off_price)}"
        yield f"{offer.round}, pool {offer.pool.code}: {outcome.sold} of {count(offer.units, 'unit')} sold{cut_off}"
    placed = Counter[str]()
    for lot in state.lots:
        placed[lot.source] += lot.units
    yield from (f"{source.label}: {count(placed[source], 'unit')}" for source in Source if placed[source])
    if state.calls:
        missed = sorted({call.member.code for call in state.calls if call.missed_at})
        called = money(sum(call.amount for call in state.calls))
        yield f"Assessment calls: {called}" + f", missed by {', '.join(missed)}" * bool(missed)


def _losses(state: State) -> Iterator[str]:
    used = appropriation.uses(state)
    rows = [["Losses", money(state.inputs.losses.total)]]
    yield from _aligned(rows + [[f"  {layer.label}", money(ledger.by_member(used, layer).total())] for layer in Layer])


def _members(drill: Drill, state: State) -> Iterator[str]:
    places, debits = ranking.places(state.case), state.sharing.debits.by_member
    pools = sorted(places)
    rows = [["Member", "Expected", "Won", *(f"Rank in {pool}" for pool in pools), "Refused bids", "Fund debit (₹)"]]
    for each in conduct.of_case(drill, state.case):
        if not each.participant.defaulted_at:
            code = each.participant.member.code
            units = (sum(pool.expected for pool in each.pools), sum(pool.won.total() for pool in each.pools))
            ranks = (places[pool][code][1] for pool in pools)
            rows.append([code, *map(str, (*units, *ranks, each.refused)), figure(debits.get(code, 0))])
    yield from _aligned(rows)


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        yield "  ".join([name.ljust(first), *(cell.rjust(width) for cell, width in zip(cells, others, strict=True))])

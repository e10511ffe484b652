"""One member's position in one round, and what its instructions would make of it. Nothing here knows a reserve."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from typing import Any

from django.db.models import F, OuterRef, QuerySet, Subquery, Sum, Value
from django.db.models.functions import Concat

from ccilauction.auctions.instructions import MAX_INSTRUCTIONS, Instruction, InstructionRefused, Line, Verb
from ccilauction.auctions.models import Action, Bid, Limit, Offer, Round, State, Submission
from ccilauction.audit import record
from ccilauction.cases.models import Participant, Placement, Source
from ccilauction.core import compiled
from ccilauction.core.clock import ist
from ccilauction.core.compiled import Among
from ccilauction.core.errors import Refused
from ccilauction.members.models import Constituent
from ccilauction.rules import bidding
from ccilauction.rules.bidding import Breach, Doubt
from ccilauction.rules.parameters import Parameters
from ccilauction.sheets.wording import count, money


@dataclass(frozen=True)
class Terms:
    """A pool as this desk may bid for it."""

    offer_id: int
    units: int
    minimum: int
    pool_value: int
    pool_units: int
    lowest_price: int | None = None
    highest_price: int | None = None
    most_units: int | None = None

    @property
    def unit_value(self) -> Fraction:
        return Fraction(self.pool_value, self.pool_units)


@compiled.Query
def _offers(round_id: int) -> QuerySet[Any, Any]:
    terms = ("pool__code", "pk", "units", "minimum", "pool__mtm", "pool__units")
    offers = Offer.objects.filter(round=round_id).order_by("pool__code")
    return offers.values_list(*compiled.fields(Round, "round__"), "round__case__parameters", *terms)


@compiled.Query
def _standing(case_id: int, participant_ids: list[int]) -> QuerySet[Any, Any]:
    receipts = Submission.objects.filter(participant=OuterRef("pk")).order_by("-number")
    chain = record.latest_first(case_id, Concat(Value(record.member_chain("")), OuterRef("member__code")))
    latest = [
        Subquery(rows.values(name)[:1]) for rows, name in ((receipts, "number"), (chain, "sequence"), (chain, "digest"))
    ]
    own = ("pk", "member", "member__code", "prefunded", "defaulted_at", "member__desk_control__two_person")
    return Participant.objects.filter(Among("pk", participant_ids), case=case_id).values_list(*own, *latest)


@compiled.Query
def _limits(participant_ids: list[int]) -> QuerySet[Any, Any]:
    limits = Limit.objects.filter(Among("participant", participant_ids))
    return limits.values_list("participant", "pool__code", "lowest_price", "highest_price", "most_units")


@compiled.Query
def _live_bids(offer_ids: list[int], participant_ids: list[int]) -> QuerySet[Any, Any]:
    bids = Bid.objects.filter(Among("participant", participant_ids), Among("offer", offer_ids)).live().order_by("pk")
    return bids.values_list("participant", "pk", "reference", "action", "offer", "constituent__code", "units", "price")


def committed_funds(participant_id: int, case_id: int) -> int:
    """What the member's wins at a positive price already hold of its prefunding."""
    wins = Placement.objects.filter(pool__case=case_id, member__participations=participant_id, source=Source.AUCTION)
    return int(wins.filter(price__gt=0).aggregate(total=Sum(F("units") * F("price")))["total"] or 0)


class Desk:
    """Read under the participant's lock when the answer is to be acted on."""

    def __init__(self, held: Round, rules: Parameters, terms: dict[str, Terms], standing: Sequence[Any]) -> None:
        self.round, self.rules, self.terms = held, rules, dict(terms)
        self.case_id: int = held.case_id
        self.participant_id, self.member_id, self.code, self.prefunded, self.defaulted_at, *more = standing
        self.two_person, latest_receipt, sequence, digest = more
        self.latest_receipt: int = latest_receipt or 0
        self.chain_head: tuple[int, str] | None = (sequence, digest) if sequence else None
        self.live: dict[str, Line] = {}
        self.bid_ids: dict[str, int] = {}

    @classmethod
    def read(cls, round_id: int, participant_id: int) -> "Desk":
        return cls.read_all(round_id, [participant_id])[participant_id]

    @classmethod
    def read_all(cls, round_id: int, participant_ids: list[int]) -> dict[int, "Desk"]:
        """In four queries, however many they are."""
        offers = _offers(round_id)
        first = list(offers[0])
        held, rules = compiled.instance(Round, first), Parameters(**first[0])
        terms = {row[-6]: Terms(*row[-5:]) for row in offers}
        desks = {row[0]: cls(held, rules, terms, row) for row in _standing(held.case_id, participant_ids)}
        for pk, pool, lowest, highest, most in _limits(participant_ids):
            if pool in terms:
                desks[pk].terms[pool] = replace(
                    terms[pool], lowest_price=lowest, highest_price=highest, most_units=most
                )
        pools = {offer.offer_id: code for code, offer in terms.items()}
        for pk, bid_id, reference, action, offer_id, constituent, units, price in _live_bids([*pools], participant_ids):
            desks[pk].live[reference] = Line(reference, action, pools[offer_id], constituent, units, price)
            desks[pk].bid_ids[reference] = bid_id
        return desks

    @cached_property
    def constituents(self) -> dict[str, int]:
        return dict(Constituent.objects.filter(member=self.member_id).values_list("code", "pk"))

    @cached_property
    def active_constituents(self) -> dict[str, str]:
        return dict(Constituent.objects.filter(member=self.member_id, is_active=True).values_list("code", "name"))

    @cached_property
    def committed(self) -> int:
        return committed_funds(self.participant_id, self.case_id) if self.round.number > 1 else 0

    def check_open(self, now: datetime) -> None:
        held, state = self.round, self.round.state(now)
        if self.defaulted_at:
            raise Refused("defaulter", "Your bank has been declared a defaulter, so it cannot bid.")
        if state is State.SCHEDULED:
            raise Refused("round_not_open", f"{held} has not opened yet. It opens at {ist(held.opens_at)}.")
        if state is State.CANCELLED:
            raise Refused("round_cancelled", f"{held} was cancelled, so it takes no bids.")
        if state is not State.OPEN:
            raise Refused("round_closed", f"{held} closed at {ist(held.cut_off_at)}. This came too late to count.")

    def plan(self, instructions: Sequence[Instruction], number: int) -> list[Line]:
        """The lines of receipt `number`. Refuses them all if any one, or their sum, breaks a rule."""
        if not 0 < len(instructions) <= MAX_INSTRUCTIONS:
            raise Refused("instruction_count", f"Send from 1 to {MAX_INSTRUCTIONS - 1:,} bids at a time.")
        after, lines = dict(self.live), list[Line]()
        changed: dict[tuple[str, str | None], int] = {}
        for index, instruction in enumerate(instructions):
            for line in self._lines(index, instruction, after):
                line = replace(line, reference=f"{number}.{len(lines) + 1}")
                lines.append(line)
                after.pop(line.replaces or "", None)
                if line.action != Action.WITHDRAW:
                    self._check_bid(index, line)
                    after[line.reference], changed[line.pool, line.constituent] = line, index
        if not lines:
            raise Refused("nothing_to_withdraw", "You have no live bid to withdraw.")
        if changed:
            self._check_holdings(list(after.values()), changed)
        return lines

    def doubt(self, line: Line) -> str | None:
        value = self.terms[line.pool].unit_value
        doubt = bidding.price_doubt(line.price, value, self.rules.price_warning_percent)
        if line.action == Action.WITHDRAW or doubt is None:
            return None
        if doubt is Doubt.WRONG_SIGN:
            usual = "negative: the clearing house pays" if value < 0 else "positive: the winner pays"
            return f"Check the sign. A unit of pool {line.pool} is valued at {money(value)}, so prices are {usual}."
        distance = f"more than {self.rules.price_warning_percent}%"
        return f"Check the price. It is {distance} from the value of a unit of pool {line.pool}, {money(value)}."

    def _lines(self, index: int, given: Instruction, after: dict[str, Line]) -> list[Line]:
        if given.verb == Verb.PLACE:
            return [Line("", Action.PLACE.value, given.pool, given.constituent or None, given.units, given.price)]
        if given.verb == Verb.WITHDRAW_ALL:
            ended = [line for reference, line in after.items() if reference in self.live]
        elif given.bid in self.live and given.bid in after:
            ended = [after[given.bid]]
        else:
            message = f"Bid {given.bid} is not live in this round. A colleague may have amended or withdrawn it."
            raise InstructionRefused(index, "bid_not_live", message, "bid")
        if given.verb == Verb.AMEND:
            new = replace(ended[0], action=Action.AMEND.value, units=given.units, price=given.price)
            return [replace(new, replaces=given.bid)]
        return [replace(line, action=Action.WITHDRAW.value, replaces=line.reference) for line in ended]

    def _check_bid(self, index: int, line: Line) -> None:
        def refuse(code: str, message: str, field: str) -> InstructionRefused:
            return InstructionRefused(index, code, message, field)

        terms = self.terms.get(line.pool)
        if terms is None:
            raise refuse("no_such_pool", f"Pool {line.pool} is not on offer. Choose {', '.join(self.terms)}.", "pool")
        if line.constituent and line.constituent not in self.active_constituents:
            raise refuse("no_such_constituent", f"{line.constituent} is not your constituent.", "constituent")
        match bidding.bid_breach(line, terms.minimum, terms.units):
            case Breach.UNDER_MINIMUM:
                message = f"The minimum bid in pool {line.pool} is {count(terms.minimum, 'unit')}."
                raise refuse(Breach.UNDER_MINIMUM, message, "units")
            case Breach.TOO_LARGE:
                raise refuse(Breach.TOO_LARGE, "This price is too large for a pool of this many units.", "price")
        if terms.lowest_price is not None and line.price < terms.lowest_price:
            raise refuse("desk_limit", f"Your desk's lowest price here is {money(terms.lowest_price)}.", "price")
        if terms.highest_price is not None and line.price > terms.highest_price:
            raise refuse("desk_limit", f"Your desk's highest price here is {money(terms.highest_price)}.", "price")

    def _check_holdings(self, live: list[Line], changed: dict[tuple[str, str | None], int]) -> None:
        by_bidder = defaultdict(list)
        for line in live:
            by_bidder[line.pool, line.constituent].append(line)
        for (pool, constituent), index in changed.items():
            terms, own = self.terms[pool], by_bidder[pool, constituent]
            match bidding.bidder_breach(own, terms.units, self.rules.max_prices):
                case Breach.OVER_OFFER:
                    total = count(sum(line.units for line in own), "unit")
                    message = f"This bidder's live bids would come to {total}. Pool {pool} offers {terms.units}."
                    raise InstructionRefused(index, Breach.OVER_OFFER, message, "units")
                case Breach.TOO_MANY_PRICES:
                    message = f"A bidder holds at most {self.rules.max_prices} prices in a pool. Amend or withdraw one."
                    raise InstructionRefused(index, Breach.TOO_MANY_PRICES, message, "price")
            if (
                terms.most_units is not None
                and sum(line.units for line in live if line.pool == pool) > terms.most_units
            ):
                message = f"Your desk may bid for at most {count(terms.most_units, 'unit')} of pool {pool} in a round."
                raise InstructionRefused(index, "desk_limit", message, "units")
        needed = bidding.funds_needed(live)
        if needed and needed + self.committed > self.prefunded:
            raise Refused(
                "prefunding",
                f"Too little prefunding. Your bids and wins at a positive price would need "
                f"{money(needed + self.committed)}, and {money(self.prefunded)} is blocked. "
                "If the clearing house is to pay you, the price needs a minus sign.",
                "price",
            )

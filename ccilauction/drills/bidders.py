"""Simulated members. They read what a member's room shows and bid through its service, so none knows a reserve."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from functools import partial
from math import ceil

from ccilauction.auctions import bidding, presence, room
from ccilauction.auctions.desk import Desk
from ccilauction.auctions.instructions import Instruction
from ccilauction.auctions.models import Round
from ccilauction.cases import notices
from ccilauction.cases.models import Delivery, Participant
from ccilauction.drills import people
from ccilauction.drills.scenario import Behaviour, Bid, below
from ccilauction.members.models import Person, Role
from ccilauction.portfolios import units as portfolio_units


@dataclass(frozen=True)
class Habit:
    """Ranges to draw from. `bids_at` has one for each bid, in per cent of the window."""

    reads_seconds: tuple[int, int]
    bids_at: Sequence[tuple[int, int]]
    units_percent: tuple[int, int]
    discount_bp: tuple[int, int]


HABITS = {
    Behaviour.KEEN: Habit((5, 60), [(2, 15), (15, 55)], (130, 170), (100, 600)),
    Behaviour.CAUTIOUS: Habit((45, 240), [(20, 50), (50, 80)], (60, 90), (700, 1300)),
    # Its second bid comes after the cut-off, and is refused.
    Behaviour.LATE: Habit((300, 900), [(90, 98), (101, 102)], (110, 150), (300, 900)),
}


@dataclass(frozen=True)
class Cue:
    key: str
    at: datetime
    act: Callable[[], object]
    # Set for what is meant to happen before this round's cut-off.
    round: Round | None = None


@dataclass(frozen=True)
class Bidder:
    """`script` is this member's own bids, if the scenario states them. `seed` fixes everything else."""

    participant: Participant
    habit: Habit
    script: Sequence[Bid]
    seed: str

    def dice(self, *purpose: object) -> random.Random:
        return random.Random(f"{self.seed}{purpose}")

    def dealer(self) -> Person:
        return people.simulated(Role.DEALER, self.participant.member)

    def cues(self, inbox: Sequence[Delivery], rounds: Sequence[Round]) -> Iterator[Cue]:
        for number, delivery in enumerate(inbox):
            if not delivery.acknowledged_at:
                delay = timedelta(seconds=self.dice("notice", number).randint(*self.habit.reads_seconds))
                yield Cue(f"read/{delivery.pk}", delivery.notice.sent_at + delay, partial(self._read, delivery))
        for held in rounds:
            if held.number == 1:
                seconds = self.dice("fetch").randint(*self.habit.reads_seconds) * 2
                at = min(held.scheduled_at + timedelta(seconds=seconds), self._moment(held, 0))
                yield Cue(f"fetch/{held.pk}/{self.participant.pk}", at, partial(self._fetch, held), held)
            for turn in range(1 if self.script else len(self.habit.bids_at)):
                at, key = self._moment(held, turn), f"bid/{held.pk}/{self.participant.pk}/{turn}"
                yield Cue(key, at, partial(self._bid, held, turn, key), held if at < held.cut_off_at else None)

    def _moment(self, held: Round, turn: int) -> datetime:
        first, last = self.habit.bids_at[turn]
        per_mille = self.dice("time", held.number, turn).randint(first * 10, last * 10)
        return held.opens_at + (held.cut_off_at - held.opens_at) * per_mille / 1000

    def _fetch(self, held: Round) -> None:
        dealer = self.dealer()
        presence.touch(dealer, held.case_id)
        for pool in portfolio_units.published(held.case):
            portfolio_units.fetch(dealer, pool)

    def _read(self, delivery: Delivery) -> None:
        dealer = self.dealer()
        notices.acknowledge(dealer, delivery)
        presence.touch(dealer, self.participant.case_id)

    def _bid(self, held: Round, turn: int, key: str) -> None:
        if instructions := self._scripted(held) if self.script else self._priced(held, turn):
            bidding.submit(self.dealer(), held.pk, f"simulated/{key}", instructions)

    def _scripted(self, held: Round) -> list[Instruction]:
        desk = Desk.read(held.pk, self.participant.pk)
        own = [bid for bid in self.script if bid.round == held.number and bid.pool in desk.terms]
        # Real people in the room may have left fewer units than the script expects.
        return [Instruction(pool=b.pool, units=min(b.units, desk.terms[b.pool].units), price=b.price) for b in own]

    def _priced(self, held: Round, turn: int) -> list[Instruction]:
        desk, expected = Desk.read(held.pk, self.participant.pk), room.expected(self.participant)
        won = list(room.wins(self.participant).filter(round_number__lt=held.number).values_list("pool", "units"))
        funds = desk.prefunded - desk.committed - sum(max(line.total, 0) for line in desk.live.values())
        instructions = []
        for code, pool_id in held.offers.order_by("pool__code").values_list("pool__code", "pool"):
            terms, dice = desk.terms[code], self.dice("price", held.number, code, turn)
            wanted = max(expected.get(pool_id, 0) - sum(units for pool, units in won if pool == pool_id), 1)
            units = ceil(Fraction(wanted * dice.randint(*self.habit.units_percent), 100 * len(self.habit.bids_at)))
            # A second round is for units that nobody wanted at the first prices.
            price = below(terms.unit_value, Fraction(dice.randint(*self.habit.discount_bp) * (held.number + 1), 200))
            room_left = terms.units - sum(line.units for line in desk.live.values() if line.pool == code)
            units = min(max(units, terms.minimum), room_left, funds // price if price > 0 else room_left)
            if units >= terms.minimum:
                instructions.append(Instruction(pool=code, units=units, price=price))
                funds -= max(units * price, 0)
        return instructions

"""A step of a drill, and the case in which simulated officials take it."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import cached_property

from ccilauction.cases.models import Case, Pool
from ccilauction.drills import people
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import Default, below

CLOSE_ROUND = "close-round"


@dataclass(frozen=True)
class Step:
    """`key` names this step of this case. A drill that runs by itself waits until `due_at`."""

    key: str
    title: str
    perform: Callable[[], object]
    due_at: datetime | None = None

    @property
    def ends_round(self) -> bool:
        return CLOSE_ROUND in self.key


@dataclass(frozen=True)
class Scene:
    """One case of a drill, with its part of the plan and the simulated officials who act in it."""

    drill: Drill
    case: Case
    default: Default

    @cached_property
    def staff(self) -> people.Staff:
        return people.staff()

    def step(self, key: str, title: str, perform: Callable[[], object], due_at: datetime | None = None) -> Step:
        title += f" ({self.case.reference})" * (len(self.drill.plan.defaults) > 1)
        return Step(f"{self.case.pk}/{key}", title, perform, due_at)

    def price(self, pool: Pool, purpose: str) -> int:
        """`purpose` is a field of the plan's discounts."""
        if stated := self.default.pool(pool.code):
            prices = {f"round_{number}": price for number, price in enumerate(stated.reserves, 1)}
            price = (prices | {"allocation": stated.allocation_price, "tear_up": stated.tear_up_price}).get(purpose)
            if price is not None:
                return price
        # Up to two points further, by the seed: the manual gives the discounts, and must not give a reserve.
        further = Fraction(random.Random(f"{self.drill.seed}/{pool.code}/{purpose}").randint(0, 200), 100)
        return below(pool.unit_value, getattr(self.default.discounts, purpose) + further)

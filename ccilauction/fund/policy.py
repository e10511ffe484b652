"""Changing the fund's parameters."""

from ccilauction.core.errors import Refused
from ccilauction.fund.acting import acting
from ccilauction.fund.models import Policy
from ccilauction.members.models import Person


def change(actor: Person, policy: Policy, reason: str) -> None:
    with acting(actor) as act:
        if not any(vars(policy.weights).values()):
            raise Refused("no_weights", "At least one weight must be above zero.", "volume_weight")
        if policy.cash_multiple < 1:
            raise Refused("no_multiple", "The multiple must be at least one paisa.", "cash_multiple")
        policy.save(force_insert=True)
        act.record("policy", "Changed the fund's parameters", reason=reason, **policy.values())

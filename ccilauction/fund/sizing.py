"""The monthly sizing: worked out from the stress losses, proposed by one officer and approved by another."""

from dataclasses import dataclass
from datetime import date, timedelta

from ccilauction.core import stored
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts, calls, risk
from ccilauction.fund.acting import acting
from ccilauction.fund.models import Fund, Policy, Sizing
from ccilauction.members.models import Person
from ccilauction.rules import top_up
from ccilauction.rules.expectations import window_start


@dataclass(frozen=True)
class Working:
    """`kept` holds the contributions of members that have resigned, which are no longer revised."""

    first_date: date
    size: top_up.Size
    weights: top_up.Weights
    exposures: dict[str, top_up.Exposure]
    kept: dict[str, int]
    before: dict[str, int]
    required: dict[str, int]


def in_force() -> Sizing | None:
    return Sizing.objects.filter(status=Sizing.Status.APPROVED).order_by("pk").last()


def pending() -> Sizing | None:
    return Sizing.objects.filter(status=Sizing.Status.PENDING).first()


def working_of(sizing: Sizing) -> Working:
    return stored.load(Working, sizing.working)


def last_month_end(today: date) -> date:
    return today.replace(day=1) - timedelta(days=1)


def work_out(fund: Fund, policy: Policy, month_end: date) -> Working:
    first = window_start(month_end + timedelta(days=1), policy.sizing_months)
    standing = {account.member.code: account for account in accounts.standing(fund.pk)}
    losses = risk.stress_losses(fund.pk, first, month_end)
    weak = {code for code, account in standing.items() if account.is_weak}
    size = top_up.size(losses, risk.groups(fund.pk), weak, policy.weak_entities)
    if size is None or not size.total:
        raise Refused("no_stress_losses", f"No stress loss is on file from {first:%d %b %Y} to {month_end:%d %b %Y}.")

    month = (month_end.replace(day=1), month_end)
    volumes, margins = risk.average_volumes(*month), risk.average_margins(*month)
    for weight, figures, name in (
        (policy.volume_weight, volumes, "positions"),
        (policy.margin_weight, margins, "initial margins"),
    ):
        if weight and not figures:
            raise Refused("no_figures", f"Import the daily {name} of {month_end:%B %Y} first: the shares rest on them.")
    highest = top_up.highest_losses(losses)
    kept = {code: account.required for code, account in standing.items() if account.resigned_after_date}
    exposures = {
        code: top_up.Exposure(volumes.get(code, 0), margins.get(code, 0), highest.get(code, 0))
        for code in standing
        if code not in kept
    }
    try:
        required = top_up.share_out(max(size.total - sum(kept.values()), 0), exposures, policy.weights)
    except top_up.NoBasis:
        raise Refused("no_figures", f"No member has a volume or a margin in {month_end:%B %Y}.") from None
    before = {code: standing[code].required for code in required}
    return Working(first, size, policy.weights, exposures, kept, before, required)


def propose(actor: Person, month_end: date) -> Sizing:
    with acting(actor) as act:
        if (month_end + timedelta(days=1)).day != 1 or month_end > act.today:
            raise Refused("not_month_end", "Choose the last day of a month, and not one in the future.", "month_end")
        if waiting := pending():
            raise Refused("sizing_pending", f"“{waiting}” is still to be approved or rejected.")
        if (current := in_force()) and month_end < current.month_end_date:
            raise Refused("sizing_older", f"“{current}” is in force, and is later than this.", "month_end")
        working = work_out(act.fund, act.policy, month_end)
        sizing = Sizing.objects.create(
            month_end_date=month_end,
            size=working.size.total,
            working=stored.dump(working),
            proposed_by=actor,
            proposed_at=act.now,
        )
        act.record("sizing_proposed", f"Proposed “{sizing}”", working=sizing.working)
        return sizing


def decide(actor: Person, sizing: Sizing, *, approve: bool) -> None:
    with acting(actor) as act:
        status = sizing.decide(actor, act.now, approve=approve)
        if not approve:
            act.record(f"sizing_{status}", f"“{sizing}” is {status}")
            return
        working = work_out(act.fund, act.policy, sizing.month_end_date)
        if stored.dump(working) != sizing.working:
            raise Refused(
                "inputs_changed", "The figures have changed since this was proposed. Reject it and size again."
            )
        called = {
            account.member.code: calls.require(act, account, working.required[account.member.code], sizing).amount
            for account in accounts.standing(act.fund.pk).filter(resigned_after_date=None)
        }
        act.record("sizing_approved", f"Approved “{sizing}”", required=working.required, called=called)

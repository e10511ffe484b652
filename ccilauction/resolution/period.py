"""Ending a Default Management Period, once nothing is outstanding."""

from dataclasses import dataclass

from ccilauction.cases.acting import Act
from ccilauction.cases.models import Period
from ccilauction.core.clock import ist
from ccilauction.core.errors import Refused
from ccilauction.fund.models import Account
from ccilauction.portfolios import handover
from ccilauction.resolution import plans
from ccilauction.resolution.models import Call, Statement, Step
from ccilauction.resolution.state import State
from ccilauction.sheets.wording import count


@dataclass(frozen=True)
class Terms:
    pass


def check(state: State) -> None:
    period = Period.objects.get(pk=state.case.period_id)
    if period.ended_at:
        raise Refused("period_ended", f"The period ended at {ist(period.ended_at)}.")
    if still_open := period.cases.filter(closed_at=None).order_by("pk").first():
        raise Refused("case_open", f"{still_open.reference} is still open.")
    # What a defaulter owes is a claim in its own case.
    standing = Account.objects.filter(fund=period.fund_id, defaulted_at=None).values("member")
    if unpaid := sum(bool(call.outstanding) for call in Call.objects.filter(case__period=period, member__in=standing)):
        raise Refused("calls_open", f"The fund still awaits {count(unpaid, 'replenishment')}.")
    statements = Statement.objects.filter(step__case__period=period, member__in=standing, superseded_at=None)
    if any(row.owes_margin for row in statements):
        raise Refused("margin_due", "A member's settlement is still withheld for want of margin.")
    handover.check_period(period.pk)


def plan(state: State, _: Terms) -> plans.Plan:
    period = state.case.period

    def apply(act: Act, _: Step) -> None:
        Period.objects.filter(pk=period.pk).update(ended_at=act.now)

    cases = ", ".join(case.reference for case in period.cases.order_by("pk"))
    return plans.Plan(
        facts=[("Period began", ist(period.started_at)), ("Its cases", cases)],
        subject="The Default Management Period has ended",
        body="Every case in it is closed, and nothing is outstanding.",
        tell_everyone=True,
        apply=apply,
    )

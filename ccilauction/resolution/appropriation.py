"""Posting the waterfall to the fund's accounts, which closes the case (RMD/DRVT/20/78, 2.6)."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import F

from ccilauction.cases.acting import Act
from ccilauction.core import stored
from ccilauction.core.clock import ist
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts
from ccilauction.fund.models import Posting
from ccilauction.portfolios import handover
from ccilauction.resolution import calls, ledger, plans, tear_up, upkeep
from ccilauction.resolution.models import Call, Layer, Step, Use
from ccilauction.resolution.state import State
from ccilauction.rules.apportion import apportion, by_code
from ccilauction.sheets.wording import money


@dataclass(frozen=True)
class Terms:
    """`due_at` is when members must have replenished the fund."""

    due_at: datetime


def check(state: State) -> None:
    plans.require_all_placed(state)
    if not state.case.settled_at:
        cause = "Margin is still due on a statement." if state.is_issued else "The case must be settled first."
        raise Refused("not_settled", cause)
    if tear_up.withheld(state):
        cause = "A member that holds units has missed margin."
        raise Refused("withheld", f"{cause} Record its margin, tear its units up, or declare it a defaulter.")
    plans.require_calls_settled(state)
    if reasons := handover.unfinished(state.case):
        raise Refused("portfolio_unfinished", " ".join(reasons))
    if state.earlier:
        raise Refused("earlier_case_open", f"{state.earlier[0].case} draws on the fund first. Close it before this.")


def uses(state: State) -> dict[ledger.Key, int]:
    """The waterfall as it is posted. It adds up to the losses."""
    debits = state.sharing.debits
    totals = {layer: sum(getattr(debits, layer).values()) for layer in Layer if layer != Layer.MEMBERS}
    found: dict[ledger.Key, int] = {
        (Layer.MEMBERS, code, pool): amount for code, pools in debits.members.items() for pool, amount in pools.items()
    }
    for code, amount in apportion(totals.pop(Layer.ASSESSMENTS), by_code(state.raised)).items():
        found[Layer.ASSESSMENTS, code, ""] = amount
    for row in state.statements:
        key = (Layer.SHORTFALL, row.member.code, "")
        found[key] = found.get(key, 0) + row.unpaid
        totals[Layer.SHORTFALL] -= row.unpaid
    return found | {(layer, "", ""): amount for layer, amount in totals.items()}


def plan(state: State, terms: Terms) -> plans.Plan:
    plans.require_future(state, terms.due_at)
    case, inputs, used = state.case, state.inputs, uses(state)
    debits, assessed = ledger.by_member(used, Layer.MEMBERS), ledger.by_member(used, Layer.ASSESSMENTS)
    replenish = {code: min(amount, state.caps.get(code, amount)) for code, amount in debits.items()}

    def apply(act: Act, step: Step) -> None:
        upkeep.store(state)
        ledger.write(Use, step, used)
        postings = {code: -amount for code, amount in debits.items()} | {case.defaulter.code: -inputs.own_fund_used}
        accounts.post(case.fund_id, Posting.Kind.DEFAULT, postings, case.reference, act.now)
        Call.objects.filter(case=case).update(released=F("amount") - F("paid") - F("set_off"))
        calls.make(act, step, Call.Kind.REPLENISHMENT, replenish, terms.due_at)
        act.mark("closed_at")

    due, parts = ist(terms.due_at, seconds=False), {}
    for code in sorted({*debits, *state.raised}):
        said = [
            f"{money(debits[code])} of your contribution is used." if debits[code] else "Your contribution is not used."
        ]
        said += [f"Replenish {money(replenish[code])} by {due}."] if replenish.get(code) else []
        said += [f"{money(assessed[code])} of your assessment is used."] if assessed[code] else []
        said += (
            [f"{money(back)} of your assessment comes back."] if (back := state.raised[code] - assessed[code]) else []
        )
        parts[code] = " ".join(said)
    taken = debits.total() + assessed.total()
    year = ledger.taken_in_year(case.fund_id, state.now) + taken
    warnings = ["This posts to the fund's accounts and closes the case. It cannot be undone."]
    warnings += [f"{money(inputs.shortfall)} is met by no resource, and is reported."] if inputs.shortfall else []
    warnings += ["A member's settlement is still withheld."] if any(r.is_withheld for r in state.statements) else []
    return plans.Plan(
        facts=[
            ("Losses", money(inputs.losses.total)),
            *((layer.label, money(ledger.by_member(used, layer).total())) for layer in Layer),
            ("From members in the past year", money(year)),
            ("Replenishment due by", due),
        ],
        warnings=warnings,
        subject="The loss has been appropriated, and the case is closed",
        body=f"This default took {money(taken)} from non-defaulting members, in contributions and assessments. "
        f"With it, the total of the past year is {money(year)}.",
        parts=parts,
        tell_everyone=True,
        working={"inputs": stored.dump(inputs), "debits": stored.dump(state.sharing.debits), "replenish": replenish},
        apply=apply,
    )

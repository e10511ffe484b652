"""Returning what is recovered from the defaulter to those who bore the loss (Regulations, chapter IX, K)."""

from collections import defaultdict
from dataclasses import dataclass

from ccilauction.cases.acting import Act
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts
from ccilauction.fund.models import Posting
from ccilauction.portfolios import handover
from ccilauction.resolution import calls, ledger, plans
from ccilauction.resolution.models import Call, Layer, Refund, Step, Use
from ccilauction.resolution.state import State
from ccilauction.rules import recovery as rule
from ccilauction.sheets.wording import money

_TOLD = {
    Layer.ASSESSMENTS: "of your assessment is paid back",
    Layer.MEMBERS: "goes back to your fund account, and reduces any replenishment that you still owe",
    Layer.SHORTFALL: "of your unpaid compensation is paid",
}
_ORDER = (Layer.ASSESSMENTS, Layer.TRANCHE_2, Layer.MEMBERS, Layer.TRANCHE_1, Layer.SHORTFALL, Layer.DEFAULTER)


@dataclass(frozen=True)
class Terms:
    amount: int
    expenses: int = 0


def check(state: State) -> None:
    if not state.case.closed_at or state.was_stopped:
        raise Refused("not_appropriated", "A recovery is returned once the loss has been appropriated.")


def plan(state: State, terms: Terms) -> plans.Plan:
    net = rule.net_of(terms.amount, terms.expenses)
    if terms.expenses < 0 or not net:
        raise Refused("nothing_recovered", "The amount must be more than the charges and expenses.", "amount")
    case, losses = state.case, state.inputs.losses.total
    left = ledger.read(Use, step__case=case) - ledger.read(Refund, step__case=case)
    owed = left.total() - left[Layer.DEFAULTER, "", ""]
    mifor = handover.mifor_share(case, net, losses, owed)
    refunds = _refunds(rule.recover(net - mifor, _owed(state, left)))
    members = ledger.by_member(refunds, Layer.MEMBERS)

    def apply(act: Act, step: Step) -> None:
        handover.take_mifor_share(act, net, losses, owed)
        ledger.write(Refund, step, refunds)
        accounts.post(case.fund_id, Posting.Kind.RECOVERY, members, case.reference, act.now)
        for call in Call.objects.filter(case=case, kind=Call.Kind.REPLENISHMENT).select_related("member"):
            calls.reduce([call], "released", members[call.member.code])

    parts: dict[str, str] = defaultdict(str)
    for layer, told in _TOLD.items():
        for code, amount in ledger.by_member(refunds, layer).items():
            if code and amount:
                parts[code] += f"{money(amount)} {told}.\n"
    facts = [("Recovered, net of expenses", money(net)), *([("To the MIFOR waterfall", money(mifor))] * bool(mifor))]
    facts += [(f"Back to: {layer.label.lower()}", money(ledger.by_member(refunds, layer).total())) for layer in _ORDER]
    return plans.Plan(
        facts=facts,
        subject="Money has been recovered from the defaulter",
        body="It is returned in the rulebook's order.",
        parts=parts,
        working={"mifor": mifor, "refunds": [[*key, amount] for key, amount in sorted(refunds.items()) if amount]},
        apply=apply,
    )


def _owed(state: State, left: dict[ledger.Key, int]) -> rule.Owed:
    pools: dict[str, dict[str, int]] = defaultdict(dict)
    for (layer, code, pool), amount in left.items():
        if layer == Layer.MEMBERS:
            pools[pool][code] = amount
    ranks = state.inputs.ranks
    return rule.Owed(
        assessments=ledger.by_member(left, Layer.ASSESSMENTS),
        tranche_2=ledger.by_member(left, Layer.TRANCHE_2).total(),
        pools={pool: rule.PoolOwed(used, ranks.get(pool)) for pool, used in pools.items()},
        tranche_1=ledger.by_member(left, Layer.TRANCHE_1).total(),
        claims=ledger.by_member(left, Layer.SHORTFALL),
    )


def _refunds(result: rule.Recovery) -> dict[ledger.Key, int]:
    return {
        **{(Layer.ASSESSMENTS, code, ""): amount for code, amount in result.assessments.items()},
        (Layer.TRANCHE_2, "", ""): result.tranche_2,
        **{(Layer.MEMBERS, code, pool): amount for pool, of in result.pools.items() for code, amount in of.items()},
        (Layer.TRANCHE_1, "", ""): result.tranche_1,
        **{(Layer.SHORTFALL, code, ""): amount for code, amount in result.claims.items()},
        (Layer.DEFAULTER, "", ""): result.defaulter,
    }

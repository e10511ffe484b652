"""A form for each kind of step. `terms()` gives what the step's service takes."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils import timezone

from ccilauction.cases.forms import ParticipantField, offer_motions
from ccilauction.core.fields import DayField, ISTField, RupeesField, TextField, UnitsField
from ccilauction.fund import business_days
from ccilauction.members.models import Person
from ccilauction.portfolios import handover
from ccilauction.resolution import (
    allocation,
    appropriation,
    calls,
    costs,
    figures,
    period,
    plans,
    recovery,
    sale,
    settlement,
    tear_up,
)
from ccilauction.resolution.models import Step
from ccilauction.resolution.state import State
from ccilauction.sheets.kinds.settlement import SETTLEMENT_MARGINS
from ccilauction.sheets.problems import SheetError
from ccilauction.sheets.reader import read_pasted
from ccilauction.sheets.wording import count, money

_SIGN = "Negative: the clearing house pays."


def _price(label: str, hint: str, **more: Any) -> RupeesField:
    return RupeesField(label=label, signed=True, help_text=f"{hint} {_SIGN}".strip(), **more)


class StepForm(forms.Form):
    """`target` is the page's query, which names the pool or the account that a step is about."""

    intro = ""
    cites = False

    def __init__(self, data: Any, state: State, person: Person, target: Mapping[str, Any]) -> None:
        super().__init__(data)
        self.state, self.person, self.target = state, person, target
        self.build()
        if self.cites:
            offer_motions(self, state.case)
        hint = "The approver and the DMC read this, so name no bidder."
        self.fields["reason"] = TextField(label="Note", required=False, help_text=hint, max_length=500)

    def build(self) -> None:
        """Add the fields that depend on the case."""

    def terms(self) -> object:
        raise NotImplementedError

    def by_suffix(self, prefix: str) -> dict[str, int]:
        given = self.cleaned_data.items()
        return {
            name.removeprefix(prefix): value for name, value in given if name.startswith(prefix) and value is not None
        }

    def deadline(self, label: str) -> None:
        self.fields["due_at"] = ISTField(label=f"{label} (IST)", initial=business_days.next_deadline(self.state.now))


class CostForm(StepForm):
    kind = forms.ChoiceField(choices=[(kind.value, kind.label) for kind in costs.TYPED], widget=forms.RadioSelect)
    amount = RupeesField(label="Amount (₹)", signed=True, help_text="Negative for a gain, or to correct an entry.")

    def build(self) -> None:
        choices = [("", "All pools, by their losses"), *((code, str(pool)) for code, pool in self.state.pools.items())]
        self.fields["pool"] = forms.ChoiceField(label="Charge it to", choices=choices, required=False)

    def terms(self) -> costs.Terms:
        return costs.Terms(*(self.cleaned_data[name] for name in ("kind", "amount", "pool")))


class SaleForm(StepForm):
    intro = "A whole pool goes to one member, with no auction."
    cites = True

    def build(self) -> None:
        pools = [self.state.pools[code] for code in self.state.unsold]
        choices = [(p.code, f"{p}: {count(p.units, 'unit')}, each worth {money(p.unit_value)}") for p in pools]
        self.fields["pool"] = forms.ChoiceField(choices=choices)
        self.fields["buyer"] = ParticipantField(self.state.case, "Buyer")
        self.fields["price"] = _price("Price per unit (₹)", "")

    def terms(self) -> sale.Terms:
        data = self.cleaned_data
        return sale.Terms(data["pool"], data["buyer"].member.code, data["price"])


class AllocationForm(StepForm):
    intro = (
        "Members that missed a call take units first. Then those under their expectation take the rest, pro rata. "
        "A pool that is already priced keeps its price, and one with no price is left alone."
    )
    cites = True

    def build(self) -> None:
        earlier = allocation.earlier_prices(self.state)
        for code, units in allocation.allocable(self.state).items():
            if code not in earlier:
                hint = f"{count(units, 'unit')}, each worth {money(self.state.pools[code].unit_value)}."
                self.fields[f"price_{code}"] = _price(f"Price per unit in pool {code} (₹)", hint, required=False)

    def terms(self) -> allocation.Terms:
        return allocation.Terms(self.by_suffix("price_"))


class TearUpForm(StepForm):
    cites = True
    folded_title = "Opposite positions"

    def build(self) -> None:
        self.pool = pool = plans.pool_named(self.state, self.target.get("pool") or self.first_pool())
        most = self.most()
        self.intro = f"{pool} has {count(most, 'unit')} that can be torn up, each worth {money(pool.unit_value)}."
        self.fields["units"] = UnitsField(initial=most, help_text="Fewer for a partial tear-up.")
        self.fields["price"] = _price("Price per unit (₹)", "")
        self.folded: list[str] = []
        if handover.opposite_positions(pool):
            return
        self.intro += " It has no imported trades, so the opposite positions start from the members' own history."
        history = tear_up.by_history(self.state, pool)
        for code, row in self.state.standing.items() if self.person.of_house else ():
            self.folded.append(f"opposite_{code}")
            self.fields[self.folded[-1]] = RupeesField(
                label=f"{row.member} (₹)", initial=history.get(code), required=False
            )

    def first_pool(self) -> str:
        return next(iter(self.state.unsold))

    def most(self) -> int:
        return self.state.unsold.get(self.pool.code, 0)

    def common(self) -> dict[str, Any]:
        given = {name: self.cleaned_data[name] for name in ("units", "price")}
        return given | {"pool": self.pool.code, "opposite": self.by_suffix("opposite_") if self.folded else None}

    def terms(self) -> tear_up.Terms:
        return tear_up.Terms(**self.common())


class MemberTearUpForm(TearUpForm):
    def build(self) -> None:
        self.held = tear_up.withheld(self.state)
        member, _, constituent = self.target.get("account", "").partition("/")
        self.party = (member, constituent) if member else next(iter(self.held))[0]
        super().build()
        self.intro = f"{settlement.account_name(self.party)} has missed margin. {self.intro}"
        hint = "At most what the other side is owed."
        self.fields["margin"] = RupeesField(label="The member's margin to use (₹)", initial=0, help_text=hint)

    def first_pool(self) -> str:
        return next(iter(self.held))[1]

    def most(self) -> int:
        return sum(lot.units for lot in self.held.get((self.party, self.pool.code), []))

    def terms(self) -> tear_up.MemberTerms:
        member, constituent = self.party
        margin = self.cleaned_data["margin"]
        return tear_up.MemberTerms(**self.common(), member=member, constituent=constituent, margin=margin)


class CallForm(StepForm):
    intro = "The amount is shared by required contribution. What a resigned member's cap leaves falls on the others."

    def build(self) -> None:
        self.fields["amount"] = RupeesField(label="Amount to call (₹)", initial=self.state.to_call)
        self.deadline("Due by")

    def terms(self) -> calls.Terms:
        return calls.Terms(self.cleaned_data["due_at"], self.cleaned_data["amount"])


class SettlementForm(StepForm):
    intro = (
        "Enter each account's margin shortfall from your risk system, with its new positions counted. "
        "A negative figure is margin to release. Leave it empty if there is none."
    )

    def build(self) -> None:
        today = timezone.localdate(self.state.now)
        self.fields["booked_from_date"] = DayField(label="Book the contracts from", initial=business_days.add(today, 1))
        self.deadline("Funds and margin due by")
        hint = "The columns member, margin shortfall and constituent, from a spreadsheet. Or type each figure below."
        self.fields["pasted"] = TextField(label="Paste the margins", required=False, help_text=hint, max_length=100_000)
        earlier = {
            row.party: row.margin_shortfall - (row.result.margin_due if row.margin_paid_at else 0)
            for row in self.state.statements
            if row not in self.state.carried_out
        }
        for party, own in figures.of_case(self.state).items():
            name = settlement.account_name(party)
            self.fields[f"margin_{name}"] = RupeesField(
                label=f"Margin shortfall of {name} (₹)",
                help_text=f"Its net funds are {money(own.net)}.",
                signed=True,
                required=False,
                initial=earlier.get(party) or None,
            )

    def clean(self) -> None:
        self.margins = self.by_suffix("margin_")
        try:
            pasted = self.cleaned_data.get("pasted")
            rows = read_pasted(SETTLEMENT_MARGINS, pasted).rows if pasted else []
        except SheetError as error:
            self.add_error("pasted", [str(problem) for problem in error.problems[:10]])
            return
        for row in rows:
            if self.margins.setdefault(row.party, row.shortfall) != row.shortfall:
                self.add_error("pasted", f"Line {row.line}: {row.party} is given two different figures.")

    def terms(self) -> settlement.Terms:
        return settlement.Terms(self.cleaned_data["booked_from_date"], self.cleaned_data["due_at"], self.margins)


class AppropriationForm(StepForm):
    intro = "The waterfall is posted to the fund's accounts, and members are called to replenish what is used."

    def build(self) -> None:
        self.deadline("Replenishment due by")

    def terms(self) -> appropriation.Terms:
        return appropriation.Terms(self.cleaned_data["due_at"])


class RecoveryForm(StepForm):
    amount = RupeesField(label="Amount recovered (₹)")
    expenses = RupeesField(label="Charges and expenses (₹)", initial=0)

    def terms(self) -> recovery.Terms:
        return recovery.Terms(self.cleaned_data["amount"], self.cleaned_data["expenses"])


class PeriodEndForm(StepForm):
    intro = "A later default then begins a new period, and constituents' unused margin can be returned."

    def terms(self) -> period.Terms:
        return period.Terms()


FORMS: dict[Step.Kind, type[StepForm]] = {
    Step.Kind.COST: CostForm,
    Step.Kind.SALE: SaleForm,
    Step.Kind.ALLOCATION: AllocationForm,
    Step.Kind.TEAR_UP: TearUpForm,
    Step.Kind.MEMBER_TEAR_UP: MemberTearUpForm,
    Step.Kind.CALL: CallForm,
    Step.Kind.SETTLEMENT: SettlementForm,
    Step.Kind.APPROPRIATION: AppropriationForm,
    Step.Kind.RECOVERY: RecoveryForm,
    Step.Kind.PERIOD_END: PeriodEndForm,
}

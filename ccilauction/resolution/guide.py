"""Which branch of the rulebook a case is on, why, and which steps it allows now."""

from dataclasses import dataclass

from ccilauction.auctions import reserves
from ccilauction.core.menu import ToDo
from ccilauction.core.tables import Column, Kind, Table, totals
from ccilauction.members.models import Person
from ccilauction.resolution import allocation, settlement, steps, tear_up
from ccilauction.resolution.models import Step
from ccilauction.resolution.state import State
from ccilauction.rules.next_steps import Branch, branch
from ccilauction.sheets.wording import count, crore

_OFFERS = {
    Step.Kind.SALE: ("The defaulter's own resources cover the probable loss, so a pool may be sold outright.", "Sell"),
    Step.Kind.ALLOCATION: ("Allocate units to members that missed a call or their expectation.", "Allocate"),
    Step.Kind.TEAR_UP: ("Tear up the unsold units of pool {pool} against the opposite positions.", "Tear up"),
    Step.Kind.CALL: ("Call the shortfall from the members, in cash.", "Make a call"),
    Step.Kind.MEMBER_TEAR_UP: ("Tear up the units of {account} in pool {pool}: it has missed margin.", "Tear up"),
    Step.Kind.SETTLEMENT: ("Issue the settlement statements, with each account's margin.", "Settle"),
    Step.Kind.APPROPRIATION: ("Post the loss to the fund's accounts, and close the case.", "Appropriate"),
    Step.Kind.COST: ("Enter a hedge loss or another cost.", "Enter a cost"),
    Step.Kind.RECOVERY: ("Return money that has been recovered from the defaulter.", "Enter a recovery"),
    Step.Kind.PERIOD_END: ("Nothing is outstanding, so the Default Management Period can end.", "End the period"),
}
# Open at most times, and never what a case is waiting for.
INCIDENTAL = (Step.Kind.COST, Step.Kind.RECOVERY)


@dataclass(frozen=True)
class Verdict:
    title: str
    why: str
    tone: str = ""


def verdict(state: State) -> Verdict:
    case, inputs, unsold = state.case, state.inputs, count(sum(state.unsold.values()), "unit")
    needed, prefunded = inputs.losses.requirement, inputs.resources.prefunded
    against = f"The requirement is {crore(needed)}, against prefunded resources of {crore(prefunded)}."
    if state.was_stopped:
        return Verdict("The drill was stopped", "Nothing was posted, so its figures are not final.")
    if case.closed_at:
        return Verdict("The case is closed", f"{against} The loss has been posted.", "success")
    if state.round_running:
        return Verdict("A round is under way", "The next step depends on its result.")
    if not (state.pools or case.auction_ended_at):
        return Verdict("No pool yet", "Split the portfolio into pools. With nothing to auction, settle the case.")
    match branch(state.rounds_held, sum(state.unsold.values()), needed, inputs.resources.total):
        case Branch.NO_ROUND_YET:
            return Verdict("No round has been held", f"{against} It counts the {unsold} at their value.")
        case Branch.MATCHED:
            raised = f" Assessment calls have raised {crore(inputs.assessments)}." if inputs.assessments else ""
            return Verdict("Every unit is placed, and the resources are enough", against + raised, "success")
        case Branch.SHORT:
            rule = "The rulebook calls the shortfall from members, allocates units to any that does not pay, "
            rule += "and tears those up if it then misses margin."
            why = f"{against} {crore(inputs.shortfall)} is still to be raised. {rule}"
            return Verdict("Every unit is placed, but the resources are short", why, "warning")
        case Branch.UNSOLD_AFTER_ROUND_1 if not case.auction_ended_at:
            rule = "The rulebook allows a second round, an allocation or a tear-up."
            return Verdict(f"{unsold} unsold after round 1", f"{against} {rule}", "warning")
    rule = "The auction is over, so the rulebook allows an allocation or a tear-up, and then calls if money is short."
    return Verdict(f"{unsold} unsold after round {state.rounds_held}", f"{against} {rule}", "warning")


def requirement(state: State) -> Table:
    rows = state.requirement_lines()
    headings = [Column("Paid out for"), Column("Amount (₹)", Kind.MONEY)]
    note = "A negative amount is received."
    return Table("requirement", "Resource requirement", headings, rows, totals(rows, 1), note, "Nothing so far.")


def resources(state: State) -> Table:
    inputs = state.inputs
    rows = [
        ("Defaulter's margin", inputs.margin),
        ("Its fund contribution and surpluses", inputs.own_fund + inputs.surpluses),
        ("Tranche 1", inputs.tranche_1),
        ("Members' contributions", sum(inputs.contributions.values())),
        ("Tranche 2", inputs.tranche_2),
        *([("Assessment calls met", inputs.assessments)] if state.calls else []),
    ]
    headings = [Column("Layer"), Column("Available (₹)", Kind.MONEY)]
    return Table("resources", "Resources", headings, rows, totals(rows, 1), "Net of what earlier cases use.")


def options(person: Person, state: State, *, pressing: bool = False) -> tuple[list[ToDo], list[tuple[str, str]]]:
    """The steps that are allowed now, and each of the others with the reason. `pressing` keeps what is waited for."""
    case, allowed, barred = state.case, list[ToDo](), []
    waiting = {step.kind for step in steps.pending(case)}
    if not pressing and state.unsold and not state.round_running and (number := reserves.next_number(case)):
        allowed.append(ToDo(f"Offer the unsold units in round {number}.", case.url("reserves"), "Set reserves"))
    for kind, procedure in steps.PROCEDURES.items():
        if kind in waiting or (
            pressing and (kind in INCIDENTAL or not case.auction_ended_at) and not _unsold(state, kind)
        ):
            continue
        if refused := steps.refusal(state, kind):
            barred.append((kind.label, refused.message))
            continue
        text, button = _OFFERS[kind]
        for names in _targets(person, state, kind):
            query = "&".join(f"{name}={value}" for name, value in names.items())
            url = f"{case.url('step-propose', kind)}{'?' * bool(query)}{query}"
            allowed.append(ToDo(text.format(**names), url if person.role in procedure.proposers else "", button))
    if allocation.unpaid_calls(state):
        allowed.sort(key=lambda todo: todo.button != "Allocate")
    return allowed, barred


def _unsold(state: State, kind: Step.Kind) -> bool:
    return kind in (Step.Kind.ALLOCATION, Step.Kind.TEAR_UP) and bool(state.rounds_held)


def _targets(person: Person, state: State, kind: Step.Kind) -> list[dict[str, str]]:
    if kind == Step.Kind.TEAR_UP:
        return [{"pool": code} for code in state.unsold]
    if kind == Step.Kind.MEMBER_TEAR_UP:
        held = tear_up.withheld(state) if person.of_house else {}
        return [{"account": settlement.account_name(party), "pool": code} for party, code in held]
    return [{}]

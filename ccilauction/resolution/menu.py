from collections.abc import Iterator

from ccilauction.cases.models import Case
from ccilauction.core.menu import Tab, ToDo
from ccilauction.members.models import DESK, HOUSE, OFFICIALS, Person, Role
from ccilauction.resolution import guide, own, steps
from ccilauction.resolution.models import Call
from ccilauction.resolution.state import State
from ccilauction.sheets.wording import count, money

TABS = [
    Tab("Resolve", "Next step", "steps", OFFICIALS, 10),
    Tab("Resolve", "Losses", "losses", OFFICIALS, 20),
    Tab("Resolve", "Calls", "calls", HOUSE, 30),
    Tab("Resolve", "Settlement", "settlement", HOUSE, 40),
    Tab("Resolve", "Recoveries", "recoveries", HOUSE, 90, lambda case: bool(case.closed_at)),
    Tab("Resolve", "Your outcome", "outcome", DESK, 10),
]


def case_todos(person: Person, case: Case) -> Iterator[ToDo]:
    if person.at_desk and case.auction_ended_at:
        yield from _at_desk(person, case)
    elif person.role in (Role.OFFICER, Role.DMC):
        yield from _official(person, case)


def _at_desk(person: Person, case: Case) -> Iterator[ToDo]:
    url = case.url("outcome")
    for call in own.calls(case, person.member_id):
        if call.outstanding:
            text = f"Pay {money(call.outstanding)} in cash for the {call.kind} call."
            yield ToDo(text, url, "See the call", call.due_at, urgent=call.kind == Call.Kind.ASSESSMENT)
    for row in own.statements(case, person.member_id).filter(superseded_at=None):
        if row.owes_margin:
            text = f"Bring {money(row.result.margin_due)} of margin, or your settlement is withheld."
            yield ToDo(text, case.url("statement", row.pk), "See the statement", row.due_at, urgent=True)


def _official(person: Person, case: Case) -> Iterator[ToDo]:
    for step in steps.pending(case):
        decides = person.is_officer and step.proposed_by_id != person.pk
        text = f"{step} awaits {'your decision' if decides else 'an officer’s approval'}."
        yield ToDo(text, step.url if decides else "", "Review", urgent=decides)
    if not case.started_at or case.period.ended_at:
        return
    state = State(case)
    if person.is_officer:
        calls = [call for call in Call.objects.filter(case=case) if call.is_awaited]
        if calls:
            due_at = min(call.due_at for call in calls)
            yield ToDo(
                f"Record the payment of {count(len(calls), 'call')}.", case.url("calls"), "Open the calls", due_at
            )
        if due := [row for row in state.statements if row.status == "Margin due"]:
            text = f"Margin is due on {count(len(due), 'statement')}."
            yield ToDo(text, case.url("settlement"), "Open the settlement", due[0].due_at)
    if not state.round_running:
        yield from (todo for todo in guide.options(person, state, pressing=True)[0] if todo.url)

"""Issuing each account's statement, with margin before pay-out (RMD/DRVT/20/78, 2.5.6)."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime

from django.utils import timezone

from ccilauction.cases import declaring, notices
from ccilauction.cases.acting import Act, acting
from ccilauction.core import stored
from ccilauction.core.clock import ist
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person, Role
from ccilauction.portfolios import handover
from ccilauction.resolution import figures, plans
from ccilauction.resolution.models import Statement, Step
from ccilauction.resolution.state import State
from ccilauction.rules.settlement import settle
from ccilauction.sheets.wording import count, money, who_pays


@dataclass(frozen=True)
class Terms:
    """`margins` holds each account's margin shortfall, by `account_name`. A negative one is margin to release."""

    booked_from_date: date
    due_at: datetime
    margins: dict[str, int] = field(default_factory=dict)


def account_name(party: figures.Party) -> str:
    return "/".join(filter(None, party))


def check(state: State) -> None:
    plans.require_all_placed(state)
    if state.is_issued:
        raise Refused("settlement_issued", "The settlement statements have been issued.")
    handover.check_ready(state.case)
    plans.require_calls_settled(state)
    declaring.check_turn(state.case)


def plan(state: State, terms: Terms) -> plans.Plan:
    plans.require_future(state, terms.due_at)
    if not state.case.default_date <= terms.booked_from_date <= date(timezone.localdate(state.now).year + 1, 12, 31):
        raise Refused("bad_date", "Choose a date from the date of default to next year's end.", "booked_from_date")
    accounts = figures.of_case(state)
    if strangers := sorted(terms.margins.keys() - set(map(account_name, accounts))):
        raise Refused("no_such_account", f"{strangers[0]} has nothing to settle in this case.")
    margins = {party: terms.margins.get(account_name(party), 0) for party in accounts}
    results = {party: settle(own.net, margins[party]) for party, own in accounts.items()}

    def apply(act: Act, step: Step) -> None:
        ids = figures.account_ids(accounts)
        Statement.objects.bulk_create(
            Statement(
                step=step,
                **ids[party],
                lines=stored.dump(own.lines, list[figures.Line]),
                net_funds=own.net,
                unpaid=own.unpaid,
                margin_shortfall=margins[party],
                booked_from_date=terms.booked_from_date,
                due_at=terms.due_at,
            )
            for party, own in accounts.items()
        )
        declaring.start(act)
        act.mark("auction_ended_at")
        if not any(result.margin_due for result in results.values()):
            act.mark("settled_at")

    parts: dict[str, str] = defaultdict(str)
    for (code, client), result in results.items():
        parts[code] += f"{f'Constituent {client}' if client else 'Your own account'}: {who_pays(-result.funds)}."
        parts[code] += f" {money(result.to_margin)} goes to your margin account." * bool(result.to_margin)
        parts[code] += f" Bring {money(result.margin_due)} of margin." * bool(result.margin_due) + "\n"
    warnings = [] if state.pools else ["This case has no pool. Settling it means that there is nothing to auction."]
    if short := state.next_call.uncovered:
        warnings.append(
            f"The resources are {money(short)} short. Tear-up compensation is cut pro rata, as far as it goes."
        )
    due, booked = ist(terms.due_at, seconds=False), f"{terms.booked_from_date.day} {terms.booked_from_date:%b %Y}"
    return plans.Plan(
        facts=[
            ("Statements", count(len(accounts), "account")),
            ("Paid out", money(sum(max(result.funds, 0) for result in results.values()))),
            ("Paid in", money(-sum(min(result.funds, 0) for result in results.values()))),
            ("Credited to margin accounts", money(sum(result.to_margin for result in results.values()))),
            ("Margin still to bring", money(sum(result.margin_due for result in results.values()))),
            ("Funds and margin due by", due),
            ("Contracts booked from", booked),
        ],
        warnings=warnings,
        subject="Your settlement statement is ready",
        body=f"Funds and margin are due by {due}. Contracts are booked in your name from {booked}."
        + " This replaces the earlier statement, and is net of anything settled under it." * bool(state.statements),
        parts=parts,
        working={"net_funds": {account_name(party): own.net for party, own in accounts.items()}},
        apply=apply,
    )


def record_margin(actor: Person, statement: Statement, *, paid: bool) -> None:
    """The margin has come, or it has been missed and everything is withheld. A drill need not wait for the deadline."""
    with acting(actor, statement.step.case, Role.OFFICER, after_close=True) as act:
        statement.refresh_from_db()
        if statement.superseded_at:
            raise Refused("superseded", "This statement has been superseded.")
        if not statement.owes_margin or (statement.withheld_at and not paid):
            raise Refused("nothing_due", f"This statement is already {statement.status.lower()}.")
        if not paid and act.now < statement.due_at and not act.case.is_drill:
            raise Refused("not_due", f"The member has until {ist(statement.due_at)} to bring its margin.")
        setattr(statement, "margin_paid_at" if paid else "withheld_at", act.now)
        statement.save()
        if not any(row.status == "Margin due" for row in Statement.objects.filter(step=statement.step)):
            act.mark("settled_at")
        name, amount, verb = account_name(statement.party), statement.result.margin_due, "paid" if paid else "missed"
        act.record(f"margin.{verb}", f"{name} {verb} its margin", statement=statement.pk, amount=amount)
        subject = "Your margin is recorded" if paid else "Your settlement is withheld"
        body = "Your settlement goes ahead." if paid else "The margin did not come. Your units may be torn up."
        part = f"Account {name}: {money(amount)} of margin."
        notices.send(act, subject, body, {statement.member.code: part}, everyone=False)

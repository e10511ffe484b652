"""The demo's fictional clearing house: its banks, people, risk history, fund and committee."""

import random
from datetime import date, timedelta
from decimal import Decimal

from ccilauction.committee import meetings, motions, nda, officials, seats
from ccilauction.committee.models import Meeting, Motion, Official, Seat, Vote
from ccilauction.core import clock
from ccilauction.fund import accounts, balances, calls, deposits, policy, sizing, threshold
from ccilauction.fund.models import Account, InitialMargin, Policy, Security, StressLoss
from ccilauction.members.models import Constituent, Member, Person, Position, Role
from ccilauction.rules.committee import Terms
from ccilauction.rules.money import PAISE_PER_CRORE as CRORE

_KIND = Member.Category
# Name, kind, and share of the market in per cent.
BANKS = {
    "AMBER": ("Amberleaf Bank", _KIND.PRIVATE, 14),
    "BLUE": ("Bluepeak Bank", _KIND.FOREIGN, 12),
    "CARDAMOM": ("Cardamom Bank", _KIND.PRIVATE, 10),
    "DRIFT": ("Driftwood Bank", _KIND.PUBLIC, 11),
    "EMBER": ("Emberfield Bank", _KIND.FOREIGN, 9),
    "FOX": ("Foxglove Bank", _KIND.PUBLIC, 8),
    "GLOW": ("Glowworm Gilts", _KIND.PRIMARY_DEALER, 7),
    "HORNBILL": ("Hornbill Bank", _KIND.PRIVATE, 6),
    "INK": ("Inkwell Bank", _KIND.FOREIGN, 5),
    "JACK": ("Jackfruit Bank", _KIND.PUBLIC, 4),
    "KITE": ("Kitestring Gilts", _KIND.PRIMARY_DEALER, 3),
    "QUICKSAND": ("Quicksand Bank", _KIND.PRIVATE, 6),
    "THINICE": ("Thin Ice Bank", _KIND.FOREIGN, 5),
}
OWN_BANK = "CARDAMOM"
# Username: name, role, employer.
PEOPLE = {
    "dealer": ("Diya Demo", Role.DEALER, OWN_BANK),
    "dmc": ("Manav Demo", Role.DMC, "AMBER"),
    "officer": ("Ojas Demo", Role.OFFICER, None),
    "auditor": ("Anika Demo", Role.AUDITOR, None),
    "supervisor": ("Sana Demo", Role.SUPERVISOR, OWN_BANK),
    "second-officer": ("Kabir Demo", Role.OFFICER, None),
    "administrator": ("Arjun Demo", Role.ADMINISTRATOR, None),
}
_HISTORY_DAYS = 230
_LAKH = CRORE // 100


def person(username: str) -> Person:
    return Person.objects.get(username=username)


def found(today: date) -> None:
    """Members and people, with risk figures up to `today`, a funded account each and a committee."""
    members = {
        code: Member.objects.create(code=code, name=name, category=kind) for code, (name, kind, _) in BANKS.items()
    }
    for username, (name, role, employer) in PEOPLE.items():
        Person.objects.create_user(username, name=name, role=role, member=members.get(employer or ""))
    Constituent.objects.create(member=members[OWN_BANK], code="PEPPER", name="Peppercorn Fund")
    _risk_history(members, today)
    _fund(members)
    _committee()


def size_fund() -> None:
    """Size the fund for last month, and check each day since. All but one bank have met the calls."""
    officer = person("officer")
    proposed = sizing.propose(officer, sizing.last_month_end(clock.today()))
    sizing.decide(person("second-officer"), proposed, approve=True)
    threshold.check_due(officer)
    for account in {call.account for call in calls.unsettled().exclude(account__member__code="KITE")}:
        short = balances.of(account, Policy.current()).shortfall
        deposits.deposit(officer, account, None, -(-short // _LAKH) * _LAKH, "Top-up")


def meet(meeting: Meeting, motion: str, *, close: bool) -> None:
    """Open a meeting with every bank present, and put `motion`. Left open, it still waits for the persona's vote."""
    officer = person("officer")
    _open(meeting)
    _vote(motions.move(officer, meeting, motion), close=close)
    if close:
        meetings.close(officer, meeting, "The committee reviewed the portfolio's risk before it voted.")


def _open(meeting: Meeting) -> list[Official]:
    officer, primaries = person("officer"), list(meetings.invited(meeting).filter(is_primary=True))
    for official in primaries:
        meetings.attend(officer, meeting, official)
    meetings.open_session(officer, meeting)
    return primaries


def _vote(motion: Motion, *, close: bool = True) -> None:
    officer = person("officer")
    for official in motions.voters(motion):
        if close or official.person.username not in PEOPLE:
            motions.vote(officer, motion, official, Vote.Choice.FOR)
    if close:
        motions.decide(officer, motion)


def _risk_history(members: dict[str, Member], today: date) -> None:
    dice, positions, margins, losses = random.Random(1), [], [], []
    for back in range(_HISTORY_DAYS, 0, -1):
        day = today - timedelta(days=back)
        for code, (_, _, share) in BANKS.items() if day.weekday() < 5 else ():
            own = {"member": members[code], "date": day}
            positions.append(Position(**own, gross=share * dice.randint(3800, 4200) * CRORE))
            margins.append(InitialMargin(**own, amount=share * dice.randint(2400, 2600) * _LAKH))
            losses.append(StressLoss(**own, loss=share * dice.randint(1900, 2700) * _LAKH))
    # The latest day breaches the threshold.
    losses[-len(BANKS)].loss = 690 * CRORE
    Position.objects.bulk_create(positions)
    InitialMargin.objects.bulk_create(margins)
    StressLoss.objects.bulk_create(losses)


def _fund(members: dict[str, Member]) -> None:
    officer = person("officer")
    policy.change(officer, Policy(reserve_fund=65 * CRORE), "The clearing house's two tranches")
    bond = Security.objects.create(
        isin="INDEMO000017", name="7.00% Fictional Bond 2035", price=Decimal("101.25"), haircut_percent=Decimal(4)
    )
    for code, (_, _, share) in BANKS.items():
        required = share * 6 * CRORE
        account = Account.objects.create(
            fund=accounts.live_fund(), member=members[code], required=required, is_weak=share <= 4
        )
        deposits.deposit(officer, account, None, share * 2 * CRORE, "Opening cash")
        deposits.deposit(officer, account, bond, share * 420 * _LAKH, "Opening securities")


def _committee() -> None:
    officer, own = person("officer"), person("dmc")
    for seat in seats.constitute(officer, Terms()).seats.select_related("member"):
        if seat.status == Seat.Status.INVITED:
            seats.reply(officer, seat, accept=True)
        for is_primary, post in ((True, "Primary"), (False, "Back-up")):
            named = own if is_primary and seat.member == own.member else _official(seat.member, post)
            officials.confirm(officer, officials.nominate(officer, seat, named, is_primary=is_primary))
            nda.sign(named)
    first = meetings.convene(
        officer, Meeting.Kind.GENERAL, clock.now(), "Board room", "Election of the chair and deputy"
    )
    for office, candidate in zip(Motion.Office, _open(first), strict=False):
        _vote(motions.move_election(officer, first, office, candidate))
    meetings.close(officer, first, "")


def _official(member: Member, post: str) -> Person:
    name = f"{member.name.split()[0]} {post}"
    return Person.objects.create_user(f"{member.code}-{post}".lower(), name=name, role=Role.DMC, member=member)

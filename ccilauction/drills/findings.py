"""What a drill showed, and who must put it right."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import date

from ccilauction.cases.acting import acting
from ccilauction.core.errors import Refused
from ccilauction.drills.conduct import Conduct
from ccilauction.drills.models import Drill, Finding
from ccilauction.drills.timing import Timing
from ccilauction.members.models import Member, Person, Role
from ccilauction.portfolios import books
from ccilauction.sheets.wording import count


@dataclass(frozen=True, kw_only=True)
class Terms:
    text: str
    owner: str
    member: Member | None = None
    due_date: date | None = None
    is_closed: bool = False


def save(actor: Person, drill: Drill, terms: Terms, finding: Finding | None = None) -> Finding:
    with acting(actor, drill.first_case, Role.OFFICER, after_close=True) as act:
        if terms.member and not drill.first_case.participants.filter(member=terms.member).exists():
            raise Refused("not_in_drill", f"{terms.member} took no part in this drill.", "member")
        finding = finding or Finding(drill=drill)
        for name, value in vars(terms).items():
            setattr(finding, name, value)
        finding.save()
        facts = asdict(terms) | {"member": terms.member and terms.member.code}
        act.record("drill.finding", "Wrote a finding of the drill", finding=finding.pk, **facts)
        return finding


def draft(drill: Drill, timings: Sequence[Timing], conducts: Sequence[Conduct]) -> None:
    """Start the list with what the figures show, for an officer to edit."""
    several, found = len({timing.case for timing in timings}) > 1, []
    for timing in timings:
        if timing.over and timing.target:
            minutes = count(int(timing.target.total_seconds()) // 60, "minute")
            text = f"{timing.case.reference}: " * several + f"“{timing.title}” missed its target of {minutes}."
            found.append(Finding(drill=drill, text=text, owner=str(drill.director)))
    traded = {timing.case for timing in timings if books.traded_pools(timing.case).exists()}
    for conduct in conducts:
        case, member = conduct.participant.case, conduct.participant.member
        if lapses := " ".join(_lapses(conduct, has_trades=case in traded)):
            text = f"{case.reference}: " * several + lapses
            found.append(Finding(drill=drill, text=text, member=member, owner=member.name))
    Finding.objects.bulk_create(found)


def _lapses(conduct: Conduct, *, has_trades: bool) -> Iterator[str]:
    if not (conduct.was_asked and conduct.pools):
        return
    if conduct.to_acknowledge is None:
        yield "Did not acknowledge the auction notice."
    if conduct.to_sign_in is None:
        yield "Did not sign in."
    elif has_trades and conduct.to_fetch is None:
        yield "Did not fetch the portfolio."
    if conduct.to_bid is None:
        yield "Placed no bid."
    elif short := [each.pool.code for each in conduct.pools if each.covered < each.expected]:
        yield f"Bid for less than its expectation in pool {', '.join(short)}."
    if conduct.refused:
        yield f"Had {count(conduct.refused, 'bid')} refused."

"""What each member did in a drill. Prices and sizes are read from closed rounds alone, and no reserve is read."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from fractions import Fraction

from django.db.models import Min, QuerySet

from ccilauction.auctions.models import Bid, Round, Submission
from ccilauction.audit import record
from ccilauction.audit.models import Entry
from ccilauction.cases.models import Case, Delivery, Expectation, Participant, Placement, Pool, Source
from ccilauction.drills.models import Drill
from ccilauction.drills.timing import Stopwatch
from ccilauction.members.models import DESK, Member, Person
from ccilauction.members.sessions import SIGNED_IN


@dataclass
class InPool:
    """`bid` and `won` are units by round, and `total` is units times price over all the bids."""

    pool: Pool
    expected: int = 0
    bid: Counter[int] = field(default_factory=Counter)
    won: Counter[int] = field(default_factory=Counter)
    total: int = 0

    @property
    def covered(self) -> int:
        """Units that failed in round 1 and were bid for again count once."""
        return min(max(self.bid[1], self.won[1] + self.bid[2]), self.expected)


def cover(pools: Iterable[InPool]) -> Fraction | None:
    listed = list(pools)
    expected = sum(each.expected for each in listed)
    return Fraction(sum(each.covered for each in listed), expected) if expected else None


def distance(pools: Iterable[InPool]) -> Fraction | None:
    """The bids' total less the value of the same units, as a share of that value. Negative: below the value."""
    values = [(each.total, each.bid.total() * each.pool.unit_value) for each in pools]
    size = sum(abs(value) for _, value in values)
    return Fraction(sum(total - value for total, value in values), size) if size else None


@dataclass(frozen=True)
class Conduct:
    """`was_asked` is false for a member that got no notice of round 1."""

    participant: Participant
    played_by: str
    was_asked: bool
    to_acknowledge: timedelta | None
    to_sign_in: timedelta | None
    to_fetch: timedelta | None
    to_bid: timedelta | None
    refusals: Counter[str]
    pools: list[InPool]

    @property
    def refused(self) -> int:
        return self.refusals.total()

    @property
    def cover(self) -> Fraction | None:
        return cover(self.pools)

    @property
    def distance(self) -> Fraction | None:
        return distance(self.pools)


def played_by(drill: Drill, code: str) -> str:
    bank = drill.plan.members.get(code)
    return f"Simulated, {bank.behaviour}" if bank and bank.behaviour else "Its own people"


def of_case(drill: Drill, case: Case, only: Member | None = None) -> list[Conduct]:
    participants = case.participants.select_related("member", "case").order_by("member__code")
    if only:
        participants = participants.filter(member=only)
    first = case.rounds.standing().first()
    watch, noticed_at = Stopwatch(drill), first.scheduled_at if first else None
    acknowledged, signed_in = _acknowledged(first, participants), _signed_in(case, participants)
    receipts = Submission.objects.filter(participant__in=participants, round__cancelled_at=None)
    first_bids = dict(receipts.values_list("participant").annotate(Min("received_at")))
    firsts, refusals = _from_chains(case, participants)
    pools, found = _in_pools(case, participants), []
    for row in participants:
        chain = record.member_chain(row.member.code)
        arrivals = filter(None, (signed_in.get(row.member_id), firsts.get((chain, "room.entered"))))
        conduct = Conduct(
            participant=row,
            played_by=played_by(drill, row.member.code),
            was_asked=row.member_id in acknowledged,
            to_acknowledge=watch.between(noticed_at, acknowledged.get(row.member_id)),
            to_sign_in=watch.between(case.declared_at, min(arrivals, default=None)),
            to_fetch=watch.between(noticed_at, firsts.get((chain, "portfolio.fetched"))),
            to_bid=watch.between(first.opens_at if first else None, first_bids.get(row.pk)),
            refusals=refusals[chain],
            pools=pools[row.pk],
        )
        found.append(conduct)
    return found


def of_drill(drill: Drill, only: Member | None = None) -> list[Conduct]:
    return [conduct for case in drill.cases() for conduct in of_case(drill, case, only)]


def _acknowledged(first: Round | None, participants: QuerySet[Participant]) -> dict[int, datetime | None]:
    if first is None:
        return {}
    notice = first.case.notices.filter(subject__endswith="Auction notice: round 1").order_by("pk").last()
    deliveries = Delivery.objects.filter(notice=notice, member__in=participants.values("member"))
    return dict(deliveries.values_list("member", "acknowledged_at"))


def _signed_in(case: Case, participants: QuerySet[Participant]) -> dict[int | None, datetime]:
    """The first sign-in of each desk between the declaration and the last cut-off."""
    desks = Person.objects.filter(member__in=participants.values("member"), role__in=DESK)
    entries = Entry.objects.filter(case_id=record.NO_CASE, action=SIGNED_IN, recorded_at__gte=case.declared_at)
    if ended_at := case.auction_ended_at or case.closed_at:
        entries = entries.filter(recorded_at__lte=ended_at)
    employers = dict(desks.values_list("username", "member"))
    times = entries.filter(actor__in=desks.values("username")).order_by("-pk").values_list("actor", "recorded_at")
    return {employers[username]: at for username, at in times}


def _from_chains(
    case: Case, participants: QuerySet[Participant]
) -> tuple[dict[tuple[str, str], datetime], dict[str, Counter[str]]]:
    entries = Entry.objects.filter(
        case_id=case.pk, chain__in=[record.member_chain(p.member.code) for p in participants]
    )
    seen = entries.filter(action__in=["room.entered", "portfolio.fetched"]).values_list("chain", "action")
    refusals = defaultdict[str, Counter[str]](Counter)
    for chain, data in entries.filter(action="bid.refused").values_list("chain", "data"):
        refusals[chain][data["code"]] += 1
    return {(chain, action): at for chain, action, at in seen.annotate(Min("recorded_at"))}, refusals


def _in_pools(case: Case, participants: QuerySet[Participant]) -> dict[int, list[InPool]]:
    held = case.rounds.held()
    pools = list(case.pools.filter(pk__in=held.values("offers__pool")))
    # The bids of a member that has defaulted since are void, and stay sealed.
    standing = {row.member_id: row.pk for row in participants if not row.defaulted_at}
    own = {"participant__in": standing.values()}
    found = {(pk, pool.pk): InPool(pool) for pk in standing.values() for pool in pools}
    for pk, pool, units in Expectation.objects.filter(**own, pool__in=pools).values_list(
        "participant", "pool", "units"
    ):
        found[pk, pool].expected = units
    bids = Bid.objects.filter(**own, offer__round__in=held).live()
    for pk, pool, number, units, price in bids.values_list(
        "participant", "offer__pool", "offer__round__number", "units", "price"
    ):
        found[pk, pool].bid[number] += units
        found[pk, pool].total += units * price
    wins = Placement.objects.filter(pool__in=pools, member__in=standing, source=Source.AUCTION, reverses=None)
    for member, pool, round_number, units in wins.values_list("member", "pool", "round_number", "units"):
        found[standing[member or 0], pool].won[round_number or 1] += units
    by_participant = defaultdict(list)
    for (pk, _), each in found.items():
        by_participant[pk].append(each)
    return by_participant

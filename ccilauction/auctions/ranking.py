"""Ranking the members of each pool after a round, and reading the ranks back."""

from collections import defaultdict

from django.db.models import Max

from ccilauction.auctions.models import Bid, Commitment, Ranking, Round, Seniority
from ccilauction.cases import expectations
from ccilauction.cases.models import Case, Placement, Pool, Scheme, Source
from ccilauction.core import bulk, stored
from ccilauction.rules import bid_ranked, juniorisation

Standings = dict[str, juniorisation.Standing]


def rank(case: Case, closed: Round) -> None:
    participants = dict(case.participants.filter(defaulted_at=None).values_list("member__code", "pk"))
    offers = list(closed.offers.select_related("pool"))
    rows = []
    for offer in offers:
        pool, rounds = offer.pool, rounds_of(offer.pool)
        standings = juniorisation.juniorise(pool.units, expectations.expected(pool), rounds)
        lowest = min(held.reserve for held in rounds)
        Ranking.objects.create(offer=offer, lowest_reserve=lowest, standings=stored.dump(standings, Standings))
        places = {member: (standing.category, standing.rank) for member, standing in standings.items()}
        if case.scheme == Scheme.BID_RANKED:
            portfolio = _portfolio(pool, standings)
            places = {member: (portfolio.tier(member).value, portfolio.rank(member)) for member in standings}
        rows += [(pool.pk, participants[member], *place) for member, place in places.items()]
    Seniority.objects.filter(pool__in=[offer.pool for offer in offers]).delete()
    bulk.insert(Seniority, ("pool_id", "participant_id", "category", "rank"), rows)


def rounds_of(pool: Pool) -> list[juniorisation.Round]:
    """The rounds held for a pool, with wins as they were allotted: units taken back later change no rank."""
    wins = defaultdict(list)
    allotted = Placement.objects.filter(pool=pool, source=Source.AUCTION, reverses=None)
    for number, member, units, price in allotted.values_list("round_number", "member__code", "units", "price"):
        wins[number].append(juniorisation.Win(member or "", units, price))
    frozen = Commitment.objects.filter(offer__pool=pool, offer__round__closed_at__isnull=False)
    held = frozen.order_by("offer__round__number").values_list("offer__round__number", "reserve__price")
    return [juniorisation.Round(reserve, wins[number]) for number, reserve in held]


def latest(pool: Pool) -> Ranking | None:
    return Ranking.objects.filter(offer__pool=pool).order_by("-pk").first()


def standings_of(found: Ranking) -> Standings:
    """Most senior first. PostgreSQL does not keep the order of a JSON object."""
    standings = stored.load(Standings, found.standings)
    return dict(sorted(standings.items(), key=lambda item: (item[1].rank, item[0])))


def places(case: Case) -> dict[str, dict[str, tuple[str, int]]]:
    """By pool, each member's category and rank. A pool that was never auctioned has none."""
    found: dict[str, dict[str, tuple[str, int]]] = defaultdict(dict)
    rows = Seniority.objects.filter(pool__case=case)
    for pool, member, category, place in rows.values_list(
        "pool__code", "participant__member__code", "category", "rank"
    ):
        found[pool][member] = (category, place)
    return dict(found)


def _portfolio(pool: Pool, standings: Standings) -> bid_ranked.Portfolio:
    bids = Bid.objects.filter(offer__pool=pool, offer__round__closed_at__isnull=False, participant__defaulted_at=None)
    best = dict(bids.live().order_by().values_list("participant__member__code").annotate(Max("price")))
    winners = frozenset(member for member, standing in standings.items() if standing.won)
    return bid_ranked.Portfolio(pool.margin, winners, bid_ranked.place_losers(best, winners))

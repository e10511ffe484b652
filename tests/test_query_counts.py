"""No page's number of queries grows with members or bids, and the busiest pages keep to a stated number."""

from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from ccilauction.auctions import bidding
from ccilauction.auctions.instructions import Instruction
from ccilauction.resolution import allocation
from tests.support import auction, routes
from tests.support.cast import CONTRIBUTIONS, Cast, rs
from tests.support.resolving import call_shortfall, finish, take
from tests.support.signing_in import client_for

# As on PostgreSQL, where the clock and each lock are queries too.
MOST = {
    ("open", "dealer", "room"): 34,
    ("open", "officer", "rounds"): 20,
    ("closed", "dealer", "room"): 19,
    ("closed", "dealer", "outcome"): 17,
    ("closed", "officer", "case"): 50,
    ("closed", "officer", "allotments"): 22,
    ("closed", "officer", "juniorisation"): 19,
    ("closed", "officer", "losses"): 20,
}


def counts(extra_members, prices):
    members = CONTRIBUTIONS | {f"M{number}": 10 for number in range(extra_members)}
    cast, found = Cast(members, dict.fromkeys(members, 1)), {}
    case = cast.declare()
    cast.pool(case, units=400)

    def visit(stage):
        for person in (cast.dealers["P"], cast.officer):
            client = client_for(person)
            for name, route in routes.table().items():
                if route.args is routes.of_case and person.role in route.roles and not (route.post or route.elsewhere):
                    with CaptureQueriesContext(connection) as queries:
                        client.get(case.url(name))
                    found[stage, person.role, name] = len(queries)

    running = auction.start_round(cast, case, {"A": "-99"})
    for code in members.keys() - {"X", "Q"}:
        sheet = [Instruction(pool="A", units=1, price=rs(-20 - step)) for step in range(prices)]
        bidding.submit(cast.dealers[code], running.pk, "sheet", sheet)
    visit("open")
    auction.close(running)
    take(cast, case, allocation.Terms({"A": rs(-30)}))
    call_shortfall(cast, case)
    visit("called")
    finish(cast, case)
    visit("closed")
    return found


def test_query_counts_do_not_grow_with_members_or_bids(db):
    with transaction.atomic():
        few = counts(0, 1)
        transaction.set_rollback(True)
    many = counts(12, 5)
    assert {page: (few[page], many[page]) for page in few if many[page] > few[page]} == {}
    assert {page: many[page] for page, most in MOST.items() if many[page] > most} == {}

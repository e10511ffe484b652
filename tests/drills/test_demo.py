import pytest
from django.test import Client
from django.urls import reverse

from ccilauction.auctions.models import Bid, State
from ccilauction.core import clock
from ccilauction.drills import demo, director
from ccilauction.members.models import Person
from ccilauction.portfolios.models import Trade
from tests.drills import staging
from tests.support.pages import text


@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("demo", []),
        ("demo-persona", ["officer"]),
        ("demo-cut-off", [1]),
        ("demo-finish", [1]),
        ("demo-start-again", []),
    ],
)
def test_outside_the_demo_no_persona_or_shortcut_exists(cast, client, name, args):
    drill = staging.small(cast)
    url = reverse(name, args=[drill.first_case.pk] if args == [1] else args)
    assert (client.get(url).status_code, client.post(url).status_code) == (404, 404)


def test_the_demo_has_a_round_open_and_a_finished_case_and_no_password(db, settings):
    settings.DEMO = True
    demo.build_house()
    drill = demo.open_drill()
    case, (running,) = drill.first_case, director.running_rounds(drill)
    assert running.state(clock.now()) is State.OPEN and case.participants.count() == 12
    assert [pool.mtm > 0 for pool in case.pools.all()] == [False, False, True]
    assert Trade.objects.filter(book__case=case).count() == 3000
    assert Bid.objects.filter(offer__round=running).exists()
    assert demo.finished().cases()[0].closed_at
    assert not [person for person in Person.objects.all() if person.has_usable_password()]

    visitor = Client()
    assert "Enter as dealer" in text(visitor.get(reverse("demo")))
    assert visitor.post(reverse("demo-persona", args=["amber-back-up"])).status_code == 404
    room = visitor.post(reverse("demo-persona", args=["dealer"]), follow=True)
    assert "Bring the cut-off forward" in text(room)
    visitor.post(case.url("demo-cut-off"))
    running.refresh_from_db()
    assert (running.cut_off_at - clock.now()).total_seconds() <= 10

    # The visitor has bid for nothing, and the others still clear every pool in one round.
    visitor.post(case.url("demo-finish"))
    case.refresh_from_db()
    assert case.closed_at and case.rounds.count() == 1

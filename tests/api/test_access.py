import re
from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.test import Client
from django.utils import timezone

from ccilauction.api import tokens
from ccilauction.api.models import Scope, Token
from ccilauction.auctions import throttle
from ccilauction.audit.models import Entry
from ccilauction.members import links
from ccilauction.members.models import Person
from tests.api.calling import Pricer
from tests.api.routes import OPERATIONS
from tests.support import auction, world
from tests.support.pages import text
from tests.support.signing_in import client_for

BIDS = {"bids": [{"pool": "A", "units": 5, "price": "-9000.00"}]}
BODIES = {"place_bids": BIDS, "preview_bids": BIDS, "amend_bid": {"units": 5, "price": "-9000.00"}}
WRITES = {name for name, (method, _) in OPERATIONS.items() if method != "GET"}


def call_everything(pricer, found, **changes):
    values = {"case_id": found.case.pk, "round_id": found.round.pk, "key": found.notice.key, "reference": "3.1"}
    answers = {}
    for name, (method, path) in OPERATIONS.items():
        throttle._buckets.clear()
        with transaction.atomic():
            answers[name] = pricer.call(method, path.format(**values | {"code": "A"} | changes), BODIES.get(name, ""))
            transaction.set_rollback(True)
    return answers


def statuses(answers):
    return {name: answer.status_code for name, answer in answers.items()}


def test_each_kind_of_caller_reaches_its_operations_and_no_others(cast):
    found, dealer = world.World(cast), cast.dealers["P"]
    everything = dict.fromkeys(OPERATIONS, 200)
    for person in (dealer, cast.supervisor):
        assert statuses(call_everything(Pricer(person), found)) == everything
    assert statuses(call_everything(Pricer(dealer, Scope.READ), found)) == everything | dict.fromkeys(WRITES, 403)

    nothing = dict.fromkeys(OPERATIONS, 404) | {"list_cases": 200}
    for pricer in (Pricer(cast.outsider), Pricer(cast.dealers["X"]), Pricer(dealer, Scope.DRILL)):
        assert statuses(call_everything(pricer, found)) == nothing
        assert pricer.get("/cases") == []
    assert statuses(call_everything(Pricer(dealer), found, case_id=10**30, round_id=10**30)) == nothing

    stranger = Pricer(dealer)
    for stranger.client in (Client(), client_for(dealer), Client(headers={"Authorization": "Bearer ccil_guess"})):
        assert set(statuses(call_everything(stranger, found)).values()) == {401}


def test_no_answer_holds_a_reserve_or_anything_of_a_rival(cast):
    def figures(member):
        answers = call_everything(Pricer(cast.dealers[member]), found)
        assert all("no-store" in answer["Cache-Control"] for answer in answers.values())
        words = " ".join(answer.content.decode() for answer in answers.values())
        # Digests, keys and times are random, and could hold any digits.
        words = re.sub(r'"([0-9a-f-]{32,}|\d{4}-\d\d-\d\dT[^"]*)"', "", words)
        return {re.sub("[.,]", "", number) for number in re.findall(r"\d[\d,.]*", words)}, words

    def digits(*planted):
        return {re.sub(r"\D", "", str(figure)) for figure in planted}

    found = world.World(cast)
    rival = digits(*world.RIVAL_PRICES, world.RIVAL_UNITS, world.RIVAL_EXPECTATION, world.RIVAL_PREFUNDING)
    for _ in ("round 2 open", "auction over"):
        seen, words = figures("P")
        assert not seen & (rival | digits(*world.RESERVES))
        assert not re.search(r'"Q"|member:Q|dealer-Q|delta_p|factor|cut_off_price', words)
        # The same search does find them where they belong.
        assert rival <= figures("Q")[0] and not figures("Q")[0] & digits(*world.RESERVES)
        if not found.round.closed_at:
            auction.close(found.round)


@pytest.mark.parametrize("end", ["expired", "revoked", "barred", "started afresh"])
def test_a_token_stops_working(cast, end):
    dealer = cast.dealers["P"]
    pricer = Pricer(dealer)
    pricer.get("/cases")
    match end:
        case "expired":
            Token.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
        case "revoked":
            client_for(cast.supervisor).post(f"/tokens/{Token.objects.get().pk}/revoke/")
        case "barred":
            Person.objects.filter(pk=dealer.pk).update(is_active=False)
        case _:
            links.invite("administrator", dealer)
    assert pricer.call("GET", "/cases").json()["code"] == "no_token"


def test_a_token_is_shown_once_and_never_stored(cast):
    client, terms = client_for(cast.dealers["P"]), {"name": "Pricer", "scope": "drill", "days": 30}
    assert "from 1 to 365 days" in text(client.post("/tokens/new/", terms | {"days": 366}))
    secret = re.search(r"ccil_[\w-]+", text(client.post("/tokens/new/", terms)))[0]
    assert tokens.find(secret).scope == Scope.DRILL
    assert "already have a token of this name" in text(client.post("/tokens/new/", terms))
    assert secret[5:] not in str([*Token.objects.values(), *Entry.objects.values(), text(client.get("/tokens/"))])


def test_only_its_owner_and_the_desks_supervisor_see_or_revoke_a_token(cast):
    tokens.issue(cast.dealers["Q"], "Q's pricer", Scope.BID, 1)
    tokens.issue(cast.dealers["P"], "P's pricer", Scope.BID, 1)
    rival, own = Token.objects.order_by("pk")
    assert "Q's pricer" not in text(client_for(cast.supervisor).get("/tokens/"))
    assert client_for(cast.supervisor).post(f"/tokens/{rival.pk}/revoke/").status_code == 404
    assert client_for(cast.colleague).post(f"/tokens/{own.pk}/revoke/").status_code == 404
    cast.colleague.is_simulated = True
    for person in (cast.dmc, cast.officer, cast.auditor, cast.administrator, cast.colleague):
        with pytest.raises(PermissionDenied):
            tokens.issue(person, "Pricer", Scope.READ, 1)


def test_the_reference_loads_nothing_from_another_site(client):
    addresses = re.findall(r'(?:src|href)="(.*?)"', client.get("/api/v1/docs").content.decode())
    assert addresses and all(address.startswith(("/static/", "/api/")) for address in addresses)
    assert client.get("/api/v1/openapi.json").json()["info"]["version"] == "1"

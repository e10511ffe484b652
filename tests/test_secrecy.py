"""Secrets are planted, and then everything that a person can fetch or is pushed is searched for them."""

import io
import re
import zipfile
from html import unescape
from urllib.parse import urljoin

import pytest
from django.db import transaction

from ccilauction.auctions import held
from ccilauction.core import push
from ccilauction.members.models import Role
from ccilauction.resolution import allocation, appropriation, recovery
from ccilauction.resolution.models import Statement
from tests.support import auction, pages, routes, world
from tests.support.cast import rs
from tests.support.resolving import call_shortfall, settle, state, take, tomorrow
from tests.support.signing_in import client_for

PRICES = (*world.RIVAL_PRICES, "-8,111.11")
RIVAL = (*PRICES, world.RIVAL_PREFUNDING, f"{world.RIVAL_UNITS:,}", f"{world.RIVAL_EXPECTATION:,}")
# P's own VWAP less each reserve. Either would give the reserve away.
DELTA_P = ("1,876.54", "4,254.76")


def spellings(figure):
    grouped = figure.lstrip("-")
    plain = grouped.replace(",", "")
    return re.compile(
        rf"(?<![\w.,/-])-?({'|'.join(map(re.escape, {grouped, plain, plain.replace('.', '')}))})(?![\w/-])"
    )


def readable(response):
    content = response.content
    if content.startswith(b"PK"):
        workbook = zipfile.ZipFile(io.BytesIO(content))
        content = b"".join(workbook.read(name) for name in workbook.namelist() if "theme" not in name)
    return content.decode() + str(response.headers)


def crawl(person, planted):
    """Every route of the person's role, and every link and download that those lead to."""
    client, seen, table = client_for(person), {}, routes.table()

    def visit(url):
        queue = [url]
        while queue:
            url = queue.pop()
            # An official has many more pages. Other cases hold no secret, and a workbook holds what its CSV does.
            elsewhere = re.match(r"/cases/\d", url) and not url.startswith(planted.case.url())
            if not person.at_desk and elsewhere:
                continue
            skipped = url.startswith(("/static/", "/sign-in/", "/admin/")) or ("xlsx" in url and not person.at_desk)
            if url not in seen and not skipped:
                response = client.get(url, follow=True)
                seen[url] = readable(response)
                links = (
                    re.findall(r'(?:href|hx-get)="([/?][^"#]*)', seen[url])
                    if "html" in response["Content-Type"]
                    else []
                )
                queue += [urljoin(url, unescape(link)) for link in links]

    visit("/")
    for name, route in table.items():
        if person.role in route.roles and not (route.post or route.elsewhere):
            with transaction.atomic():
                visit(route.url(name, planted))
                transaction.set_rollback(True)
    return seen


def leaks(texts, figures, names=()):
    patterns = {figure: spellings(figure) for figure in figures} | {name: re.compile(name) for name in names}
    return {
        (where, secret) for where, text in texts.items() for secret, found in patterns.items() if found.search(text)
    }


@pytest.fixture
def frames(monkeypatch):
    sent = []
    monkeypatch.setattr(push, "_after_commit", lambda groups, message: sent.append((groups, str(message))))
    return sent


def finish(planted):
    """Q wins most, P misses a call and takes units that Q won, and the case runs on to a recovery."""
    cast, case = planted.cast, planted.case
    held.decide_telephoned(cast.checker, planted.telephoned, approve=True)
    auction.close(planted.round)
    take(cast, case, allocation.Terms({"A": rs("-10,000")}))
    call_shortfall(cast, case, missed_by="P")
    take(cast, case, allocation.Terms())
    settle(cast, case, Q=rs("5,55,555.55"))
    take(cast, case, appropriation.Terms(tomorrow()))
    take(cast, case, recovery.Terms(rs("1,00,000")))


def test_a_member_finds_no_reserve_and_nothing_of_a_rival(cast, frames):
    planted, rivals = world.World(cast), [f"Testbank {code}" for code in "QRST"] + ["Dealer-Q", "dealer-Q"]
    secrets = [*world.RESERVES, *RIVAL, *DELTA_P]
    during = crawl(cast.supervisor, planted)
    assert leaks(during, secrets, rivals) == set()
    assert leaks(during, ["-9,000.00"]), "the search must be able to find a price"

    finish(planted)
    own_debit = state(planted.case).sharing.debits.by_member
    after = crawl(cast.dealers["P"], planted)
    assert any("download=" in url and url.endswith(".xlsx") for url in after)
    assert own_debit["Q"] != own_debit["P"]
    assert leaks(after, [*secrets, "5,55,555.55"], rivals) == set()

    mine = {push.members(planted.case.pk), push.desk(planted.case.pk, cast.members["P"].pk)}
    heard = {index: text for index, (groups, text) in enumerate(frames) if mine & set(groups)}
    assert any("Ten minutes remain" in text for text in heard.values())
    assert leaks(heard, secrets, rivals) == set()

    rivals_statement = Statement.objects.filter(member__code="Q").last()
    assert client_for(cast.dealers["P"]).get(planted.case.url("statement", rivals_statement.pk)).status_code == 404


@pytest.mark.parametrize("role", [Role.OFFICER, Role.AUDITOR])
def test_before_the_cut_off_the_clearing_house_finds_no_live_price(cast, role):
    seen = crawl(cast.by_role()[role], world.World(cast))
    assert leaks(seen, [world.RIVAL_PRICES[1], "-9,000.00", world.RESERVES[1]]) == set()
    assert bool(leaks(seen, [world.RIVAL_PRICES[0]])) == (role == Role.OFFICER), "an auditor waits for the last round"


def test_the_dmc_finds_no_bid_until_the_last_round_and_never_a_name(cast):
    planted = world.World(cast)
    assert leaks(crawl(cast.dmc, planted), [*world.RESERVES, *PRICES]) == set()
    finish(planted)
    seen = {url: text for url, text in crawl(cast.dmc, planted).items() if url.startswith(planted.case.url())}
    # Choosing a hedge's counterparty lists the membership, which says nothing of who bid.
    seen = {url: text for url, text in seen.items() if not url.endswith("/deal/")}
    assert leaks(seen, [world.RIVAL_PRICES[0]])
    assert leaks(seen, [], [*(f"Testbank {code}" for code in "PQRSTU"), "FPI01", r'row" class="text">[P-U]<']) == set()


def test_a_bid_under_the_reserve_is_answered_like_any_other(cast):
    case = cast.declare()
    cast.pool(case)
    running = auction.start_round(cast, case, {"A": "-7.50"})
    answers = []
    for member, price in (("R", "-7.49"), ("S", "-7.51")):
        ticket = {"round": running.pk, "key": "k", "verb": "place", "pool": "A", "units": "5", "price": price}
        client = client_for(cast.dealers[member])
        said = [
            client.post(case.url("ticket"), ticket | {"stage": stage}, HTTP_HX_REQUEST="1") for stage in ("", "confirm")
        ]
        answers.append([(page.status_code, re.sub(r"\d", "0", pages.text(page))) for page in said])
    assert answers[0] == answers[1]
    auction.close(running)
    assert pages.table(client_for(cast.dealers["S"]).get(case.url("room")), "allotment")[0][-1] == "Not allotted"


def test_a_rank_and_a_debit_wait_for_the_last_round(cast):
    planted = world.World(cast)
    room = client_for(cast.by_role()[Role.DEALER]).get(planted.case.url("room"))
    assert pages.table(room, "result")[0][-2:] == ["–", "–"]
    assert "would be used" not in pages.text(room)


def test_a_price_crosses_the_channel_layer_only_encrypted(cast, monkeypatch, django_capture_on_commit_callbacks):
    async def deliver(groups, message):
        sent.append(message)

    case, sent = cast.declare(), []
    cast.pool(case)
    running = auction.start_round(cast, case, {"A": "-9"})
    monkeypatch.setattr(push, "_deliver", deliver)
    with django_capture_on_commit_callbacks(execute=True):
        auction.bid(cast, running, "P", 5, "-7.77")
    assert any("7.77" in push.unseal(message["sealed"]) for message in sent)
    assert "7.77" not in str(sent)

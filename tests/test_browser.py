"""Whole auctions in Chromium, through the real server, its sockets and Celery."""

import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect

from ccilauction.site.storage import DATABASE_FILE
from tests.support import auction
from tests.support.browser import serious, serving
from tests.support.cast import Cast

pytestmark = [pytest.mark.chromium, pytest.mark.process]
RESERVE, RIVAL_PRICE = "8.37", "7.19"
BLOCKED_SOCKETS = """WebSocket = class extends EventTarget {
  constructor() { super(); setTimeout(() => this.onclose?.({ code: 1006 }), 50); }
  close() {}
}"""


def seed():
    cast = Cast()
    case = cast.declare()
    cast.pool(case)
    auction.start_round(cast, case, {"A": f"-{RESERVE}"})


def bid(page, units, price):
    ticket = page.locator("#ticket")
    ticket.get_by_label("Units").fill(units)
    ticket.get_by_label("Price per unit").fill(price)
    ticket.get_by_role("button", name="Review").click()
    expect(ticket).to_contain_text("The clearing house pays you")
    ticket.get_by_role("button", name="Confirm").click()
    expect(page.locator("#receipt")).to_contain_text(f"{units} units of pool A")


def bring_cut_off_forward(folder):
    """No page can shorten a live window. Nothing tells the server: its sweep must find the round due."""
    with closing(sqlite3.connect(folder / "data" / DATABASE_FILE, timeout=30)) as database, database:
        database.execute("UPDATE auctions_round SET cut_off_at = datetime('now', '+2 seconds')")


def seconds_left(page):
    *hours, minutes, seconds = map(int, page.locator(".countdown").inner_text().split(":"))
    return sum(hours) * 3600 + minutes * 60 + seconds


def test_two_dealers_bid_and_an_official_watches_celery_close_the_round(tmp_path):
    with serving(tmp_path, "tests.test_browser:seed") as site:
        dealer, colleague, officer = map(site.page, ("dealer-P", "colleague-P", "officer"))
        frames = []
        dealer.on("websocket", lambda socket: socket.on("framereceived", lambda frame: frames.append(frame)))

        # The rival's proxy blocks websockets, and its computer is three days out, in another time zone.
        rival = site.page("dealer-R", timezone_id="America/Los_Angeles")
        rival.add_init_script(BLOCKED_SOCKETS)
        rival.add_init_script("{ const now = Date.now; Date.now = () => now() + 3 * 86400e3; }")
        for page in (dealer, colleague, rival):
            page.goto("/cases/1/room/")
        officer.goto("/cases/1/rounds/")
        expect(dealer.locator("#connection")).to_have_text("Live")
        expect(rival.locator("#connection")).to_contain_text("checking every 3 seconds")
        expect(officer.locator("#connected")).to_have_text("2 of 7")
        assert 3000 < seconds_left(rival) <= 3600
        assert rival.locator("#clock .hint").first.inner_text() == dealer.locator("#clock .hint").first.inner_text()

        colleague.get_by_label("Units").fill("12")
        bid(dealer, "100", "-7.00")
        bid(rival, "90", f"-{RIVAL_PRICE}")
        expect(colleague.locator("#bid-1\\.1")).to_contain_text("−7.00")
        expect(colleague.locator("#table-pools tbody")).to_contain_text("100Covered")
        expect(colleague.get_by_label("Units")).to_have_value("12")
        expect(colleague.get_by_label("Units")).to_be_focused()
        expect(officer.locator("#bidders")).to_have_text("2 of 7")
        assert RIVAL_PRICE not in officer.locator("main").inner_text()

        dealer.get_by_role("link", name="Amend bid 1.1").click()
        expect(dealer.locator("#ticket")).to_contain_text("Amend bid 1.1")
        bid(dealer, "110", "-6.90")
        expect(colleague.locator("#live-bids tbody th")).to_have_text(["2.1"])
        officer.get_by_role("link", name="Announce").click()
        officer.get_by_label("Announcement").fill("<b>Last orders</b>")
        officer.get_by_role("button", name="Review").click()
        officer.get_by_role("button", name="Post to everyone").click()
        for page in (dealer, rival):
            expect(page.locator("#announcements")).to_contain_text("<b>Last orders</b>")
        assert serious(dealer) == []

        officer.goto("/cases/1/losses/")
        bring_cut_off_forward(tmp_path)
        expect(dealer.locator("#meaning")).to_contain_text("You won 110 units")
        expect(rival.locator("#meaning")).to_contain_text("You won 50 units")
        expect(rival.locator("#debit")).to_contain_text("would be used")
        expect(officer.locator(".tiles")).to_contain_text("₹1,118.50")

        assert sum('"type": "ticket"' in frame for frame in frames) >= 1
        assert not [text for text in (*frames, dealer.content()) if RESERVE in text or RIVAL_PRICE in text]
        assert site.errors == []


def test_a_bid_whose_socket_goes_deaf_is_posted_and_counts_once(tmp_path):
    with serving(tmp_path, "tests.test_browser:seed") as site:
        dealer = site.page("dealer-P")

        def swallow_answers(socket):
            server = socket.connect_to_server()
            server.on_message(lambda _: None)

        dealer.route_web_socket("**/ws/**", swallow_answers)
        dealer.goto("/cases/1/room/")
        expect(dealer.locator("#connection")).to_have_text("Live")
        bid(dealer, "10", "-7")
        expect(dealer.locator("#receipt")).to_contain_text("Receipt 1")
        expect(dealer.locator("#live-bids tbody tr")).to_have_count(1)

        bid(dealer, "11", "-7")
        expect(dealer.locator("#live-bids tbody th")).to_have_text(["2.1", "1.1"])

        dealer.get_by_label("Units").fill("2.5")
        dealer.get_by_label("Price per unit").fill("-7")
        dealer.get_by_role("button", name="Review").click()
        expect(dealer.locator("#ticket")).to_contain_text("a unit cannot be split")
        expect(dealer.get_by_label("Units")).to_have_value("2.5")
        assert site.errors == []

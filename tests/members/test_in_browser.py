"""From an invitation to a token and a timeout, in Chromium and under the real content security policy."""

import base64
import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect

from ccilauction.site.storage import DATABASE_FILE
from tests.members.browsing import PASSWORD, Phone
from tests.support import auction
from tests.support.browser import serious, serving
from tests.support.cast import Cast

pytestmark = [pytest.mark.chromium, pytest.mark.process]


def seed():
    cast = Cast()
    cast.pool(case := cast.declare())
    auction.start_round(cast, case, {"A": "-11.25"})


def press(page, label, /, **typed):
    """Fill in the page, and press a button. Every page on the way is scanned."""
    assert serious(page) == []
    for field, value in typed.items():
        page.fill(f"[name='{field}']", value)
    page.get_by_role("button", name=label, exact=True).or_(page.get_by_role("link", name=label, exact=True)).click()
    page.wait_for_load_state()


def join(site):
    office, dealer = site.page("administrator"), site.page()
    office.goto("/admin/members/person/")
    office.get_by_role("row").filter(has_text="dealer-P").get_by_role("link", name="Invite").click()
    press(office, "Invite")
    dealer.goto(office.inner_text("#link"))
    press(office, "Back to people")
    press(dealer, "Set the password", new_password1=PASSWORD, new_password2=PASSWORD)
    press(dealer, "Sign in", username="dealer-P", password=PASSWORD)
    phone = Phone(base64.b32decode(dealer.inner_text("#key").replace(" ", "")))
    press(dealer, "Use this app", code=phone.code())
    recovery_codes = dealer.locator("li code").all_inner_texts()
    press(dealer, "I have kept them")
    return office, dealer, recovery_codes


def try_out(reference, token):
    reference.click("button.authorize")
    reference.fill(".auth-container input", token)
    for button in (".auth-btn-wrapper .authorize", ".btn-done", "text=List Cases", ".try-out__btn", ".execute"):
        reference.click(button)
    return reference.inner_text(".live-responses-table")


def test_a_dealer_joins_issues_a_token_tries_it_and_is_warned_before_a_timeout(tmp_path):
    def age(field, minutes):
        with closing(sqlite3.connect(tmp_path / "data" / DATABASE_FILE, timeout=20)) as database, database:
            database.execute(f"UPDATE members_visit SET {field} = datetime('now', '-{minutes} minutes')")
        for page in (office, dealer):
            page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")

    with serving(tmp_path, "tests.members.test_in_browser:seed") as site:
        office, dealer, recovery_codes = join(site)
        press(dealer, "API")
        press(dealer, "Issue a token")
        age("signed_in_at", 11)
        press(dealer, "Issue it", name="Pricer")
        press(dealer, "Confirm", **{"identity-password": PASSWORD, "identity-code": recovery_codes[0]})
        token = dealer.inner_text("#token")
        press(dealer, "I have kept it")
        press(dealer, "reference")
        assert "CASE-1" in try_out(dealer, token)

        dealer.goto("/cases/1/room/")
        dealer.fill("#ticket [name=units]", "12")
        age("active_at", 29)
        expect(office.locator("#idle-warning")).to_be_visible()
        dealer.get_by_role("button", name="Stay signed in").click()
        expect(dealer.locator("#idle-warning")).to_be_hidden()
        age("signed_in_at", 12 * 60 - 5)
        expect(dealer.locator("#absolute-warning")).to_be_visible()
        expect(dealer.locator("#ticket [name=units]")).to_have_value("12")
        assert site.errors == []

        age("active_at", 31)
        for page in (office, dealer):
            expect(page.get_by_text("You are signed out")).to_be_visible()
            expect(page.locator("main")).to_be_hidden()
        tab = dealer.context.new_page()
        tab.goto("/sign-in/")
        press(tab, "Sign in", username="dealer-P", password=PASSWORD)
        press(tab, "Sign in", code=recovery_codes[1])
        age("active_at", 0)
        dealer.fill("#ticket [name=price]", "-7")
        press(dealer, "Review")
        expect(dealer.locator("#review")).to_contain_text("₹84.00")

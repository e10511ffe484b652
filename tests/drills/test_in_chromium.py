"""The demo and a whole drill, through the real server, sockets and Celery."""

import re

import pytest
from playwright.sync_api import expect
from python_calamine import CalamineWorkbook

from tests.support.browser import serious, serving

pytestmark = [pytest.mark.chromium, pytest.mark.process]


def press(page, name):
    page.locator("main").get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def enter(site, persona):
    page = site.page()
    page.goto("/")
    press(page, f"Enter as {persona}")
    return page


def bid(dealer, pool, units, price):
    dealer.get_by_label("Pool", exact=True).select_option(pool)
    dealer.get_by_label("Units", exact=True).fill(units)
    dealer.get_by_label("Price per unit").fill(price)
    press(dealer, "Review")
    dealer.locator("#ticket button.primary", has_not_text="Review").click()
    expect(dealer.locator("#ticket")).to_contain_text("Receipt 1")


def test_a_visitor_tries_the_demo_then_directs_a_drill_from_set_up_to_report(tmp_path):
    with serving(tmp_path) as site:
        dealer, officer = enter(site, "dealer"), enter(site, "officer")
        visit_the_demo(dealer)
        direct_a_drill(officer, dealer)
        assert site.errors == []

        dealer.close()
        follow(officer, "Change persona")
        assert serious(officer) == []
        press(officer, "Start again")
        expect(officer.locator("main")).to_contain_text("Round 1 is open and other banks are bidding")
        press(officer, "Enter as dealer")
        expect(officer.locator("#demo-bar")).to_contain_text("Try ")
        assert officer.goto("/cases/3/room/").status == 404


def visit_the_demo(dealer):
    units, pool, price = re.search(r"Try (\d+) units of pool (\w) at (\S+),", dealer.inner_text("#demo-bar")).groups()
    bid(dealer, pool, units, price)
    dealer.click("#demo-cut-off")
    # Celery closes the round, and the result arrives with no reload.
    expect(dealer.locator("#table-allotment")).to_contain_text("Allotted", timeout=40_000)


def direct_a_drill(officer, dealer):
    follow(officer, "Drills")
    assert serious(officer) == []
    follow(officer, "Set up: A clean sale")
    officer.get_by_label("Clovehill Bank").select_option(label="The people of Cardamom Bank")
    officer.get_by_label("Rate shock").fill("10")
    officer.get_by_label("Seed").fill("3")
    assert serious(officer) == []
    press(officer, "Review")
    press(officer, "Start the drill")
    for step in ("Define the pools", "Sell pool C directly", "Set the reserves of round 1", "Open round 1"):
        press(officer, step)
    expect(officer.locator("#flash")).to_contain_text("Done: Open round 1")

    dealer.goto("/cases/3/room/")
    expect(dealer.locator("header")).to_contain_text("This is not a real default")
    press(officer, "Pause")
    expect(dealer.locator("main")).to_contain_text("The drill is paused.")
    press(officer, "Resume")
    bid(dealer, "A", "15", "-41,00,000")
    expect(officer.get_by_role("row", name="Cardamom Bank")).to_contain_text(re.compile(r"(\d:\d\d:\d\d.*){2}"))
    assert serious(officer) == []

    follow(officer, "A missed call")
    officer.get_by_label("Member").select_option(label="Gorsefield Bank (SIM-GORSE)")
    press(officer, "Plan it")
    press(officer, "Close round 1")
    expect(dealer.locator("#table-allotment")).to_contain_text("Allotted")
    follow(officer, "Play to the end")
    press(officer, "Play to the end")
    follow(officer, "Read the report")

    # It bid for 15 of its 24 units, at 41 lakh against a value of 40.8.
    expect(officer.locator("#table-members").get_by_role("row", name="Cardamom Bank")).to_contain_text("62.50−0.49")
    expect(officer.locator("#table-comparison")).to_contain_text("DRILL-1")
    assert serious(officer) == []
    with officer.expect_download() as download:
        follow(officer, "Download as Excel")
    with download.value.path().open("rb") as file:
        assert len(CalamineWorkbook.from_filelike(file).sheet_names) == 4
    follow(officer, "Calls")
    expect(officer.get_by_role("row", name="Missed")).to_contain_text("Gorsefield")

    follow(dealer, "Drill report")
    expect(dealer.locator("#table-findings")).to_contain_text("Bid for less than its expectation in pool B")
    expect(dealer.locator("main")).not_to_contain_text("Gorsefield")
    assert serious(dealer) == []

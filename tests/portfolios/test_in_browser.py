import pytest
from playwright.sync_api import expect

from ccilauction.portfolios import jobs
from tests.portfolios import house
from tests.support import auction
from tests.support.browser import serious, serving
from tests.support.cast import Cast

pytestmark = [pytest.mark.chromium, pytest.mark.process]


def seed():
    cast = Cast()
    for kind in ("curve", "fixings"):
        house.load(cast, kind)
    cast.declare("U")
    drill = cast.declare(is_drill=True)
    cast.pool(drill)
    auction.start_round(cast, drill, {"A": "-9"})


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("portfolio"), "tests.portfolios.test_in_browser:seed") as running:
        yield running


def press(page, name):
    page.get_by_role("button", name=name).click()


def test_a_long_trade_file_goes_through_celery_and_pools_update_on_a_colleagues_screen(site):
    officer, dmc = site.page("officer"), site.page("dmc")
    content = house.trades(*(f"T{serial},,P,,MIBOR,pay,50000000," for serial in range(2000)))
    assert len(content) > jobs.INLINE_BYTES
    officer.goto("/cases/1/portfolio/import/")
    officer.get_by_label("File", exact=True).set_input_files({"name": "t.csv", "mimeType": "", "buffer": content})
    press(officer, "Check the file")
    press(officer, "Import 2,000 rows")
    expect(officer.locator("main")).to_contain_text("Imported and valued.")
    officer.goto("/cases/1/pool-builder/")

    dmc.goto("/cases/1/pool-builder/")
    dmc.get_by_label("T0", exact=True).check()
    press(dmc, "Move the ticked trades")
    expect(officer.locator("#table-pools")).to_contain_text("Selected trades")
    expect(officer.locator("#live")).to_contain_text("1,999 trades in no pool")
    assert serious(dmc) == []
    dmc.goto("/cases/1/hedges/new/")
    assert serious(dmc) == site.errors == []


def test_a_dealer_pastes_cells_and_gets_one_receipt(site):
    dealer = site.page("dealer-P")
    dealer.goto("/cases/2/sheet/")
    dealer.get_by_label("Or paste cells").fill("A\t10\t(7.25)\nA\t5\t-7\tFPI01")
    dealer.get_by_label("Keep them").check()
    assert serious(dealer) == []
    press(dealer, "Review")
    expect(dealer.locator("#table-summary")).to_contain_text("The clearing house pays you ₹107.50")
    press(dealer, "Place 2 bids")
    expect(dealer.locator("#receipt")).to_contain_text("2 bids placed in round 1")
    assert site.errors == []

from datetime import date, timedelta

import pytest
from django.urls import reverse

from ccilauction.audit.models import Entry
from ccilauction.core import clock
from ccilauction.core.imports import importers
from ccilauction.members.models import Member, Position
from ccilauction.portfolios import books, jobs, tasks
from ccilauction.portfolios.models import Fixing, Holding, Job, Trade
from tests.portfolios import house
from tests.support import pages
from tests.support.cast import rs
from tests.support.signing_in import client_for

IN_ORDER = ("members", "constituents", "positions", "curve", "fixings", "holidays")
IN_ORDER += ("stress-losses", "initial-margins", "securities", "collateral")


@pytest.fixture
def officer(cast):
    return client_for(cast.officer)


def new(kind):
    return reverse("import-new", args=[kind])


def test_every_sample_imports_through_its_pages_and_again_adds_nothing(cast, officer):
    assert set(IN_ORDER) == set(importers())
    for kind in IN_ORDER:
        rows = house.sample(kind).count(b"\n") - 1
        first = house.confirm(officer, house.upload(officer, new(kind), house.sample(kind))).context["outcome"]
        for outcome, expected in ((first, (rows, 0, 0)), (house.load(cast, kind).outcome, (0, 0, rows))):
            assert outcome["is_imported"] and (outcome["new"], outcome["changed"], outcome["same"]) == expected, kind
    assert Holding.objects.get(member__code="ALDER", constituent=None).margin == rs("180,00,00,000")
    assert "OIS curve 12 rates, up to 18 Dec 2026" in pages.text(officer.get(reverse("imports")))


def test_what_is_stored_can_be_downloaded_and_imported_again_unchanged(cast, officer):
    house.sample_case(cast)
    for kind in ("members", "constituents", "curve", "fixings", "holidays"):
        download = officer.get(reverse("reference-data"), {"download": f"{kind}.xlsx"})
        outcome = house.upload(officer, new(kind), download.content).context["outcome"]
        assert outcome["same"] == outcome["rows"] > 0, kind


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_a_template_has_the_headings_and_no_row_to_import_by_mistake(officer, extension):
    template = officer.get(reverse("import-template", args=["members", extension]))
    assert "no rows under the headings" in pages.text(house.upload(officer, new("members"), template.content))


def test_a_preview_stores_nothing_shows_each_change_and_can_be_discarded(officer):
    preview = house.upload(officer, new("members"), b"code,name,contribution\nP,Testbank P,1234567\nNEW,=1+1,5")
    assert pages.table(preview, "changes") == [["P: contribution from ₹100.00 to ₹12,34,567.00"]]
    assert pages.table(preview, "sample")[0] == ["P", "Testbank P", "12,34,567.00"]
    house.confirm(officer, preview, "discard")
    assert "no longer waiting" in pages.text(house.confirm(officer, preview))
    assert not Member.objects.filter(code="NEW").exists()


def test_one_bad_row_refuses_the_file_and_every_bad_row_is_listed(officer):
    before = Position.objects.count()
    refused = house.upload(officer, new("positions"), b"date,member,gross\n1/6/26,P,5\n1/6/26,Z,5\n1/6/99,P,5")
    assert [row[:2] for row in pages.table(refused, "problems")] == [["3", "member"], ["4", "date"]]
    assert Position.objects.count() == before


def test_a_preview_that_has_gone_stale_is_shown_again_and_not_imported(cast, officer):
    preview = house.upload(officer, new("fixings"), b"date,rate\n1/6/26,5.5")
    house.load(cast, "fixings", b"date,rate\n1/6/26,5.4")
    again = house.confirm(officer, preview)
    assert "changed after your preview" in pages.text(again) and Fixing.objects.get().rate == 5_400_000
    house.confirm(officer, again)
    assert Fixing.objects.get().rate == 5_500_000


def test_only_its_uploader_confirms_a_file_and_an_administrator_sees_no_trades(cast, officer):
    preview = house.upload(officer, new("fixings"), b"date,rate\n1/6/26,5.5")
    assert "must be the one" in pages.text(house.confirm(client_for(cast.checker), preview))
    assert not Fixing.objects.exists()
    book = house.load_trades(cast, cast.declare(), "T1,,P,,MIOIS,pay,1000,5")
    administrator = client_for(cast.administrator)
    assert administrator.get(book.jobs.get().url()).status_code == 404
    assert administrator.get(new("collateral")).status_code == 403


def test_a_long_import_waits_for_a_worker_with_a_progress_bar_and_outlives_a_lost_one(cast, officer, monkeypatch):
    monkeypatch.setattr(jobs, "INLINE_BYTES", 0)
    monkeypatch.setattr(tasks.run_job, "delay", tasks.run_job)
    waiting = house.upload(officer, new("fixings"), house.sample("fixings"))
    url = waiting.context["job"].url()
    assert b"<progress" in waiting.content
    tasks.start_jobs()
    assert officer.get(url, headers={"HX-Request": "true"}).headers["HX-Refresh"] == "true"
    house.confirm(officer, officer.get(url))

    Job.objects.update(leased_until=clock.now() + timedelta(minutes=1), attempts=1)
    tasks.start_jobs()
    assert not Fixing.objects.exists()
    with clock.replaying(clock.now() + timedelta(minutes=2)):
        tasks.start_jobs()
    tasks.run_job(Job.objects.get().pk)
    assert Fixing.objects.count() == 137 and Entry.objects.filter(action="file.imported").count() == 1


def test_trades_are_valued_with_a_supplied_value_winning_and_its_difference_shown(cast, officer):
    case = house.sample_case(cast)
    trade = Trade.objects.get(reference="T1026")
    assert trade.value == rs("5,09,000") and 0 < trade.model_value - trade.value < rs(1000)
    page = officer.get(case.url("portfolio"))
    assert [row[:3:2] for row in pages.table(page, "differences")] == [["T1026", "5,09,000.00"]]
    assert [row[:2] for row in pages.table(page, "summary")] == [
        ["MIBOR", "24"], ["MIFOR", "4"], ["MIOIS", "2"], ["Total", "30"],
    ]  # fmt: skip
    assert "the file's own value is used for 6 trades" in pages.text(page)
    outcome = house.load(cast, "trades", book=books.book_of(case)).outcome
    assert (outcome["same"], Trade.objects.count()) == (30, 30)


def test_values_from_a_curve_long_before_the_default_are_pointed_out(cast, officer):
    house.load(cast, "curve", b"date,tenor,rate\n2026-06-19,10Y,6")
    for defaulter, day, is_old in (("X", "2026-06-22", False), ("V", "2026-06-23", True)):
        case = cast.declare(defaulter, default_date=date.fromisoformat(day))
        house.load_trades(cast, case, "T1,,P,,MIOIS,pay,100,1")
        assert ("Import a later curve" in pages.text(officer.get(case.url("portfolio")))) == is_old


def test_a_missing_fixing_stops_the_valuation_by_name_until_it_is_imported(cast, officer):
    case = cast.declare()
    house.load(cast, "curve")
    house.load(cast, "fixings", house.sample("fixings").replace(b"2026-12-16", b"2025-01-01"))
    preview = house.upload(officer, case.url("portfolio-import"), house.trades("T1,,P,,MIBOR,pay,10000000,"))
    said = pages.text(house.confirm(officer, preview))
    assert "imported, but not valued" in said and "fixings are missing for 16 Dec 2026" in said
    assert "Value the portfolio first" in pages.text(officer.get(case.url("pool-builder")))
    house.load(cast, "fixings")
    assert "is valued" in pages.text(pages.done(officer, case.url("portfolio-value"), {"curve_date": "2026-12-18"}))
    assert Trade.objects.get().value == Trade.objects.get().model_value != 0


def test_trades_need_known_parties_and_the_wrong_file_can_be_removed(cast, officer):
    case = cast.declare()
    rows = ("T1,,ZED,,MIOIS,pay,100,1", "T2,NOBODY,P,,MIOIS,pay,100,1", "T3,,X,,MIOIS,pay,100,1")
    refused = house.upload(officer, case.url("portfolio-import"), house.trades(*rows))
    assert [row[1] for row in pages.table(refused, "problems")] == ["counterparty", "account", "counterparty"]
    house.load_trades(cast, case, "T1,,P,,MIOIS,pay,100,1")
    pages.done(officer, case.url("pool-split"), {"units": "5"})
    pages.done(officer, case.url("portfolio-discard"))
    assert not (Trade.objects.exists() or case.pools.exists())


def test_only_a_drill_is_generated_or_shocked(cast, officer):
    case = cast.declare(is_drill=True)
    pages.done(officer, case.url("portfolio-generate"), {"trades": 50, "mifor": 0, "seed": 1})
    before = list(Trade.objects.values_list("value", "pv01"))
    pages.done(officer, case.url("portfolio-value"), {"shock_bp": 1})
    moved = sum(Trade.objects.values_list("value", flat=True)) - sum(value for value, _ in before)
    assert moved == pytest.approx(sum(pv01 for _, pv01 in before), rel=0.01)
    live = house.load_trades(cast, cast.declare(), "T1,,P,,MIOIS,pay,100,1")
    assert "Only a drill" in jobs.value(cast.officer, live, shock_bp=1).outcome["problems"][0]["cause"]

import io
import zipfile
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from ccilauction.sheets import writer
from ccilauction.sheets.kinds.bids import BIDS
from ccilauction.sheets.kinds.market import FIXINGS
from ccilauction.sheets.problems import SheetError
from ccilauction.sheets.reader import read

HEADINGS = ["pool", "units", "price"]


def workbook(sheets, change=lambda book: None, start=(0, 0)):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "default_date_format": "mm/dd/yy"}) as book:
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for number, row in enumerate(rows, start[0]):
                page.write_row(number, start[1], row)
        change(book)
    return content.getvalue()


def prices(content):
    return [row.price for row in read(BIDS, content).rows]


def test_numbers_text_and_calculated_formulas_are_read_without_binary_noise():
    rows = [HEADINGS, ["A", 1, 0.1 + 0.2], ["A", 1.0, "(6,12,500.00)"], ["A", 1, -1250000.5], ["A", 1]]
    content = workbook({"s": rows}, lambda book: book.worksheets()[0].write_formula(4, 2, "=C4*2", None, -2500001))
    assert prices(content) == [30, -61_250_000, -125_000_050, -250_000_100]


def test_excel_dates_and_percentages_do_not_depend_on_how_they_are_shown():
    rows = read(FIXINGS, workbook({"s": [["Date", "MIBOR"], [date(2026, 12, 3), 0.0548], [46360, 5.51]]})).rows
    assert [(row.date, row.rate) for row in rows] == [(date(2026, 12, 3), 5_480_000), (date(2026, 12, 4), 5_510_000)]


def test_a_problem_has_the_row_number_that_excel_shows():
    with pytest.raises(SheetError, match=r"line 7, column price: .*fraction of a paisa"):
        read(BIDS, workbook({"s": [HEADINGS, [], ["A", 1, -10.005]]}, start=(4, 2)))


@pytest.mark.parametrize(("value", "cause"), [(0, "never been calculated"), ("#N/A", "spreadsheet error #N/A")])
def test_a_formula_with_no_sound_result_is_not_read_as_zero(value, cause):
    def formula(book):
        book.worksheets()[0].write_formula(1, 2, "=X9", None, value)

    with pytest.raises(SheetError, match=cause):
        read(BIDS, workbook({"s": [HEADINGS, ["A", 1]]}, formula))


def test_the_sheet_that_holds_the_table_is_found_and_two_that_do_are_refused():
    first, second = ([HEADINGS, ["A", 1, price]] for price in (-1, -2))
    assert prices(workbook({"Notes": [["Hello"]], "Final": second})) == [-200]
    assert prices(workbook({"Draft": first, "Bids": second})) == [-200]
    assert prices(workbook({"Final": first, "Old": second}, lambda book: book.worksheets()[1].hide())) == [-100]
    with pytest.raises(SheetError, match="“Draft”, “Final” all hold bids"):
        read(BIDS, workbook({"Draft": first, "Final": second}))


def test_hidden_rows_are_read_and_said_to_be():
    def hide(book):
        book.worksheets()[0].set_row(1, options={"hidden": True})

    sheet = read(BIDS, workbook({"s": [HEADINGS, ["A", 1, -1]]}, hide))
    assert len(sheet.rows) == 1 and "hidden or filtered rows" in sheet.notes[0]


def test_an_error_cell_in_an_xls_file_is_pointed_out():
    fixtures = Path(__file__).parent / "fixtures"
    assert read(BIDS, (fixtures / "bids.xls").read_bytes()).notes == []
    assert "#N/A" in read(BIDS, (fixtures / "bids-with-an-error.xls").read_bytes()).notes[0]


def inflated():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (41 * 1024 * 1024))
    return content.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (inflated, "unpacks to more than 40 MB"),
        (lambda: workbook({"s": [HEADINGS]})[:-200], "damaged"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        (lambda: workbook({"s": [HEADINGS]}, lambda book: book.worksheets()[0].write("XFD1048576", 1)), "stray cells"),
        (lambda: workbook({"s": []}), "empty"),
    ],
    ids=["inflated", "cut short", "damaged xls", "a cell in the far corner", "empty"],
)
def test_a_workbook_that_cannot_be_opened_within_the_limits_is_refused(make, cause):
    with pytest.raises(SheetError, match=cause):
        read(BIDS, make())


WRITTEN = writer.Sheet(
    "Result: [all]",
    ["Name", "Amount", "Day"],
    [["=1+1", Decimal("-1250000.50"), date(2026, 12, 3)], ["@x", Decimal("99999999999999.99"), None]],
    banner="DRILL",
)


def test_a_written_workbook_has_real_numbers_and_dates_and_no_formula():
    content = writer.write_xlsx(WRITTEN)
    rows = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()
    assert rows[2:] == [["=1+1", -1250000.5, date(2026, 12, 3)], ["@x", "99999999999999.99", ""]]
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")


def test_a_written_csv_guards_text_and_leaves_negative_numbers_alone():
    lines = writer.write_csv(WRITTEN).decode("utf-8-sig").splitlines()
    assert lines == ["DRILL", "Name,Amount,Day", "'=1+1,-1250000.50,2026-12-03", "'@x,99999999999999.99,"]

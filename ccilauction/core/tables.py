"""Result tables. One definition gives the page, the CSV and the workbook, so all three keep the same secrets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from fractions import Fraction
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from ccilauction.core.clock import ist
from ccilauction.rules.money import rupees, shown
from ccilauction.sheets import writer
from ccilauction.sheets.wording import figure, grouped

DRILL_BANNER = "DRILL: not a real default"
_FORMATS: dict[str, tuple[Callable[[writer.Sheet], bytes], str]] = {
    "csv": (writer.write_csv, writer.CSV_TYPE),
    "xlsx": (writer.write_xlsx, writer.XLSX_TYPE),
}


class Kind(Enum):
    """MONEY and FINE take paise, and give rupees to two and four places. PERCENT takes a proportion."""

    TEXT = auto()
    TIME = auto()
    DAY = auto()
    WHOLE = auto()
    SIGNED = auto()
    MONEY = auto()
    FINE = auto()
    PERCENT = auto()
    DURATION = auto()

    @property
    def numeric(self) -> bool:
        return self not in (Kind.TEXT, Kind.TIME, Kind.DAY)

    def plain(self, value: Any) -> writer.Value:
        """The value as a spreadsheet holds it."""
        if value is None or isinstance(value, str):
            return value
        match self:
            case Kind.MONEY:
                return rupees(value)
            case Kind.FINE:
                return rupees(value, 4)
            case Kind.PERCENT:
                return shown(Fraction(value) * 100, 2)
            case Kind.DURATION:
                return shown(Fraction(round(value.total_seconds()), 60), 2)
            case Kind.TIME:
                return timezone.localtime(value).replace(tzinfo=None)
            case Kind.TEXT:
                return str(value)
        plain: writer.Value = value
        return plain

    def text(self, value: Any) -> str:
        if value is None:
            return "–"
        if self is Kind.TEXT or isinstance(value, str):
            return str(value)
        if self is Kind.MONEY:
            return figure(value)
        if self is Kind.TIME:
            return ist(value)
        if self is Kind.DURATION:
            seconds = round(value.total_seconds())
            return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        if self is Kind.DAY:
            return f"{value.day} {value:%b %Y}"
        number = Decimal(self.plain(value))  # type: ignore[arg-type]
        return ("+" if self is Kind.SIGNED and value > 0 else "") + grouped(number, writer.places(number))


@dataclass(frozen=True)
class Column:
    """Neighbours with the same `group` share a heading above their own."""

    label: str
    kind: Kind = Kind.TEXT
    group: str = ""


@dataclass(frozen=True)
class Cell:
    """A value with a link or a class on the page. Files hold the value alone."""

    value: Any
    url: str = ""
    css: str = ""


@dataclass(frozen=True)
class Table:
    """`key` is unique on its page. The first column names the row."""

    key: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    total: Sequence[Any] | None = None
    note: str = ""
    empty: str = "Nothing yet."


def columns(kind: Kind, *labels: str, group: str = "") -> list[Column]:
    return [Column(label, kind, group) for label in labels]


def unwrap(cell: Any) -> Any:
    return cell.value if isinstance(cell, Cell) else cell


def totals(rows: Sequence[Sequence[Any]], *summed: int) -> list[Any]:
    """A total row, with the exact sum of each column in `summed`."""
    width = len(rows[0]) if rows else 0
    return ["Total", *(sum(unwrap(row[i]) or 0 for row in rows) if i in summed else "" for i in range(1, width))]


def render_page(request: HttpRequest, template: str, context: Mapping[str, Any]) -> HttpResponse:
    """Render a page, or with `?download=KEY.csv` or `.xlsx`, one of the tables in its context."""
    if "download" not in request.GET:
        return render(request, template, context)
    key, _, extension = request.GET["download"].rpartition(".")
    table = next((table for table in _tables(context) if table.key == key), None)
    if table is None or extension not in _FORMATS:
        raise Http404
    return download(table, extension, context.get("case") or context.get("subject"))


def sheet(table: Table, *, drill: bool = False) -> writer.Sheet:
    units = {Kind.TIME: " (IST)", Kind.DURATION: " (minutes)"}
    header = [
        f"{column.group}: " * bool(column.group) + column.label + units.get(column.kind, "") for column in table.columns
    ]
    rows = [
        [column.kind.plain(unwrap(cell)) for column, cell in zip(table.columns, row, strict=True)]
        for row in (*table.rows, *([table.total] if table.total and table.rows else []))
    ]
    return writer.Sheet(table.title, header, rows, DRILL_BANNER if drill else "")


def download(table: Table, extension: str, case: Any = None) -> HttpResponse:
    write, content_type = _FORMATS[extension]
    name = slugify(f"{case.reference if case else ''} {table.key}")
    return attachment(write(sheet(table, drill=bool(case and case.is_drill))), f"{name}.{extension}", content_type)


def attachment(content: bytes, name: str, content_type: str) -> HttpResponse:
    disposition = content_disposition_header(True, name)
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})


def _tables(value: Any) -> Iterator[Table]:
    if isinstance(value, Table):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _tables(item)

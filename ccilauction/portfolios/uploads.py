"""What every page that takes a file shares: the field, the template, the guide to its columns and its problems."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import Http404, HttpResponse

from ccilauction.core.tables import Column, Kind, Table, columns, download
from ccilauction.sheets import layout
from ccilauction.sheets.problems import Problem
from ccilauction.sheets.wording import count


class SheetField(forms.FileField):
    def __init__(self, kind: layout.Kind[Any], **kwargs: Any) -> None:
        limits = f"CSV, TSV, xlsx or xls. At most {count(kind.max_rows, 'row')} and {kind.max_megabytes} MB."
        errors = {"required": "Choose a file.", "empty": "The file is empty."}
        widget = forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xlsm,.xls"})
        super().__init__(help_text=limits, error_messages=errors, widget=widget, **kwargs)
        self.kind = kind

    def validate(self, value: "UploadedFile[bytes] | None") -> None:
        super().validate(value)
        if value and (value.size or 0) > self.kind.max_bytes:
            raise forms.ValidationError(self.kind.too_large, code="too_large")


def template(kind: layout.Kind[Any], extension: str) -> HttpResponse:
    """Headings alone, as an example row that was left in would be read as a real one."""
    if extension not in ("csv", "xlsx"):
        raise Http404
    headings = [Column(column.name) for column in kind.columns]
    return download(Table(f"{kind.name}-template", kind.name, headings, []), extension)


def guide(kind: layout.Kind[Any]) -> Table:
    rows = [
        [column.name, "Yes" if column.required else "No", column.help, next(filter(None, examples), "")]
        for column, *examples in zip(kind.columns, *kind.examples, strict=True)
    ]
    note = "Columns may come in any order, under their usual names, and others are ignored. Dates have the day first."
    return Table("columns", "Columns", columns(Kind.TEXT, "Column", "Needed", "Holds", "Example"), rows, note=note)


def problem_table(problems: Sequence[Problem]) -> Table:
    # A line's number is a name, so it takes no digit grouping.
    rows = [[str(problem.line or "–"), problem.column or "–", problem.cause] for problem in problems]
    headings = [Column("Line"), Column("Column"), Column("Cause")]
    return Table("problems", count(len(problems), "problem"), headings, rows)

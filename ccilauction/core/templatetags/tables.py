"""`{% table result %}` draws a `Table`. Its view must answer through `render_page`, which serves the downloads."""

from collections.abc import Sequence
from html import escape
from itertools import groupby
from typing import Any

from django import template
from django.utils.safestring import SafeString

from ccilauction.core.tables import Cell, Column, Table

register = template.Library()

MAX_ROWS_ON_PAGE = 500


@register.inclusion_tag("core/_table.html", takes_context=True)
def table(context: template.Context, result: Table) -> dict[str, Any]:
    groups = [(name, len(list(run))) for name, run in groupby(column.group for column in result.columns)]
    query = context["request"].GET.copy()
    query.pop("download", None)
    return {
        "table": result,
        "groups": groups if any(name for name, _ in groups) else [],
        "body": _rows(result.columns, result.rows[:MAX_ROWS_ON_PAGE]),
        "foot": _rows(result.columns, [result.total] if result.total and result.rows else []),
        "left_out": max(len(result.rows) - MAX_ROWS_ON_PAGE, 0),
        # A review answers a post, and no link can fetch its tables again.
        "downloads": context["request"].method == "GET",
        "query": f"{query.urlencode()}&" if query else "",
    }


def _rows(columns: Sequence[Column], rows: Sequence[Sequence[Any]]) -> SafeString:
    # Built here, because the template engine takes ten times as long over a few thousand cells.
    styles = [(column.kind.text, "number" if column.kind.numeric else column.kind.name.lower()) for column in columns]
    html = []
    for row in rows:
        html.append("<tr>")
        for index, ((show, css), cell) in enumerate(zip(styles, row, strict=True)):
            if isinstance(cell, Cell):
                text, css = escape(show(cell.value)), f"{css} {escape(cell.css)}"
                text = f'<a href="{escape(cell.url)}">{text}</a>' if cell.url else text
            else:
                text = escape(show(cell))
            html.append(f'<td class="{css}">{text}</td>' if index else f'<th scope="row" class="{css}">{text}</th>')
        html.append("</tr>")
    return SafeString("".join(html))

"""The child process of `workbooks`: a workbook on standard input, its visible cells as JSON on standard output."""

import io
import json
import math
import re
import sys
import zipfile
from contextlib import suppress
from itertools import islice
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

_FORMULA = rb'<c (r="[A-Z0-9]+")(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v>%s</v>)?</c>'
_UNCALCULATED = rb'<c \1 t="str"><v>#UNCALCULATED!</v></c>'


def _with_errors_as_text(content: bytes) -> tuple[bytes, bool]:
    """Calamine reads #N/A as a blank, and a formula that Excel never worked out as a blank or a zero."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    never_opened = b'fullCalcOnLoad="1"' in parts.get("xl/workbook.xml", b"")
    hidden_rows = False
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        while parts:
            name, part = parts.popitem()
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                hidden_rows |= bool(re.search(rb'<row [^>]*hidden="(?:1|true)"', part))
                if b"<f" in part:
                    part = re.sub(_FORMULA % (b"0?" if never_opened else b""), _UNCALCULATED, part)
                part = part.replace(b' t="e"', b' t="str"')
            archive.writestr(name, part)
    return packed.getvalue(), hidden_rows


def _plain(value: object) -> object:
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    return value if is_number else str(value)


def _read(content: bytes, max_rows: int, max_columns: int) -> dict[str, Any]:
    hidden_rows = False
    if content.startswith(b"PK"):
        content, hidden_rows = _with_errors_as_text(content)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = []
    for about in workbook.sheets_metadata:
        if about.visible != SheetVisibleEnum.Visible or about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.width > max_columns:
            return {"refused": "wide"}
        if sheet.start:
            filled = ((line, row) for line, row in enumerate(sheet.iter_rows(), 1) if row.count("") < len(row))
            sheets.append((about.name, [(line, [*map(_plain, row)]) for line, row in islice(filled, max_rows)]))
    return {"sheets": sheets, "hidden_rows": hidden_rows}


def _main() -> None:
    memory, max_rows, max_columns = map(int, sys.argv[1:])
    # Windows has no such limits, and macOS refuses this one.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    content = sys.stdin.buffer.read()
    try:
        result = _read(content, max_rows, max_columns)
    except MemoryError:
        raise
    except BaseException as error:  # A panic in the library's Rust is not an Exception.
        locked = isinstance(error, PasswordError) or "EncryptedPackage".encode("utf-16-le") in content
        result = {"refused": "password" if locked else "large" if "Cell limit" in str(error) else "damaged"}
    sys.stdout.write(json.dumps(result))


if __name__ == "__main__":
    _main()

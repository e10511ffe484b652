"""`make tour`: open every kind of page of the demo as each persona, in light, dark and on a phone.

It reports serious axe findings, console errors and sideways overflow, and can keep a screenshot of each page.
"""

import argparse
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page

from tests.support.browser import Site, serious, serving

# A page is opened once for each side, by the first of its personas that finds a link to it.
PERSONAS = {"supervisor": "desk", "dealer": "desk", "dmc": "dmc"}
PERSONAS |= dict.fromkeys(("officer", "auditor", "administrator"), "house")
WIDE, PHONE = {"width": 1360, "height": 900}, {"width": 390, "height": 800}
# Files, and the API's reference, which is Swagger UI's page.
_SKIPPED = re.compile(r"download=|\.(csv|xlsx|json|txt|toml|yaml)$|^/static/|^/api/v1/|/template/")


def kind_of(path: str) -> str:
    """Pages that differ only in a row's id are one kind. The demo's two cases are at different stages."""
    case, rest = re.match(r"(/cases/\d+)?([^?]*)", path).groups("")
    return case + re.sub(r"/([0-9a-f-]{36}|\d+|[A-Z][A-Z0-9_-]*)(?=/)", "/N", rest)


def pages(page: Page, seen: set[str]) -> Iterator[str]:
    queue, own = ["/"], set[str]()
    while queue:
        path = queue.pop(0)
        kind = kind_of(path)
        is_hub = re.fullmatch(r"(/cases/\d+)?/", kind)
        if kind in (own if is_hub else seen) or _SKIPPED.search(path):
            continue
        own.add(kind)
        seen.add(kind)
        if "text/html" not in page.request.get(path).headers.get("content-type", ""):
            continue
        page.goto(path)
        links = page.eval_on_selector_all(
            "a[href]", "all => all.filter(a => a.host === location.host).map(a => a.href)"
        )
        queue += [link for link in (re.sub(r"^https?://[^/]+|#.*", "", link) for link in links) if link != "/"]
        yield path


def faults(page: Page, picture: str | None) -> Iterator[str]:
    for name, scheme, size in (("light", "light", WIDE), ("dark", "dark", WIDE), ("phone", "light", PHONE)):
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size(size)
        page.wait_for_timeout(150)
        if name != "phone":
            yield from (f"{name}: {found}" for found in serious(page))
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            yield f"{name}: {page.url} is wider than the window"
        if picture:
            page.screenshot(path=f"{picture}-{name}.png", full_page=True)
    page.set_viewport_size(WIDE)


def tour(site: Site, folder: Path | None) -> tuple[int, list[str]]:
    visited, found, seen = 0, [], {"desk": set[str](), "dmc": set[str](), "house": set[str]()}
    for persona in PERSONAS:
        page = site.page()
        page.goto("/demo/")
        page.click(f'button[formaction="/demo/as/{persona}/"]')
        for path in pages(page, seen[PERSONAS[persona]]):
            name = re.sub(r"\W+", "-", f"{persona}{kind_of(path)}").strip("-")
            found += faults(page, str(folder / name) if folder else None)
            visited += 1
        page.context.close()
    return visited, found + site.errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--screenshots", type=Path, metavar="DIR")
    folder = parser.parse_args().screenshots
    with tempfile.TemporaryDirectory() as data, serving(Path(data)) as site:
        visited, found = tour(site, folder)
    print(*found, f"{visited} pages, {len(found)} faults", sep="\n")
    sys.exit(bool(found))


if __name__ == "__main__":
    main()

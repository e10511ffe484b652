"""The real server in a process of its own, and Chromium pointed at it. Mark such tests `chromium` and `process`."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from bench.deployment import Web, clean_environment
from bench.services import free_port
from tests.support import migrated

AXE = (Path(__file__).parent.parent / "vendor" / "axe" / "axe.min.js").read_text()
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")
expect.set_options(timeout=20_000)


class Site:
    """`cookies` holds a session for every seeded person, by username."""

    def __init__(self, url, cookies, browser):
        self.url, self.cookies, self.browser = url, cookies, browser
        self.errors = []

    def page(self, username=None, **options):
        """A browser of its own for one person. What it logs as an error goes to `errors`."""
        context = self.browser.new_context(base_url=self.url, **{"viewport": {"width": 1360, "height": 900}} | options)
        if username:
            context.add_cookies([{"name": "ccilauction_session", "value": self.cookies[username], "url": self.url}])
        page = context.new_page()
        page.on("pageerror", lambda error: self.errors.append(f"{page.url}: {error}"))
        page.on("console", lambda message: self._logged(page, message))
        return page

    def _logged(self, page, message):
        # A refused form answers 422 by design, and Chromium logs every such answer.
        if message.type == "error" and "status of 422" not in message.text:
            self.errors.append(f"{page.url}: {message.text}")


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        path = os.environ.get("CHROMIUM") or shutil.which("chromium")
        arguments = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        browser = playwright.chromium.launch(executable_path=path, args=arguments)
        yield browser
        browser.close()


@contextmanager
def serving(folder, seed=None):
    """`seed` names a function, as `module:name`, that fills the database. With none, this is the demo."""
    port, cookies = free_port(), {}
    environment = clean_environment() | {"CCILAUCTION_DATA": str(folder / "data")}
    migrated.prepare(folder / "data", demo=not seed)
    if seed:
        seeding = [sys.executable, "-m", "tests.support.seeding", seed]
        cookies = json.loads(subprocess.run(seeding, env=environment, check=True, stdout=subprocess.PIPE).stdout)
    command = [sys.executable, "-m", "ccilauction", "serve" if seed else "demo", "--port", str(port)]
    server = Web(command, folder / "server.log", port, env=environment, cwd=folder)
    try:
        server.start()
        with chromium() as browser:
            yield Site(server.url, cookies, browser)
    finally:
        server.stop()


def serious(page):
    """What axe finds serious or critical on the page as it stands."""
    page.evaluate(AXE)
    found = page.evaluate("axe.run({resultTypes: ['violations'], preload: false})")["violations"]
    return [
        f"{page.url}: {violation['id']} at {violation['nodes'][0]['html'][:160]}"
        for violation in found
        if violation["impact"] in ("serious", "critical")
    ]

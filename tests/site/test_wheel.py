"""The package as a user gets it: built, installed outside the checkout, and run with no checkout in sight."""

import os
import re
import site
import subprocess
import sys
import venv
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest

from bench.deployment import ROOT, Web
from bench.services import free_port
from bench.waiting import until
from tests.members.browsing import PASSWORD
from tests.support import migrated

pytestmark = pytest.mark.process


class Installed:
    """A new virtual environment. It borrows this one's libraries, so that nothing is downloaded."""

    def __init__(self, folder):
        self.folder, self.environment = folder, {"PATH": os.environ["PATH"]}
        python, self.program = folder / "venv/bin/python", folder / "venv/bin/ccilauction"
        build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
        subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
        venv.create(folder / "venv", symlinks=True)
        install = [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index"]
        subprocess.run([*install, "--no-compile", *folder.glob("*.whl")], check=True, capture_output=True)
        self.packages = next(folder.glob("venv/lib/*/site-packages"))
        (self.packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))

    def run(self, *words, **more):
        options = {"env": self.environment | more, "cwd": self.folder, "capture_output": True, "text": True}
        return subprocess.run([self.program, *words], timeout=120, **options)

    @contextmanager
    def serving(self, command, data):
        port = free_port()
        words = [str(self.program), command, "--port", str(port), "--data", data]
        server = Web(words, self.folder / f"{command}.log", port, env=self.environment, cwd=self.folder)
        try:
            server.start()
            with httpx.Client(base_url=server.url, follow_redirects=True, timeout=60, trust_env=False) as browser:
                until(lambda: browser.get("/readyz").json()["worker"] == "ok", "Celery runs in the same process")
                yield browser
            assert '"errors"' not in server.log.read_text()
        finally:
            server.stop()


def post(browser, path, **data):
    return browser.post(path, data=data, headers={"X-CSRFToken": browser.cookies["ccilauction_csrf"]})


def loads_its_assets(browser, page):
    assets = set(re.findall(r'"(/static/[^"]+)"', page.text))
    return assets and all(browser.get(asset).status_code == 200 for asset in assets)


def files(folder):
    found = (path for path in Path(folder).rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found}


def test_the_wheel_runs_the_demo_and_the_plain_server(tmp_path):
    installed = Installed(tmp_path)
    wanted = files(ROOT / "ccilauction") | {name / f for name in ("templates", "static") for f in files(ROOT / name)}
    assert files(installed.packages / "ccilauction") == wanted

    # The plain server, below, migrates from the wheel's own files.
    migrated.prepare(tmp_path / "demo-data", demo=True)
    with installed.serving("demo", "demo-data") as browser:
        assert "/demo/as/dealer/" in browser.get("/").text
        room = post(browser, "/demo/as/dealer/")
        assert "New bid" in room.text and loads_its_assets(browser, room)
        assert loads_its_assets(browser, browser.get("/api/v1/docs"))
        post(browser, "/demo/as/auditor/")
        (tmp_path / "evidence.json").write_bytes(post(browser, "/cases/1/evidence/download/").content)
        key = browser.get("/evidence-key.txt").text.strip()
        assert installed.run("verify", "evidence.json", "--key", key).returncode == 0
    assert "holds demo data" in installed.run("serve", "--port", "0", "--data", "demo-data").stderr

    with installed.serving("serve", "real-data") as browser:
        assert browser.get("/demo/").status_code == 404 and loads_its_assets(browser, browser.get("/"))
        first = ("createsuperuser", "--data", "real-data", "--no-input", "--username", "asha", "--name", "Asha Test")
        assert installed.run(*first, DJANGO_SUPERUSER_PASSWORD=PASSWORD).returncode == 0
        assert post(browser, "/sign-in/", username="asha", password=PASSWORD).url.path == "/sign-in/code/"
        assert browser.get("/admin/").url.path == "/sign-in/"

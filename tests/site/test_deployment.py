import os
import re
import secrets
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.signing_in import client_for

ROOT = Path(__file__).parents[2]


@pytest.mark.process
def test_the_deployment_checks_are_clean_behind_tls(tmp_path):
    environment = {"PATH": os.environ["PATH"], "SITE_URL": "https://auction.example.test"}
    environment |= {"SECRET_KEY": secrets.token_urlsafe(50), "CCILAUCTION_DATA": str(tmp_path)}
    command = [sys.executable, "-m", "ccilauction", "check", "--deploy", "--fail-level", "WARNING"]
    done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.strip() == "System check identified no issues (0 silenced).", done.stderr


@pytest.mark.parametrize("address", ["/", "/sign-in/", "/admin/", "/nowhere/"])
def test_every_kind_of_page_has_the_strict_policy(cast, address):
    policy = client_for(cast.administrator).get(address)["Content-Security-Policy"]
    assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))
    assert "unsafe" not in policy and "*" not in policy


def test_no_template_has_what_the_policy_would_block():
    inline = re.compile(r"<style|\sstyle=|\s(on[a-z]+|hx-on[:\w-]*)=|<script(?![^>]*(src=|application/json))")
    templates = list((ROOT / "templates").rglob("*.html"))
    assert templates and [str(path) for path in templates if inline.search(path.read_text())] == []

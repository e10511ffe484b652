"""The commands of docker-compose.yml as plain processes, with one auction run through them."""

import json
import subprocess
import sys

import httpx
import psycopg
import pytest

from bench.deployment import ROOT, command, composed, deployment
from bench.faults_desks import browser_of
from bench.waiting import until

# Opens a round, and brings its cut-off forward when it is told to.
OFFICIALS = """
import json
from bench import faults_house as house
access, running = house.enrol(), house.start_round()
print(json.dumps([running.case_id, {name: vars(own) for name, own in access.items()}]), flush=True)
input()
house.cut_off_in(running, 1)
"""


@pytest.mark.process
@pytest.mark.postgres
@pytest.mark.redis
def test_an_auction_runs_through_the_commands_of_the_compose_file(tmp_path):
    def run(*words, **more):
        done = subprocess.run([sys.executable, *words], env=site.environment | more, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr + site.last_words()
        return done.stdout

    def pricer(bank):
        return run(ROOT / "docs/examples/pricer.py", site.web.url, str(case), CCILAUCTION_TOKEN=access[bank]["token"])

    with deployment({"METRICS_TOKEN": "scrape"}) as site:
        shell = [*command("migrate")[:3], "shell", "--no-imports", "--command", OFFICIALS]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(shell, env=site.environment, text=True, **pipes) as officials:
            case, access = json.loads(officials.stdout.readline())
            banks = [name for name, own in access.items() if own["token"]]
            assert all("Receipt 1" in pricer(bank) for bank in banks)
            officials.communicate("\n")

        with browser_of(site.web.url, access["auditor"]["session"]) as auditor:
            until(lambda: "Download the evidence" in auditor.get(f"/cases/{case}/evidence/").text, "Celery has closed")
            (tmp_path / "evidence.json").write_bytes(auditor.post(f"/cases/{case}/evidence/download/").content)
            key = auditor.get("/evidence-key.txt").text.strip()
            until(lambda: auditor.get("/readyz").json()["status"] == "ok", "every part is alive")
        assert "Pool A: won 1667, expected 1667" in pricer(banks[0])
        verdict = run("-m", "ccilauction", "verify", tmp_path / "evidence.json", "--key", key)
        assert "6 bids as receipted" in verdict and verdict.endswith("\nVERIFIED.\n")

        # Each bid came on a new connection, so either web worker may have counted it.
        metrics = httpx.get(f"{site.web.url}/metrics", headers={"Authorization": "Bearer scrape"}, trust_env=False)
        assert '_count{method="POST",route="/api/v1/rounds/<int:round_id>/bids",status="200"} 6.0' in metrics.text
        run("-c", composed("web")["healthcheck"]["test"][-1].replace("http://127.0.0.1:8000", site.web.url))
        assert "errors" not in site.web.log.read_text() + site.worker.log.read_text() + site.beat.log.read_text()

        with psycopg.connect(site.services.database_url) as database, pytest.raises(psycopg.IntegrityError):
            database.execute("INSERT INTO auctions_bid (price) VALUES (-73456789)")
        logged = site.services.postgres.log.read_text()
        assert "violates not-null" in logged and "73456789" not in logged

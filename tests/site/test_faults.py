import subprocess
import sys

import pytest

from bench.deployment import ROOT


@pytest.mark.process
@pytest.mark.postgres
@pytest.mark.redis
@pytest.mark.chromium
def test_a_round_survives_the_loss_of_postgres_the_web_workers_redis_and_the_closing_worker():
    done = subprocess.run([sys.executable, "-m", "bench.faults", "short"], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Killed the worker in mid-close" in done.stdout and "Every check held" in done.stdout

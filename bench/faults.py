"""`make faults`: bid steadily across a cut-off while each process of a deployment is killed in turn.

Everything runs on loopback, in processes that this run starts and stops. A round is a drill, so that its cut-off can
wait for a restart however slow the machine is. Drills and live cases take bids and close by the same code.
"""

import argparse
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

import django

from bench.deployment import Deployment, clean_environment, deployment
from bench.services import Unavailable
from bench.waiting import Failed, check

if TYPE_CHECKING:
    from bench.faults_trial import Trial


def no_fault(trial: "Trial") -> None:
    trial.cut_off()


def twice(name: str, trial: "Trial") -> None:
    trial.crash(name)
    trial.cut_off(without=name)
    trial.restart(name)


def long_outage(trial: "Trial") -> None:
    check(trial.crash("postgres", seconds=35) < 10, "bids are taken again within 10 s")
    trial.cut_off()


def redis_hangs(trial: "Trial") -> None:
    with trial.hanging("redis"):
        trial.cut_off()


def one_web_worker(trial: "Trial") -> None:
    trial.crash_one_web_worker()
    trial.cut_off()


def worker_in_mid_close(trial: "Trial") -> None:
    with trial.killing_worker_in_mid_close():
        trial.cut_off()


def no_worker(trial: "Trial") -> None:
    trial.cut_off(without="worker")
    trial.close_as_officer()
    trial.restart("worker")


def short(trial: "Trial") -> None:
    trial.crash("postgres")
    trial.crash("web")
    with trial.killing_worker_in_mid_close():
        trial.cut_off(without="redis")
        trial.restart("redis")


FAULTS: dict[str, Callable[["Trial"], None]] = {
    "none": no_fault,
    **{name: partial(twice, name) for name in ("postgres", "redis", "web", "worker", "beat")},
    "long-outage": long_outage,
    "redis-hangs": redis_hangs,
    "one-web-worker": one_web_worker,
    "mid-close": worker_in_mid_close,
    "no-worker": no_worker,
    "short": short,
}


def run(site: Deployment, names: list[str]) -> None:
    # This process plays the officials, so it needs the deployment's settings before it can import a model.
    for name in os.environ.keys() - clean_environment().keys():
        del os.environ[name]
    os.environ.update(site.environment, DJANGO_SETTINGS_MODULE="ccilauction.site.settings", LOG_LEVEL="ERROR")
    django.setup()
    trials = import_module("bench.faults_trial")
    with trials.stage(site) as stage:
        for name in names:
            print(f"{name}:", flush=True)
            with stage.trial() as trial:
                FAULTS[name](trial)
                trial.check()
        stage.check_logs()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.faults", description=__doc__.partition("\n")[0])
    parser.add_argument("faults", nargs="*", metavar="FAULT", help=f"any of: {', '.join(FAULTS)}")
    names = parser.parse_args().faults or [name for name in FAULTS if name != "short"]
    if unknown := [name for name in names if name not in FAULTS]:
        parser.error(f"there is no fault called {unknown[0]}. Choose from {', '.join(FAULTS)}.")
    started = time.monotonic()
    try:
        with deployment({"LOG_LEVEL": "DEBUG"}) as site:
            try:
                run(site, names)
            except Failed:
                print(site.last_words(), file=sys.stderr)
                raise
    except (Failed, Unavailable) as failure:
        sys.exit(f"FAILED: {failure}")
    print(f"Every check held, in {time.monotonic() - started:.0f} s.")


if __name__ == "__main__":
    main()

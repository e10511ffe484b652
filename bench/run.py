"""`make bench`: the product and its baselines in turn, on private services on loopback. The last line is JSON."""

import argparse
import asyncio
import json
import os
import resource
import statistics
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import django
import uvloop

from bench.deployment import Deployment, Web, command, deployment
from bench.services import descendants, free_port
from bench.waiting import check
from ccilauction.site.tuning import calm_collector

PARTS = ("rate", "burst", "push", "close", "other")
# Each figure with the least or the most that it may be.
TARGETS = {
    "bid_rate_vs_bare_view": (1.0, None),
    "burst_p99_ms": (None, 250),
    "lost_bids": (None, 0),
    "push_vs_bare_layer": (None, 1.5),
    "close_10k_seconds": (None, 1),
    "close_growth_10x": (None, 12),
    "burst_p99_beside_a_flood_ms": (None, 250),
    "slowest_page_ms": (None, 200),
    "largest_process_mb": (None, 500),
}
RATIOS = {
    "bid_rate_vs_bare_view": ("bids_per_second", "bare_view_per_second"),
    "push_vs_bare_layer": ("push_ms", "bare_push_ms"),
    "close_growth_10x": ("close_100k_seconds", "close_10k_seconds"),
}


async def measure(site: Deployment, bare_url: str, parts: list[str], runs: int) -> dict[str, Any]:
    from bench import house, trials

    clearing_house = await trials.sync(house.House)
    # The clients' own pauses for garbage would be counted against the server.
    calm_collector()
    trial, taken = trials.Trials(clearing_house, site.web.url, bare_url), defaultdict(list)

    def note(name: str, value: float) -> None:
        taken[name].append(value)
        print(f"{name}: {value:.3f}", flush=True)

    for _ in range(runs):
        if "rate" in parts:
            note("bare_view_per_second", await trial.bare_rate())
            note("bids_per_second", await trial.bid_rate())
        if "burst" in parts:
            note("burst_p99_ms", await trial.burst())
            note("burst_p99_beside_a_flood_ms", await trial.burst(flood=True))
            note("burst_p99_with_pages_ms", await trial.burst(pages=True))
        if "push" in parts:
            note("bare_push_ms", await trial.bare_push())
            note("push_ms", await trial.push())
        if "close" in parts:
            seconds, closed = await trials.sync(clearing_house.seconds_to_close, 10_000)
            note("close_10k_seconds", seconds)
            for page, milliseconds in (await trial.pages(closed)).items():
                note(f"page {page}", milliseconds)
            note("close_100k_seconds", (await trials.sync(clearing_house.seconds_to_close, 100_000))[0])
        if "other" in parts:
            note("sheet_rows_per_second", await trial.sheet_rate())
            note("postgres_inserts_per_second", await trials.sync(trials.postgres_insert_rate))

    found: dict[str, Any] = {name: statistics.median(values) for name, values in taken.items()}
    found |= {name: found[over] / found[under] for name, (over, under) in RATIOS.items() if over in found}
    found = {name: round(value, 3 if value < 10 else 1) for name, value in found.items()}
    if pages := {name[5:]: found.pop(name) for name in list(found) if name.startswith("page ")}:
        found |= {"page_ms": pages, "slowest_page_ms": max(pages.values())}
    return found | {"lost_bids": trial.lost, "receipts_checked": trial.receipts}


def peak_megabytes(site: Deployment) -> dict[str, int]:
    """The highest resident size of each server's largest process. Linux alone reports it."""
    peaks = {}
    for name, server in site.servers.items():
        assert server.process
        statuses = [Path(f"/proc/{pid}/status") for pid in (server.process.pid, *descendants(server.process.pid))]
        sizes = [status.read_text().partition("VmHWM:")[2].split()[:1] for status in statuses if status.exists()]
        peaks[name] = max((int(size[0]) // 1024 for size in sizes if size), default=0)
    return peaks


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, choices=range(1, 10))
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    options = parser.parse_args()
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most if 0 < most < 16_384 else 16_384, most))

    with deployment({"IDLE_MINUTES": "120"}) as site:
        os.environ.update(site.environment, DJANGO_SETTINGS_MODULE="ccilauction.site.settings")
        django.setup()
        from django.db import connection

        from bench.bare import Row

        with connection.schema_editor() as editor:
            editor.create_model(Row)
            settings = editor.connection.cursor().execute(
                "SELECT current_setting('fsync'), current_setting('synchronous_commit')"
            )
            check(settings.fetchone() == ("on", "on"), "PostgreSQL's durability is on")
        port = free_port()
        words = [word.replace("ccilauction.site.asgi", "bench.bare") for word in command("web", port)]
        bare = Web([*words, "--factory"], site.services.folder / "bare.log", port, env=site.environment)
        try:
            bare.start()
            with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
                found = runner.run(measure(site, bare.url, list(options.only), options.runs))
        except Exception:
            print(site.last_words(), bare.log.read_text()[-2000:], file=sys.stderr)
            raise
        finally:
            bare.stop()
        peaks = peak_megabytes(site)

    found |= {
        "peak_mb": peaks,
        "largest_process_mb": max(peaks.values()),
        "cores": os.cpu_count(),
        "runs": options.runs,
    }
    found["missed"] = [
        name
        for name, (least, most) in TARGETS.items()
        if name in found and (found[name] < least if most is None else found[name] > most)
    ]
    print(json.dumps(found))
    sys.exit(bool(found["lost_bids"]))


if __name__ == "__main__":
    main()

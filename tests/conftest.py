import os
import shutil

import pytest
from django.db import connection
from hypothesis import settings

from ccilauction.auctions import throttle
from ccilauction.core import append_only
from tests.support.cast import Cast

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

NEEDS = {
    "postgres": (os.environ.get("DATABASE_URL", "").startswith("postgres"), "DATABASE_URL names no PostgreSQL server"),
    "redis": (bool(os.environ.get("REDIS_URL")), "REDIS_URL is not set"),
    "chromium": (bool(os.environ.get("CHROMIUM") or shutil.which("chromium")), "Chromium is not installed"),
}


# These go through many pages or need no database. CI runs them on SQLite alone, to stay under ten minutes.
BROAD = (
    *("tests/test_permissions", "tests/test_secrecy", "tests/test_query_counts", "tests/resolution/test_branches"),
    *("tests/drills/", "tests/committee/", "tests/sheets/", "tests/calculator/", "tests/rules/"),
)
ON_BOTH = ("tests/drills/test_scenarios", "tests/sheets/test_bid_sheet")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        needs_services = any(map(item.get_closest_marker, ("postgres", "redis", "process")))
        if item.nodeid.startswith(BROAD) and not (item.nodeid.startswith(ON_BOTH) or needs_services):
            item.add_marker("broad")


def pytest_runtest_setup(item):
    for marker, (present, reason) in NEEDS.items():
        if item.get_closest_marker(marker) and not present:
            pytest.skip(reason)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"No test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def _unthrottled():
    throttle._buckets.clear()


@pytest.fixture
def cast(db):
    return Cast()


@pytest.fixture
def committed(transactional_db):
    """For tests that really commit. The flush afterwards needs the append-only guards out of its way."""
    append_only.install_guards()
    yield
    with connection.cursor() as cursor:
        for table in append_only.guarded_tables():
            if connection.vendor == "postgresql":
                cursor.execute(f"DROP TRIGGER IF EXISTS append_only ON {table}")
            else:
                cursor.execute(f"DROP TRIGGER IF EXISTS {table}_no_delete")

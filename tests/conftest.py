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

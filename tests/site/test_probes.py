import re
from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from django.db.migrations.recorder import MigrationRecorder
from prometheus_client.parser import text_string_to_metric_families

from bench.services import free_port
from ccilauction.core import clock
from ccilauction.site import metrics, tasks
from tests.support import auction
from tests.support.pages import text
from tests.support.signing_in import client_for


@pytest.fixture(autouse=True)
def no_redis(db, settings):
    settings.REDIS_URL = ""


def lost_database(*_):
    raise OperationalError


def test_a_lost_worker_or_redis_leaves_the_server_ready(client, settings):
    tasks.heartbeat()
    assert client.get("/readyz").json() == {"status": "ok", "database": "ok", "redis": "not used", "worker": "ok"}
    settings.REDIS_URL = f"redis://127.0.0.1:{free_port()}"
    with clock.replaying(clock.now() + timedelta(seconds=10)):
        response = client.get("/readyz")
    assert response.status_code == 200
    assert response.json() == {"status": "degraded", "database": "ok", "redis": "down", "worker": "down"}


def test_a_lost_or_unmigrated_database_does_not(client):
    with connection.execute_wrapper(lost_database):
        response = client.get("/readyz")
    assert (response.status_code, response.json()["database"]) == (503, "down")
    MigrationRecorder.Migration.objects.filter(app="site").delete()
    response = client.get("/readyz")
    assert (response.status_code, response.json()["database"]) == (503, "not migrated")


def test_officers_are_warned_while_no_worker_is_alive(cast):
    officer = client_for(cast.officer)
    assert b'hx-get="/worker-warning/"' in officer.get("/").content
    assert "No worker is running" in text(officer.get("/worker-warning/"))
    tasks.heartbeat()
    assert text(officer.get("/worker-warning/")) == ""
    with clock.replaying(clock.now() + timedelta(seconds=10)):
        assert "The last sign of one was at" in text(officer.get("/worker-warning/"))


def test_metrics_need_their_token(cast, settings):
    officer = client_for(cast.officer)
    assert officer.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    settings.METRICS_TOKEN = "scrape"
    assert officer.get("/metrics").status_code == 401
    assert officer.get("/metrics", headers={"Authorization": "Bearer scrap"}).status_code == 401


def test_metrics_name_routes_and_never_addresses(client, settings):
    def scrape():
        page = client.get("/metrics", headers={"Authorization": "Bearer scrape"}).content.decode()
        return page, {family.name: family.samples for family in text_string_to_metric_families(page)}

    settings.METRICS_TOKEN = "scrape"
    client.get("/cases/1/pools/SECRETPOOL/change/?price=SECRETPRICE")
    client.get("/SECRETPATH")
    client.post("/sign-in/", {"username": "SECRETNAME", "password": "wrong"})
    page, found = scrape()
    assert "SECRET" not in page and 'route="/cases/<int:case_id>/pools/<slug:code>/change/"' in page
    assert found["ccilauction_sign_in_failures"][0].value == 1
    assert found["ccilauction_worker_up"][0].value == 0
    with connection.execute_wrapper(lost_database):
        assert scrape()[1]["ccilauction_database_up"][0].value == 0


def test_metrics_tell_of_a_round_that_is_overdue(cast):
    def gauges():
        return re.findall(r"^ccilauction_rounds_(\w+) (\d)", metrics.exposition().decode(), re.M)

    cast.pool(case := cast.declare())
    running = auction.start_round(cast, case, {"A": "-11.25"})
    assert gauges() == [("running", "1"), ("overdue", "0")]
    auction.reach_cut_off(running)
    assert gauges() == [("running", "1"), ("overdue", "1")]
    auction.close(running)
    assert gauges() == [("running", "0"), ("overdue", "0")]

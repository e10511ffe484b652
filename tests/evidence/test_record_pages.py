import json

import pytest
from django.db import DatabaseError, connection, transaction

from ccilauction.auctions import reserves
from ccilauction.audit.models import Entry
from ccilauction.evidence.verifying import verify
from tests.evidence.playing import play
from tests.support.pages import table, text
from tests.support.signing_in import client_for
from tests.support.world import World


@pytest.fixture
def auditor(cast):
    return client_for(cast.auditor)


def everything(auditor, case):
    members = Entry.objects.filter(case_id=case.pk, action__startswith="bid.")
    pages = " ".join(text(auditor.get(case.url("record-entry", entry.pk))) for entry in members)
    return pages, auditor.get(case.url("record"), {"download": "record.csv"}).content.decode()


def test_an_auditor_filters_the_record(cast, auditor):
    case = play(cast)

    def found(**filters):
        return [row[1:3] + row[4:] for row in table(auditor.get(case.url("record"), filters), "record")]

    assert found(chain="member:T", words="ROUND 2") == [["Member T", "2", "bid.received", "Receipt 2 in round 2"]]
    assert len(found(action="reserve.approved", actor="officer")) == 3
    assert found(until="2020-01-01T00:00") == found(words="-720") == []
    assert len(found(since="2020-01-01T00:00")) == Entry.objects.filter(case_id=case.pk).count()
    assert "There is a problem" in text(auditor.get(case.url("record"), {"since": "soon", "words": "\0"}))
    assert [row[4] for row in table(auditor.get("/record/", {"actor": "auditor"}), "record")] == ["session.started"]


def test_bids_are_sealed_until_the_auction_is_over(cast, auditor):
    case = World(cast).case
    for shown in everything(auditor, case):
        assert "Sealed" in shown and not any(price in shown for price in ("-765432", "-876543", "-811111"))
    assert auditor.get(f"/record/{Entry.objects.filter(case_id=case.pk).last().pk}/").status_code == 404
    assert "waits until the auction is over" in text(auditor.post(case.url("evidence-download"), follow=True))
    assert "Verified" not in text(auditor.get(case.url("evidence"), {"check": ""}))


def test_a_cancelled_rounds_bids_stay_sealed(cast, auditor):
    for shown in everything(auditor, play(cast)):
        assert "-720" in shown and "-654321" not in shown


def test_the_export_is_recorded_as_a_look_and_matches_the_published_key(cast, auditor, client):
    case = play(cast)
    assert "Verified on this server" in text(auditor.get(case.url("evidence"), {"check": ""}))
    data = auditor.post(case.url("evidence-download")).content
    assert "that of the published key" in verify(data, client.get("/evidence-key.txt").content.decode().strip())[-1]
    assert reserves.looks(case).first().actor == "auditor"
    assert json.loads(data)["content"]["record"][-1]["action"] == "evidence.exported"


def test_a_drills_receipts_say_so_and_hold_only_the_members_own_chain(cast):
    case = cast.declare(is_drill=True)
    response = client_for(cast.dealers["P"]).get(case.url("signed-receipts"), {"download": ""})
    assert f"drill-{case.pk}-receipts-p.json" in response["Content-Disposition"]
    assert "DRILL: not a real default." in verify(response.content)


def test_the_database_refuses_to_change_the_record_and_a_change_behind_its_back_shows(cast, auditor):
    case = cast.declare()
    assert "Every entry matches" in text(auditor.post(case.url("record"), follow=True))
    entries = Entry.objects.filter(case_id=case.pk)
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        entries.update(actor="someone")
    postgres = connection.vendor == "postgresql"
    connection.cursor().execute(f"DROP TRIGGER {'append_only ON audit_entry' if postgres else 'audit_entry_no_update'}")
    entries.update(actor="someone")
    assert "broken at entry 1 of the chain “officials”" in text(auditor.post(case.url("record"), follow=True))

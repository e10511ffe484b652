import hashlib
import json
import subprocess
import sys
from copy import deepcopy
from functools import reduce
from operator import getitem

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from ccilauction.auctions import rounds
from ccilauction.auctions.models import Reserve, Seniority
from ccilauction.audit.digests import data_digest, reserve_digest
from ccilauction.cases.models import Scheme
from ccilauction.core import clock
from ccilauction.evidence import command
from ccilauction.evidence.export import evidence_file
from ccilauction.evidence.receipts import receipts_file
from ccilauction.evidence.verifying import verify
from tests.evidence.playing import KEY, bid_of, close, difference, dumped, entry_of, play, rechain, resigned
from tests.support import auction


@pytest.fixture
def case(cast):
    return play(cast)


@pytest.mark.parametrize("scheme", Scheme)
def test_an_honest_file_verifies(cast, scheme):
    findings = verify(evidence_file(play(cast, scheme=scheme)), KEY)
    assert "19 bids as receipted, in 2 rounds, and none late." in findings
    assert "2 allotments and 6 ranks recomputed." in findings


def test_the_file_shows_the_bids_and_reserves_but_not_a_cancelled_rounds_bids(case):
    data = evidence_file(case)
    content = json.loads(data)["content"]
    assert {"units": 16, "price": -720, "allotted": 16}.items() <= bid_of(content, "Q", "1.1").items()
    assert [reserve["price"] for reserve in content["reserves"]] == [-900, -1125, -1519]
    assert b"-654321" not in data and "salt" not in entry_of(content, "member:P", "bid.received")


def withhold(content):
    entry = entry_of(content, "member:Q", "bid.received")
    entry["sealed"] = data_digest(entry)
    del entry["data"], entry["salt"]
    content["rounds"][0]["bids"].remove(bid_of(content, "Q", "1.1"))


def make_late(content):
    late = entry_of(content, "officials", "round.extended")["data"]["cut_off_at"]
    bid_of(content, "Q", "1.1")["received_at"] = entry_of(content, "member:Q", "bid.received")["recorded_at"] = late
    rechain(content)


def approve_own(content):
    content["reserves"][1]["decided_by"] = entry_of(content, "officials", "reserve.approved", 1)["actor"] = "dmc"
    rechain(content)


def add_after_close(content):
    last = [entry for entry in content["record"] if entry["chain"] == "member:T"][-1]
    content["record"].append(deepcopy(last) | {"sequence": last["sequence"] + 1, "digest": "new"})
    rechain(content)


def telephone_alone(content):
    entry_of(content, "member:V", "bid.received")["data"]["approved_by"] = "officer"
    rechain(content)


def extend_late(content):
    entry_of(content, "officials", "round.extended")["recorded_at"] = content["rounds"][0]["cut_off_at"]
    rechain(content)


def offer(content):
    return content["rounds"][1]["offers"]["A"]


FORGERIES = {
    "bid 1.1 of Q, price: the file says -719, but the record gives -720": (
        lambda c: bid_of(c, "Q", "1.1").update(price=-719)
    ),
    "bid 1.1 of Q, units: the file says 17": lambda c: bid_of(c, "Q", "1.1").update(units=17),
    "bid 1.1 of Q, units allotted: the file says 15": lambda c: bid_of(c, "Q", "1.1").update(allotted=15),
    "“member:Q” is missing from the bids": lambda c: c["rounds"][0]["bids"].remove(bid_of(c, "Q", "1.1")),
    "bid 1.1 of O has no receipt": lambda c: bid_of(c, "Q", "1.1").update(member="O"),
    "Round 1, pool A, reserve: its price and salt": lambda c: c["reserves"][1].update(price=-1126),
    "Round 2, pool A, consideration": lambda c: offer(c).update(consideration=0),
    "Round 2, pool A, standing, R, factor": lambda c: offer(c)["standings"]["R"].update(factor="1"),
    "The rank in pool, A, V, rank": lambda c: c["ranks"]["A"]["V"].update(rank=1),
    "Pool A, expectation, P": lambda c: c["pools"]["A"]["expectations"]["P"].update(units=1),
    "expectation of P: 10 units are not its share": lambda c: c["pools"]["A"]["expectations"]["P"].update(computed=10),
    "expectation of P: it is not as computed": lambda c: c["pools"]["A"]["expectations"]["P"].update(computed=9),
    "The declaration, tranche_1": lambda c: c["case"]["declared"].update(tranche_1=1),
    "Round 1, cut-off": lambda c: c["rounds"][0].update(cut_off_at=c["rounds"][1]["cut_off_at"]),
    "The rounds held": lambda c: c["rounds"].pop(),
    "Entry 1 of the chain “member:Q” has been changed": (
        lambda c: entry_of(c, "member:Q", "bid.received")["data"]["lines"][0].update(price=-1)
    ),
    "stands where entry 1 should be": lambda c: c["record"].remove(entry_of(c, "member:Q", "bid.received")),
    "“member:T” that is not in the file": lambda c: c["record"].remove(entry_of(c, "member:T", "bid.received", -1)),
    "is withheld, and belongs to no cancelled round": withhold,
    "bid 1.1 of Q was received outside the window": make_late,
    "not approved by a second person": approve_own,
    "added after round 2 closed": add_after_close,
    "cut-off was moved after it had passed": extend_late,
    "a telephoned bid that no second officer checked": telephone_alone,
}


def test_each_forgery_is_named_even_under_the_true_signature(case):
    data = evidence_file(case)
    for words, forge in FORGERIES.items():
        file = json.loads(data)
        forge(file["content"])
        assert words in difference(resigned(file))


def test_tables_changed_behind_the_record_are_caught(case):
    Seniority.objects.filter(participant__member__code="V").update(rank=1)
    assert "The rank in pool, A, V" in difference(evidence_file(case))
    Reserve.objects.update(price=-2000)
    assert "commitment" in difference(evidence_file(case))


def test_a_rewritten_history_is_caught_by_the_key_and_by_the_members_receipts(case):
    honest, own = evidence_file(case), receipts_file(case.participants.get(member__code="Q"))
    file = json.loads(honest)
    # A withdrawn bid changes no result, so every recomputed figure still agrees.
    bid_of(file["content"], "Q", "2.1")["price"] = -101
    entry_of(file["content"], "member:Q", "bid.received", 1)["data"]["lines"][0]["price"] = -101
    rechain(file["content"])
    assert "changed after it was signed" in difference(dumped(file), None)
    assert "not the published one" in difference(resigned(file, "a forger's secret"))
    assert "give the clearing house's with --key" in verify(resigned(file, "a forger's secret"))[-1]
    assert "holds every one of these receipts" in " ".join(verify(own, KEY, honest))
    assert "Entry 2 of the chain “member:Q” is in the member's receipts" in difference(own, KEY, resigned(file))


def test_a_reserve_that_the_keys_holder_moves_afterwards_is_caught_by_a_members_receipts(cast):
    case = cast.declare(is_drill=True)
    cast.pool(case)
    running = auction.start_round(cast, case, {"A": "-11.25"})
    auction.bid(cast, running, "Q", 160, "-7")
    own = receipts_file(case.participants.get(member__code="Q"))
    # With the reserve moved in the tables and in the record, the case verifies as if it had always been so.
    Reserve.objects.update(price=-1200)
    rounds.retime_drill(cast.officer, running, clock.now(), "Time is up")
    close(cast, running)
    file = json.loads(evidence_file(case))
    commitments = entry_of(file["content"], "officials", "round.opened")["data"]["reserves"]
    commitments["A"] = reserve_digest(Reserve.objects.get().salt, "A", -1200)
    rechain(file["content"])
    assert verify(resigned(file), KEY)
    assert "up to “round.opened” is not the one" in difference(own, KEY, resigned(file))


def test_a_member_checks_its_own_receipts_and_cannot_alter_them(case):
    data = receipts_file(case.participants.get(member__code="Q"))
    assert "place: 16 units of pool A at −₹7.20" in " ".join(verify(data, KEY))
    file = json.loads(data)
    entry_of(file["content"], "member:Q", "bid.received")["data"]["lines"][0]["price"] = -1
    assert "has been changed" in difference(dumped(file))
    rechain(file["content"])
    file["content"]["closes"] = []
    assert "changed after it was signed" in difference(dumped(file))


def paths(value, path=()):
    if path:
        yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from paths(value[key], (*path, key))


def test_any_part_of_the_wrong_kind_is_a_difference_and_never_a_crash(case):
    data = evidence_file(case)
    shapes = {tuple(key for key in path if not isinstance(key, int)): path for path in paths(json.loads(data))}
    chosen = sorted(shapes.values(), key=str)[::3]
    assert len(chosen) > 50
    for number, (*parents, last) in enumerate(chosen):
        file = json.loads(data)
        reduce(getitem, parents, file)[last] = [-1.5, "x", [None], {"x": 1}][number % 4]
        assert difference(dumped(file))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "not a whole JSON file"),
        (b"\xff\xfe\x00", "not a whole JSON file"),
        (b"[" * 100_000, "not a whole JSON file"),
        (b"[]", "neither"),
        (b'{"format": "ccilauction-evidence/2"}', "neither"),
        (b'{"format": "ccilauction-evidence/1"}', "public_key: Field required"),
        (b'{"price": 1, "price": 2}', "appears twice"),
    ],
    ids=range(7),
)
def test_what_is_no_evidence_file_is_refused_with_the_cause(data, words):
    assert words in difference(data)


def test_the_command_needs_no_django_and_exits_non_zero_on_a_difference(case, tmp_path):
    path, key = tmp_path / "evidence.json", tmp_path / "key.txt"
    file = json.loads(evidence_file(case))
    # As saved by an editor on Windows.
    path.write_text(json.dumps(file, indent=4, ensure_ascii=False), encoding="utf-8-sig", newline="\r\n")
    key.write_text(f"{KEY.upper()}\r\n")
    script = "import sys; sys.modules['django'] = None; from ccilauction.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "verify", path, "--key", key], capture_output=True, text=True)
    assert (done.returncode, done.stdout.splitlines()[-1:]) == (0, ["VERIFIED."]), done.stderr

    bid_of(file["content"], "Q", "1.1")["member"] = "Q\nVERIFIED."
    path.write_bytes(dumped(file))
    with pytest.raises(SystemExit, match=r"^NOT VERIFIED\. Round 1, bid 1\.1 of Q\?VERIFIED"):
        command.main([str(path)])
    for arguments in ([str(tmp_path / "missing")], [str(path), "--key", ""], [str(path), "--key", "abc"]):
        with pytest.raises(SystemExit, match="2"):
            command.main(arguments)


def test_the_manuals_recipe_gives_the_digests_and_the_signature(case):
    def canonical(value):
        return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()

    def hashed(source, *names, **more):
        return hashlib.sha256(canonical({name: source[name] for name in names} | more)).hexdigest()

    file = json.loads(evidence_file(case))
    content, header = file["content"], ["case_id", "chain", "sequence", "recorded_at", "actor", "action", "summary"]
    for entry in content["record"]:
        inner = entry.get("sealed") or hashed(entry, "salt", "data")
        assert entry["digest"] == hashed(entry, *header, "previous", data=inner)
    commitment = entry_of(content, "officials", "round.opened")["data"]["reserves"]["A"]
    assert commitment == hashed(content["reserves"][0], "salt", "pool", "price")
    signed = canonical({"format": file["format"], "content": content})
    Ed25519PublicKey.from_public_bytes(bytes.fromhex(KEY)).verify(bytes.fromhex(file["signature"]), signed)

"""A pricer in miniature, with only the standard library: it bids its expectation a little below the published value.

CCILAUCTION_TOKEN=ccil_... python pricer.py https://auction.example CASE_ID
"""

import json
import os
import sys
import time
import urllib.error
import urllib.request
import uuid
from decimal import Decimal

SITE, CASE, TOKEN = sys.argv[1].rstrip("/"), int(sys.argv[2]), os.environ["CCILAUCTION_TOKEN"]


def call(method, path, body=None):
    # One key for all the tries, so that however many arrive, the bid counts once.
    headers = {"Authorization": f"Bearer {TOKEN}", "Idempotency-Key": str(uuid.uuid4())}
    headers["Content-Type"] = "application/json"
    request = urllib.request.Request(f"{SITE}/api/v1{path}", body and json.dumps(body).encode(), headers, method=method)
    for _ in range(10):
        try:
            with urllib.request.urlopen(request, timeout=5) as response:
                return json.load(response)
        except urllib.error.HTTPError as error:
            if error.code < 500 and error.code != 429:
                sys.exit(f"Refused: {error.read().decode()}")
        except OSError:
            pass
        time.sleep(1)
    sys.exit("No answer. Check your live bids before you bid again.")


case = call("GET", f"/cases/{CASE}")
for notice in call("GET", f"/cases/{CASE}/notices"):
    print(notice["subject"])

for held in case["rounds"]:
    if held["state"] != "open":
        continue
    bids = []
    for offer in held["offers"]:
        trades = call("GET", f"/cases/{CASE}/pools/{offer['pool']}/trades")["trades"]
        print(f"Pool {offer['pool']}: {len(trades)} trades")
        value = Decimal(offer["unit_value"])  # Your own valuation of those trades goes here.
        units = min(max(offer["expected"], offer["minimum"]), offer["units"])
        bids.append({"pool": offer["pool"], "units": units, "price": f"{value - abs(value) / 50:.2f}"})
    path, order = f"/rounds/{held['id']}/bids", {"bids": bids, "replace": True}
    if warnings := call("POST", f"{path}/preview", order)["warnings"]:
        sys.exit(" ".join(warnings))
    receipt = call("POST", path, order)
    print(f"Receipt {receipt['number']}" if receipt["number"] else "Awaiting a supervisor")

for pool in call("GET", f"/cases/{CASE}/results")["pools"]:
    print(f"Pool {pool['pool']}: won {pool['won']}, expected {pool['expected']}")

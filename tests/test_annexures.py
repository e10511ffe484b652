"""Annexures 1 and 2 of RMD/DRVT/20/78, played through real bids and read off the dashboards."""

from ccilauction.resolution import costs
from tests.support import auction, pages
from tests.support.cast import Cast, rs
from tests.support.resolving import finish, take
from tests.support.signing_in import client_for

RANKS = {"P": "5251", "Q": "6537", "R": "1416", "S": "2323", "T": "4742", "U": "7174", "V": "3665"}
LOSSES = {"1": 1200, "2": 900, "3": 150, "4": 50}


def rows(text):
    return [line.split() for line in text.strip().splitlines()]


def test_annexure_1(cast):
    case = cast.declare()
    cast.pool(case)
    for reserve, wins in auction.ANNEXURE_1:
        auction.hold_round(cast, case, {"A": reserve}, [*wins, ("V", 30, "-16.00")])
    officer = client_for(cast.officer)
    assert [row[2:5] for row in pages.table(officer.get(case.url("rounds")), "outcomes")] == rows("160 81 79\n79 79 0")
    assert pages.table(officer.get(case.url("juniorisation")), "juniorisation")[:-1] == rows("""
        P   8  10 −6.00 9.19   0      – 0.00  10  +2 A 9.1900 18.3800 2
        Q  16  16 −7.20 7.99   0      – 0.00  16   0 A 7.9900  0.0000 5
        R  64  20 −7.30 7.89  45 −14.00 1.19  65  +1 A 3.2515  3.2515 4
        S  32  10 −6.30 8.89  24 −14.50 0.69  34  +2 A 3.1018  6.2035 3
        T  40  20 −7.10 8.09  10 −12.00 3.19  30 −10 B 6.4567  0.6457 7
        U   0   5 −7.10 8.09   0      – 0.00   5  +5 A 8.0900 40.4500 1
        V   0   0     – 0.00   0      – 0.00   0   0 A 0.0000  0.0000 6
    """)
    room = client_for(cast.dealers["T"]).get(case.url("room"))
    assert pages.table(room, "result") == rows("A 40 30 −10 −8.73 −262.00 B 7")
    assert "₹500.00 of it would be used" in pages.text(room)


def test_annexure_2(db):
    cast = Cast(positions={})
    case = cast.declare()
    for code in LOSSES:
        cast.pool(case, code, 7, -28)
    bids = [
        (member, 1, f"-{ranks[index]}", code) for member, ranks in RANKS.items() for index, code in enumerate(LOSSES)
    ]
    auction.hold_round(cast, case, dict.fromkeys(LOSSES, -8), bids)
    for code, loss in LOSSES.items():
        take(cast, case, costs.Terms("hedge", rs(loss - 28), code))
    officer = client_for(cast.officer)
    summary, working = officer.get(case.url("losses")), officer.get(case.url("losses-working"))

    def figures(page, key):
        return [row[1:] for row in pages.table(page, key)]

    assert figures(working, "losses") == rows("1,200.00 52.17\n900.00 39.13\n150.00 6.52\n50.00 2.17\n2,300.00 100.00")
    assert figures(working, "ranks") == [list(ranks) for ranks in RANKS.values()]
    assert figures(working, "levels") == rows("""
        1,200.00 900.00 150.00 50.00 2,300.00
          104.35  78.26  13.04  4.35   200.00
          104.35  78.26  13.04  4.35   200.00
        1,095.65 821.74 136.96 45.65 2,100.00
          195.65 146.74  24.46  8.15   375.00
          195.65 146.74  24.46  8.15   375.00
          900.00 675.00 112.50 37.50 1,725.00
        1,304.35 978.26 163.04 54.35 2,500.00
          900.00 675.00 112.50 37.50 1,725.00
            0.00   0.00   0.00  0.00     0.00
    """)
    assert figures(working, "available")[:-1] == rows("""
         52.17  39.13  6.52  2.17 100.00
        104.35  78.26 13.04  4.35 200.00
        156.52 117.39 19.57  6.52 300.00
        208.70 156.52 26.09  8.70 400.00
        260.87 195.65 32.61 10.87 500.00
        313.04 234.78 39.13 13.04 600.00
        208.70 156.52 26.09  8.70 400.00
    """)
    assert figures(working, "by-rank") == rows("""
        313.04 195.65  39.13  4.35
        104.35 156.52  26.09  6.52
         52.17  78.26   6.52  8.70
        260.87 117.39  32.61 13.04
        169.57 127.17   8.15  4.89
          0.00   0.00   0.00  0.00
          0.00   0.00   0.00  0.00
        900.00 675.00 112.50 37.50
    """)
    assert [row[1:-1] for row in figures(summary, "members")] == rows("""
         52.17   0.00   6.52  0.00    58.70  41.30
        104.35  78.26   8.15  4.35   195.11   4.89
          0.00 117.39   0.00  6.52   123.91 176.09
          0.00 127.17   0.00  4.89   132.07 267.93
        260.87 195.65  32.61  0.00   489.13  10.87
        313.04   0.00  39.13 13.04   365.22 234.78
        169.57 156.52  26.09  8.70   360.87  39.13
        900.00 675.00 112.50 37.50 1,725.00 775.00
    """)
    assert figures(summary, "layers")[-1] == ["3,325.00", "2,300.00", "1,025.00"]

    # The shown figures add up to 1,725.01. What is posted adds up exactly.
    finish(cast, case)
    posted = [rs(row[-1]) for row in figures(officer.get(case.url("losses")), "members")[:-1]]
    assert sum(posted) == rs(1725)
    notice = client_for(cast.dealers["P"]).get(f"/inbox/{case.notices.last().key}/")
    assert "This default took ₹1,725.00 from non-defaulting members" in pages.text(notice)

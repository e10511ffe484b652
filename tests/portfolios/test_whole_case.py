"""One live default with trades, a constituent, MIFOR, a shortage and sold collateral, to the end of its period."""

from datetime import timedelta

import pytest

from ccilauction.auctions import closing
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.evidence.export import evidence_file
from ccilauction.evidence.verifying import verify
from ccilauction.portfolios import close_outs, covers, mifor, pooling, porting, shortages
from ccilauction.portfolios.models import Client
from ccilauction.resolution import appropriation, ledger, period, recovery, tear_up
from ccilauction.resolution.models import Layer, Use
from tests.portfolios import house
from tests.support import auction, pages, resolving
from tests.support.cast import rs
from tests.support.signing_in import client_for

ROWS = (
    *("T1,,Q,,MIOIS,pay,8000,-900", "T2,REED,R,,MIOIS,pay,2000,100"),
    *("M1,,P,,MIFOR,pay,900,-120", "M2,REED,Q,,MIFOR,pay,900,-10"),
)


def test_every_rupee_of_the_portfolio_reaches_the_waterfall_and_the_case_closes(cast):
    house.load(cast, "members", b"code,name,contribution,mifor contribution\nX,Testbank X,50,20")
    house.load(cast, "constituents", b"member,code,name,margin,mifor margin\nX,REED,Reed,500,30")
    failure = shortages.Failure(member=cast.members["X"], settlement_date=clock.today(), amount=rs(25))
    shortage, case = shortages.record(cast.officer, failure), cast.declare()
    book, reed = house.load_trades(cast, case, *ROWS), Client.objects.get()
    porting.give_up(cast.officer, case, reed, "No member will take it")
    sale = shortages.Sale(security="Bond", face_value=rs(100), counted=rs(100), proceeds=rs(90), venue="otc")
    shortages.sell_in_case(cast.officer, case, sale)
    pooling.split(cast.officer, case, [], 10)
    running = auction.start_round(cast, case, {"A": "-95"})
    auction.bid(cast, running, "T", 6, "-90")
    with clock.replaying(running.cut_off_at):
        closing.close_round(running)

    with clock.replaying(running.cut_off_at + timedelta(minutes=1)):
        resolving.take(cast, case, tear_up.Terms(pool="A", price=rs(-80)))
        resolving.settle(cast, case)
        with pytest.raises(Refused, match="portfolio_unfinished") as refused:
            resolving.take(cast, case, appropriation.Terms(resolving.tomorrow()))
        assert "is outstanding" in refused.value.message and "not been closed out" in refused.value.message
        shortages.declare(cast.officer, shortage, None)
        close_out = close_outs.propose(cast.officer, book, "End of day")
        close_outs.decide(cast.checker, close_out, approve=True)
        for due in close_out.dues.all():
            covers.report(cast.dealers[due.member.code], case, due, 0, "No claim")
        proposal = mifor.propose(cast.officer, case, close_out, mifor.Terms(rs(180), rs(1000), 0, 0))
        mifor.decide(cast.checker, case, proposal, approve=True)
        resolving.take(cast, case, appropriation.Terms(resolving.tomorrow()))

        # The pool of -800 fetched -860. Reed keeps its gain of 100, less a fifth of that 60. The shortage adds 25.
        # MIFOR lost 130 of 180 + 20 + Reed's 10, so 80 joins the margin of 140 and the contribution of 50.
        used = ledger.read(Use, step__case=case)
        layers = [ledger.by_member(used, layer).total() for layer in (Layer.DEFAULTER, Layer.TRANCHE_1, Layer.MEMBERS)]
        assert layers == [rs(270), rs(375), rs(860 + 88 + 25 - 270 - 375)]
        assert any("MIFOR waterfall recomputed" in line for line in verify(evidence_file(case)))

        resolving.take(cast, case, recovery.Terms(rs(328)))
        resolving.take(cast, case, period.Terms())
        assert porting.return_margin(cast.officer, case, reed, "UTR") == rs(500 + 30 + 88 - 10)
    shown = pages.table(client_for(cast.auditor).get(case.url("portfolio")), "adjustments")
    assert [amount for _, amount in shown] == ["25.00", "88.00", "80.00"]

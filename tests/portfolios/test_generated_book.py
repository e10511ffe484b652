from datetime import date

import pytest

from ccilauction.core.errors import Refused
from ccilauction.portfolios import books, generating, handover, hedging, valuing
from ccilauction.portfolios.models import Fixing, Holding, Quote
from tests.support.cast import rs


def test_the_demo_book_has_three_pools_with_one_in_gain_and_hedges_cut_its_risk_by_nine_tenths(cast):
    case = cast.declare(is_drill=True)
    pools = generating.seed_book(cast.officer, case, mifor=20)

    book = books.book_of(case)
    assert [(pool.code, pool.mtm > 0) for pool in pools] == [("A", False), ("B", False), ("C", True)]
    assert book.trades.filter(pool__isnull=False).count() == 3000
    handover.check_ready(case)
    assert not (Quote.objects.exists() or Fixing.objects.exists() or Holding.objects.filter(fund__is_drill=False))

    pricer, before = valuing.pricer_of(book), hedging.ladder(book)
    after = hedging.with_legs(pricer, before, hedging.suggest(pricer, before))
    assert sum(map(abs, after)) * 10 <= sum(map(abs, before))


def test_a_book_can_be_scaled_to_given_pool_values_and_a_seed_fixes_it(cast):
    wanted = [rs("-40,00,00,000"), rs("25,00,00,000"), rs("-90,00,00,000")]
    cases = [cast.declare(is_drill=True) for _ in range(2)]
    first, second = ([p.mtm for p in generating.seed_book(cast.officer, c, trades=300, mtm=wanted)] for c in cases)
    assert first == second == pytest.approx(wanted, rel=0.01)


def test_a_live_case_cannot_be_given_fictional_trades(cast):
    with pytest.raises(Refused, match="not_a_drill"):
        generating.seed_book(cast.officer, cast.declare())


def test_each_pool_of_a_small_book_has_the_sign_that_was_asked_for(cast):
    wanted = [rs("-50,00,00,000"), rs("-30,00,00,000"), rs("8,00,00,000")]
    case = cast.declare(is_drill=True, default_date=date(2025, 3, 3))
    # This seed draws a band whose trades add up to the other sign.
    pools = generating.seed_book(cast.officer, case, seed=8, trades=100, mtm=wanted)
    assert [pool.mtm for pool in pools] == pytest.approx(wanted, rel=0.02)

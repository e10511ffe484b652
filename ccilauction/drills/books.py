"""The generated portfolio of a drill whose plan states no pools."""

from dataclasses import replace

from ccilauction.cases import pools
from ccilauction.cases.models import Case, Scheme
from ccilauction.drills import people
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import Book
from ccilauction.portfolios import books, generating, pooling, valuing
from ccilauction.rules.apportion import apportion


def generate(drill: Drill, case: Case, planned: Book) -> None:
    officer = people.staff().officer
    generating.seed_book(officer, case, seed=drill.seed, trades=planned.trades, mtm=planned.values, pooled=False)
    if drill.shock_bp:
        valuing.value(officer, books.valued_book(case), shock_bp=drill.shock_bp)


def make_pools(drill: Drill, case: Case, planned: Book) -> None:
    """By tenor. Trades that an officer has imported are used in place of generated ones."""
    staff, book = people.staff(), books.book_of(case)
    if book is None or not book.trades.exists():
        generate(drill, case, planned)
    book, edges = books.valued_book(case), [None, *generating.BANDS, None]
    for index, units in enumerate(planned.units):
        band = pooling.Selection(over=edges[index], up_to=edges[index + 1])
        if band.trades(book).exists():
            pooling.move(staff.dmc, case, band, None, units)
    if case.scheme == Scheme.BID_RANKED:
        made = list(case.pools.all())
        for pool, margin in apportion(case.margin, {pool: abs(pool.mtm) + 1 for pool in made}).items():
            terms = pools.PoolTerms(code=pool.code, units=pool.units, mtm=pool.mtm, description=pool.description)
            pools.save_pool(staff.dmc, case, replace(terms, margin=margin), pool)

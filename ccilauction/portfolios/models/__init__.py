from ccilauction.portfolios.models.books import AUCTIONED, Book, Client, Hedge, HedgePlan, Trade
from ccilauction.portfolios.models.close_outs import (
    Appropriation,
    CloseOut,
    CoverReport,
    Due,
    HouseDefault,
    MiforPosting,
    MiforRecovery,
)
from ccilauction.portfolios.models.reference import Fixing, Holding, Job, Quote
from ccilauction.portfolios.models.shortages import CollateralSale, Shortage

__all__ = [
    "AUCTIONED",
    "Appropriation",
    "Book",
    "Client",
    "CloseOut",
    "CollateralSale",
    "CoverReport",
    "Due",
    "Fixing",
    "Hedge",
    "HedgePlan",
    "Holding",
    "HouseDefault",
    "Job",
    "MiforPosting",
    "MiforRecovery",
    "Quote",
    "Shortage",
    "Trade",
]

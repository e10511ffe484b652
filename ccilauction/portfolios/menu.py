from ccilauction.core.menu import Tab
from ccilauction.members.models import DESK

TABS = [
    Tab("Auction", "Portfolio", "unit-trades", DESK, 10),
    Tab("Auction", "Bid sheet", "bid-sheet", DESK, 20),
]

from ccilauction.core.menu import Link, Tab
from ccilauction.members.models import HOUSE, OFFICIALS, Role

LINKS = [Link("Cases", "home", Role.values, 0), Link("Administration", "admin:index", [Role.ADMINISTRATOR], 90)]
TABS = [Tab("Case", "Overview", "case", OFFICIALS, 0), Tab("Prepare", "Members", "participants", HOUSE, 70)]

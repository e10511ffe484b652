from ccilauction.core.menu import Link
from ccilauction.members.models import DESK

LINKS = [Link("API", "tokens", DESK, 90)]

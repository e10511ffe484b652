"""The fixed cast: the seven members of the annexures, a defaulter X, an outsider O, and someone in every role."""

from datetime import timedelta

from ccilauction.cases import declaring, pools
from ccilauction.cases.models import Ground
from ccilauction.committee import nda
from ccilauction.core import clock
from ccilauction.fund.accounts import live_fund
from ccilauction.fund.models import Account
from ccilauction.members.models import Constituent, Member, Person, Position, Role
from ccilauction.sheets.numbers import parse_paise

CONTRIBUTIONS = {"P": 100, "Q": 200, "R": 300, "S": 400, "T": 500, "U": 600, "V": 400, "X": 50}
POSITIONS = {"P": 8, "Q": 16, "R": 64, "S": 32, "T": 40}


def rs(rupees):
    """Paise, from rupees as an accountant writes them."""
    return parse_paise(str(rupees))


class Cast:
    def __init__(self, contributions=CONTRIBUTIONS, positions=POSITIONS):
        members = Member.objects.bulk_create(Member(code=c, name=f"Testbank {c}") for c in [*contributions, "O"])
        self.members = {member.code: member for member in members}
        fund = live_fund()
        Account.objects.bulk_create(
            Account(fund=fund, member=self.members[code], required=rs(amount)) for code, amount in contributions.items()
        )
        day = clock.today() - timedelta(days=10)
        Position.objects.bulk_create(
            Position(member=self.members[code], date=day, gross=rs(gross * 1000)) for code, gross in positions.items()
        )
        self.dealers = {code: self.person(f"dealer-{code}", Role.DEALER, code) for code in self.members}
        self.outsider = self.dealers["O"]
        self.colleague = self.person("colleague-P", Role.DEALER, "P")
        self.supervisor = self.person("supervisor-P", Role.SUPERVISOR, "P")
        self.dmc = self.person("dmc", Role.DMC, "V")
        nda.sign(self.dmc)
        self.officer = self.person("officer", Role.OFFICER)
        self.checker = self.person("checker", Role.OFFICER)
        self.auditor = self.person("auditor", Role.AUDITOR)
        self.administrator = self.person("administrator", Role.ADMINISTRATOR)
        self.constituent = Constituent.objects.create(member=self.members["P"], code="FPI01", name="Testfund One")

    def person(self, username, role, member=None):
        details = {"name": username.title(), "email": f"{username}@example.test", "member": self.members.get(member)}
        return Person.objects.create(username=username, password="!", role=role, **details)

    def by_role(self):
        people = [self.dealers["P"], self.supervisor, self.dmc, self.officer, self.auditor, self.administrator]
        return {person.role: person for person in people}

    def declare(self, defaulter="X", **changes):
        """A live default with the resources of Annexure 2: 200 of the defaulter's, and tranches of 375 and 250."""
        facts = {"is_drill": False, "ground": Ground.MARGIN, "default_date": clock.today()}
        facts |= {"margin": rs(150), "tranche_1": rs(375), "tranche_2": rs(250)} | changes
        return declaring.declare(self.officer, declaring.Declaration(defaulter=self.members[defaulter], **facts))

    def pool(self, case, code="A", units=160, mtm="-1,120", **terms):
        return pools.save_pool(self.officer, case, pools.PoolTerms(code=code, units=units, mtm=rs(mtm), **terms))

"""What each account holds, and what that counts for."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from django.db.models import Sum

from ccilauction.fund.models import Account, Deposit, Policy, Posting, Security
from ccilauction.rules import collateral


@dataclass(frozen=True)
class Holding:
    security: Security
    face: int

    @property
    def value(self) -> int:
        if not self.security.is_eligible:
            return 0
        price, haircut = Fraction(self.security.price), Fraction(self.security.haircut_percent)
        return collateral.after_haircut(self.face, price, haircut)


@dataclass(frozen=True)
class Balance:
    """`movement` is what defaults have used, net of replenishments and recoveries: negative until it is made good."""

    account: Account
    policy: Policy
    deposited_cash: int
    holdings: list[Holding]
    movement: int

    @property
    def cash(self) -> int:
        return self.deposited_cash + max(self.movement, 0)

    @property
    def securities(self) -> int:
        return sum(holding.value for holding in self.holdings)

    @property
    def used(self) -> int:
        return max(-self.movement, 0)

    @property
    def minimum_cash(self) -> int:
        return collateral.minimum_cash(self.account.required, self.policy.cash_percent)

    def lodged(self) -> int:
        """What counts before any use in a default, whose replenishment is called by its case."""
        return collateral.counted(self.cash, self.securities, self.account.required, self.policy.cash_percent)

    @property
    def counted(self) -> int:
        return self.lodged() - self.used

    @property
    def shortfall(self) -> int:
        return max(self.account.required - self.counted, 0)


def of_accounts(accounts: Iterable[Account], policy: Policy) -> list[Balance]:
    listed = list(accounts)
    securities = Security.objects.in_bulk()
    cash: dict[int, int] = defaultdict(int)
    holdings: dict[int, list[Holding]] = defaultdict(list)
    deposits = Deposit.objects.filter(account__in=listed).values_list("account", "security")
    for account_id, security_id, total in deposits.annotate(total=Sum("amount")).order_by("security__isin"):
        if security_id is None:
            cash[account_id] = int(total)
        elif total:
            holdings[account_id].append(Holding(securities[security_id], int(total)))
    moved = dict(Posting.objects.filter(account__in=listed).values_list("account").annotate(Sum("amount")))
    return [Balance(a, policy, cash[a.pk], holdings[a.pk], int(moved.get(a.pk, 0))) for a in listed]


def of(account: Account, policy: Policy) -> Balance:
    return of_accounts([account], policy)[0]

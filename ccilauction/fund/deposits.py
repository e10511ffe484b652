"""Recording the cash and securities that members put in and take out."""

from collections.abc import Mapping

from ccilauction.core.errors import Refused
from ccilauction.fund import balances, calls
from ccilauction.fund.acting import Act, acting
from ccilauction.fund.models import Account, Deposit, Security
from ccilauction.members.models import Person
from ccilauction.sheets.wording import money


def deposit(actor: Person, account: Account, security: Security | None, amount: int, reference: str) -> int:
    """`amount` is cash, or a security's face value. Returns how much of it went towards calls."""
    with acting(actor) as act:
        account = _live(act, account, amount)
        if security is None and amount % act.policy.cash_multiple:
            raise Refused("cash_multiple", f"Cash comes in multiples of {money(act.policy.cash_multiple)}.", "amount")
        if security and not Security.objects.get(pk=security.pk).is_eligible:
            raise Refused("not_eligible", f"{security} is not eligible for the fund.", "security")
        if account.deposits.filter(reference=reference, security=security, amount=amount).exists():
            raise Refused("deposit_repeated", "This deposit is already recorded under that reference.", "reference")
        return move(act, account, {security: amount}, reference)


def withdraw(actor: Person, account: Account, security: Security | None, amount: int, reference: str) -> None:
    with acting(actor) as act:
        account = _live(act, account, amount)
        if account.defaulted_at:
            raise Refused("defaulted", "A defaulter's collateral is dealt with in its case.")
        before = balances.of(account, act.policy)
        if amount > (there := held(before, security)):
            raise Refused("not_held", f"The account holds only {money(there)} of this.", "amount")
        move(act, account, {security: -amount}, reference)
        after = balances.of(account, act.policy)
        if after.shortfall > before.shortfall:
            raise Refused("leaves_short", f"This would leave the account {money(after.shortfall)} short.", "amount")


def held(balance: balances.Balance, security: Security | None) -> int:
    if security is None:
        return balance.cash
    return sum(holding.face for holding in balance.holdings if holding.security == security)


def move(act: Act, account: Account, amounts: Mapping[Security | None, int], reference: str) -> int:
    """Only the net rise in what the account counts for meets calls, so swapping collateral pays nothing."""
    before = balances.of(account, act.policy).lodged()
    Deposit.objects.bulk_create(
        Deposit(account=account, security=security, amount=amount, reference=reference, recorded_at=act.now)
        for security, amount in amounts.items()
    )
    paid = calls.pay(act, account, max(balances.of(account, act.policy).lodged() - before, 0))
    code, moved = account.member.code, {held.isin if held else "cash": amount for held, amount in amounts.items()}
    facts = {"member": code, "amounts": moved, "reference": reference, "towards_calls": paid}
    act.record("collateral", f"Recorded a movement of collateral on {code}'s fund account", **facts)
    return paid


def _live(act: Act, account: Account, amount: int) -> Account:
    if amount <= 0:
        raise Refused("no_amount", "Enter an amount above zero.", "amount")
    return act.fund.accounts.select_related("member").get(pk=account.pk)

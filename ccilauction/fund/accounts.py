"""Reading and moving the fund's balances. Whoever writes holds the fund's lock."""

from collections.abc import Mapping
from datetime import datetime

from django.db.models import QuerySet, Sum

from ccilauction.fund.models import Account, Fund, Posting


def live_fund() -> Fund:
    return Fund.objects.get_or_create(is_drill=False)[0]


def movements(fund_id: int) -> dict[str, int]:
    """Each member's net postings. Negative: used in a default, and not yet replenished."""
    postings = Posting.objects.filter(account__fund_id=fund_id).values_list("account__member__code")
    return {code: int(total) for code, total in postings.annotate(total=Sum("amount"))}


def available(required: int, movement: int) -> int:
    """What a default can use: the required contribution, less what was used and not replenished."""
    return max(required + min(movement, 0), 0)


def post(fund_id: int, kind: Posting.Kind, amounts: Mapping[str, int], reference: str, at: datetime) -> None:
    accounts = dict(Account.objects.filter(fund_id=fund_id).values_list("member__code", "pk"))
    Posting.objects.bulk_create(
        Posting(account_id=accounts[code], kind=kind, amount=amount, reference=reference, posted_at=at)
        for code, amount in amounts.items()
        if amount
    )


def standing(fund_id: int) -> QuerySet[Account]:
    accounts = Account.objects.filter(fund_id=fund_id, defaulted_at=None, member__is_active=True)
    return accounts.select_related("member").order_by("member__code")


def scripted_positions(fund_id: int) -> dict[str, int]:
    rows = Account.objects.filter(fund_id=fund_id).values_list("member__code", "scripted_position")
    return {code: position for code, position in rows if position is not None}


def copy_for_drill(at: datetime) -> Fund:
    live, copy = live_fund(), Fund.objects.create(is_drill=True)
    accounts = list(live.accounts.all())
    for account in accounts:
        account.pk, account.fund = None, copy
    Account.objects.bulk_create(accounts)
    post(copy.pk, Posting.Kind.OPENING, movements(live.pk), "", at)
    return copy

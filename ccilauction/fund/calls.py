"""Top-up calls: making them, meeting them, and flagging those that are late."""

from datetime import datetime

from django.db.models import QuerySet
from django.urls import reverse

from ccilauction.core import clock
from ccilauction.fund import balances, business_days, letters
from ccilauction.fund.acting import Act, acting
from ccilauction.fund.models import Account, Call, Check, Sizing
from ccilauction.members.models import Person, Role


def unsettled() -> QuerySet[Call]:
    return Call.objects.filter(settled_at=None).select_related("account__member", "breach", "sizing").order_by("pk")


def status(call: Call, now: datetime) -> str:
    if not call.amount:
        return "Nothing to bring"
    if call.settled_at is None:
        return "Overdue" if now >= call.due_at else "Due"
    if call.released:
        return "Released"
    return "Paid late" if call.settled_at >= call.due_at else "Paid"


def release_excess(act: Act, account: Account) -> int:
    """Cut an account's open calls to what it lacks. Returns what it lacks beyond them."""
    called = unsettled().filter(account=account)
    lacking = max(account.required - balances.of(account, act.policy).lodged(), 0)
    uncalled = lacking - sum(call.outstanding for call in called)
    if uncalled < 0:
        release(act, called, -uncalled)
    return max(uncalled, 0)


def require(act: Act, account: Account, required: int, sizing: Sizing, breach: Check | None = None) -> Call:
    """Set an account's required contribution and call for what it lacks; after a breach, for its share at most."""
    change, account.required = required - account.required, required
    account.save(update_fields=["required"])
    lacking = release_excess(act, account)
    amount = min(lacking, change) if breach else lacking
    if amount:
        letters.write_to_desk(account.member_id, "A default fund contribution is due", reverse("fund-own"))
    return Call.objects.create(
        account=account,
        sizing=sizing,
        breach=breach,
        change=change,
        amount=amount,
        called_at=act.now,
        due_at=business_days.next_deadline(act.now),
        settled_at=None if amount else act.now,
    )


def pay(act: Act, account: Account, amount: int) -> int:
    """Put `amount` towards the account's calls, oldest first. Returns how much of it they took."""
    return _reduce(act, unsettled().filter(account=account), "paid", amount)


def release(act: Act, calls: QuerySet[Call], amount: int) -> None:
    _reduce(act, calls.order_by("-pk"), "released", amount)


def flag_overdue() -> None:
    """Put each missed deadline on the record once, and tell the member and the officers."""
    if not unsettled().filter(flagged_at=None, due_at__lte=clock.now()).exists():
        return
    with acting(None) as act:
        for call in unsettled().filter(flagged_at=None, due_at__lte=act.now):
            call.flagged_at = act.now
            call.save(update_fields=["flagged_at"])
            member = call.account.member
            act.record("overdue", f"{member} missed a top-up call", member=member.code, outstanding=call.outstanding)
            letters.write_to_desk(member.pk, "A default fund contribution is overdue", reverse("fund-own"))
            letters.write(Person.objects.filter(role=Role.OFFICER), "A top-up call is overdue", reverse("fund-calls"))


def _reduce(act: Act, calls: QuerySet[Call], field: str, amount: int) -> int:
    left = amount
    for call in calls:
        part = min(left, call.outstanding)
        if part > 0:
            setattr(call, field, getattr(call, field) + part)
            call.settled_at = None if call.outstanding else act.now
            call.save()
            left -= part
    return amount - left

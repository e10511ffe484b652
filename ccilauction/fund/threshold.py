"""The daily check of the highest stress loss against the prefunded resources."""

from datetime import date, timedelta

from django.urls import reverse

from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts, calls, letters, risk, sizing
from ccilauction.fund.acting import Act, acting
from ccilauction.fund.models import Check, Fund, Policy, Sizing
from ccilauction.members.models import Person, Role
from ccilauction.rules import top_up


def resources(fund: Fund, policy: Policy) -> int:
    """Contributions count from when they are called, so that no rupee is called twice."""
    return policy.reserve_fund + sum(account.required for account in accounts.standing(fund.pk))


def check_due(actor: Person | None = None) -> list[Check]:
    """Check each day since the last sizing that is new, or whose figures have changed. Safe to repeat."""
    if (current := sizing.in_force()) is None:
        raise Refused("no_sizing", "Size the fund first: a top-up is shared as at the last sizing.")
    # Read before the lock, which live cases also wait for. Days are compared with their checks under it.
    first = current.month_end_date + timedelta(days=1)
    peaks = risk.daily_peaks(accounts.live_fund().pk, first, clock.today())
    with acting(actor) as act:
        if sizing.in_force() != current:
            return []
        checked = _checked(current)
        return [_check(act, current, peak) for peak in peaks if checked.get(peak.date) != peak.loss]


def withdraw(actor: Person, check: Check, reason: str) -> None:
    """Undo a breach that wrong figures caused. What was paid stays in the accounts, as surplus."""
    with acting(actor) as act:
        check.refresh_from_db()
        if check.withdrawn_at or not check.called:
            raise Refused("nothing_called", "This check has no calls to withdraw.")
        if check.sizing != sizing.in_force():
            raise Refused("resized", "The fund has been sized again since, which replaced these calls.")
        if not reason.strip():
            raise Refused("no_reason", "Give the reason.", "reason")
        for call in check.calls.filter(account__defaulted_at=None).select_related("account"):
            call.account.required = max(call.account.required - call.change, 0)
            call.account.save(update_fields=["required"])
            calls.release(act, check.calls.filter(pk=call.pk), call.outstanding)
            calls.release_excess(act, call.account)
            letters.write_to_desk(call.account.member_id, "A default fund call is withdrawn", reverse("fund-own"))
        check.withdrawn_at = act.now
        check.save()
        act.record("breach_withdrawn", f"Withdrew the calls of {check.date:%d %b %Y}", reason=reason)


def _checked(current: Sizing) -> dict[date, int]:
    """The loss of each day that needs no further check. A call that is withdrawn may have hidden a true breach."""
    checks = list(current.checks.order_by("pk"))
    withdrawn = [(check.pk, check.withdrawn_at) for check in checks if check.withdrawn_at]
    wrong = {(check.date, check.loss) for check in checks if check.withdrawn_at}
    return {
        day: check.loss
        for day, check in {check.date: check for check in checks}.items()
        if (day, check.loss) in wrong or not any(pk < check.pk and check.checked_at < at for pk, at in withdrawn)
    }


def _check(act: Act, current: Sizing, peak: top_up.Peak) -> Check:
    # A corrected day is measured against what there was before that day's own calls.
    called = sum(check.called for check in current.checks.filter(date=peak.date, withdrawn_at=None))
    held = resources(act.fund, act.policy) - called
    percent = act.policy.threshold_percent
    amount = max(top_up.excess(peak.loss, held, percent) - called, 0)

    working = sizing.working_of(current)
    payers = {a.member.code: a for a in accounts.standing(act.fund.pk).filter(resigned_after_date=None)}
    exposures = {code: exposure for code, exposure in working.exposures.items() if code in payers}
    try:
        shares = top_up.share_out(amount, exposures, working.weights)
    except top_up.NoBasis:
        raise Refused("no_payers", "No member of the last sizing can be called. Size the fund again.") from None
    facts = {"date": peak.date, "loss": peak.loss, "resources": held, "threshold_percent": percent, "called": amount}
    check = Check.objects.create(sizing=current, checked_at=act.now, **facts)
    for code, share in shares.items():
        if share:
            calls.require(act, payers[code], payers[code].required + share, current, check)
    if amount:
        letters.write(Person.objects.filter(role=Role.OFFICER), "The fund's threshold is breached", reverse("fund"))
    found = "a breach" if amount else "nothing to call"
    act.record("checked", f"Checked {peak.date:%d %b %Y} against the threshold: {found}", shares=shares, **facts)
    return check

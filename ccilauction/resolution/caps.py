"""What a member that has resigned can still be called for."""

from collections import Counter
from datetime import date, datetime

from django.utils import timezone

from ccilauction.cases.models import Case
from ccilauction.fund.models import Account
from ccilauction.resolution.models import Call
from ccilauction.rules.assessment import resigned_cap


def of_resigned(case: Case, now: datetime) -> dict[str, int]:
    """Calls and replenishments of every case on the fund count together."""
    resigned = Account.objects.filter(fund=case.fund_id, member__participations__case=case)
    caps = {}
    for member, code, required, threshold_date in resigned.exclude(resigned_after_date=None).values_list(
        "member", "member__code", "member__participations__required", "resigned_after_date"
    ):
        called = Counter[date]()
        for call in Call.objects.filter(case__fund=case.fund_id, member=member):
            called[timezone.localdate(call.called_at)] += call.amount - call.released
        assert threshold_date
        cap = resigned_cap(required, threshold_date, timezone.localdate(now), called, case.rules)
        if cap is not None:
            caps[code] = cap
    return caps

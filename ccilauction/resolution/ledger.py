"""Writing and summing what an appropriation took and what recoveries gave back."""

from collections import Counter
from collections.abc import Mapping
from datetime import datetime, timedelta

from django.db.models import Sum

from ccilauction.members.models import Member
from ccilauction.resolution.models import Layer, Refund, Step, Use

# A layer, a member's code and a pool's. The last two are empty where the layer has none.
Key = tuple[str, str, str]


def write(model: type[Use] | type[Refund], step: Step, amounts: Mapping[Key, int]) -> None:
    ids = dict(Member.objects.values_list("code", "pk"))
    rows = [
        model(step=step, layer=layer, member_id=ids.get(member), pool=pool, amount=amount)
        for (layer, member, pool), amount in amounts.items()
        if amount
    ]
    model.objects.bulk_create(rows)  # type: ignore[arg-type]


def read(model: type[Use] | type[Refund], **only: object) -> Counter[Key]:
    rows = model.objects.filter(**only).values_list("layer", "member__code", "pool").annotate(Sum("amount"))
    return Counter({(layer, member or "", pool): int(total) for layer, member, pool, total in rows})


def by_member(amounts: Mapping[Key, int], layer: Layer) -> Counter[str]:
    found = Counter[str]()
    for (of_layer, member, _), amount in amounts.items():
        if of_layer == layer:
            found[member] += amount
    return found


def taken_in_year(fund_id: int, now: datetime) -> int:
    """From non-defaulters, in the 365 days to `now`. A drill has its own fund, so it adds nothing to the live total."""
    layers = [Layer.MEMBERS, Layer.ASSESSMENTS]
    since = now - timedelta(days=365)
    return read(Use, step__case__fund=fund_id, step__case__closed_at__gt=since, layer__in=layers).total()

from django.db import models

from ccilauction.core.append_only import AppendOnly


class Entry(AppendOnly):
    """One action. `summary` never holds a price, a size or a reserve; `data` may."""

    # Not foreign keys: the record stands on its own. Case 0 holds what belongs to no case.
    case_id = models.BigIntegerField()
    chain = models.CharField(max_length=40)
    sequence = models.PositiveIntegerField()
    recorded_at = models.DateTimeField()
    actor = models.CharField(max_length=150)
    action = models.CharField(max_length=60)
    summary = models.TextField()
    data = models.JSONField()
    salt = models.CharField(max_length=32, default="")
    previous = models.CharField(max_length=64)
    digest = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["case_id", "chain", "sequence"], name="one_entry_per_link")]

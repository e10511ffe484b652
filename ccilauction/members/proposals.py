"""The two-person rule, for every kind of proposal."""

from datetime import datetime

from django.db import models
from django.db.models import F, Q

from ccilauction.core.errors import Refused
from ccilauction.members.models import Person


class Proposal(models.Model):
    """Something that one person proposes and a different person decides."""

    class Status(models.TextChoices):
        PENDING = "pending", "Awaiting approval"
        APPROVED = "approved", "Approved"
        REJECTED = "rejected", "Rejected"
        WITHDRAWN = "withdrawn", "Withdrawn"

    status = models.CharField(max_length=12, choices=Status.choices, default=Status.PENDING)
    reason = models.TextField(blank=True)
    proposed_by = models.ForeignKey(Person, models.PROTECT, related_name="+")
    proposed_at = models.DateTimeField()
    decided_by = models.ForeignKey(Person, models.PROTECT, related_name="+", null=True)
    decided_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True
        constraints = [
            models.CheckConstraint(
                condition=~Q(status="approved") | (Q(decided_by__isnull=False) & ~Q(decided_by=F("proposed_by"))),
                name="%(class)s_has_second_person",
            )
        ]

    @property
    def is_pending(self) -> bool:
        return self.status == self.Status.PENDING

    def decide(self, actor: Person | None, at: datetime, *, approve: bool) -> str:
        """Its own proposer can only withdraw it. The caller holds a lock. Returns the new status."""
        self.refresh_from_db()
        if not self.is_pending:
            raise Refused("already_decided", f"This proposal is already {self.status}.")
        own = self.proposed_by == actor
        if approve and own:
            raise Refused("own_proposal", "You proposed this, so a different person must approve it.")
        self.status = self.Status.APPROVED if approve else self.Status.WITHDRAWN if own else self.Status.REJECTED
        self.decided_by, self.decided_at = actor, at
        self.save()
        return self.status

from django.db import models
from django.db.models import Q

from ccilauction.core.append_only import AppendOnly
from ccilauction.core.fields import PaiseField
from ccilauction.members.models import Member


class Fund(models.Model):
    is_drill = models.BooleanField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["is_drill"], condition=Q(is_drill=False), name="one_live_fund")]


class Account(models.Model):
    """A member's contribution and status. A drill changes only its own copy."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="accounts")
    member = models.ForeignKey(Member, models.PROTECT, related_name="accounts")
    required = PaiseField("required contribution")
    defaulted_at = models.DateTimeField(null=True, blank=True)
    resigned_after_date = models.DateField(
        "resigned after the loss threshold of",
        null=True,
        blank=True,
        help_text="For a member that has resigned: the day the loss threshold was reached. Its cap runs from then.",
    )

    class Meta:
        verbose_name = "fund account"
        constraints = [
            models.UniqueConstraint(fields=["fund", "member"], name="one_account_per_member"),
            models.CheckConstraint(condition=Q(required__gte=0), name="contribution_not_negative"),
        ]

    def __str__(self) -> str:
        return f"of {self.member.code}"


class Posting(AppendOnly):
    """A movement on an account, against its required contribution. A debit is negative."""

    class Kind(models.TextChoices):
        OPENING = "opening", "Brought into the drill"
        DEFAULT = "default", "Used in a default"
        REPLENISHMENT = "replenishment", "Replenished"
        RECOVERY = "recovery", "Recovered from the defaulter"

    account = models.ForeignKey(Account, models.PROTECT, related_name="postings")
    kind = models.CharField(max_length=20, choices=Kind.choices)
    amount = PaiseField()
    reference = models.CharField(max_length=40)
    posted_at = models.DateTimeField()

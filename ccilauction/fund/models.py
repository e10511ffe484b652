from datetime import time

from django.db import models
from django.db.models import F, Q

from ccilauction.core.append_only import AppendOnly
from ccilauction.core.fields import PaiseField
from ccilauction.members.models import Member
from ccilauction.members.proposals import Proposal
from ccilauction.rules.top_up import THRESHOLD_PERCENT, Weights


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
    group = models.CharField(
        "group of affiliates", max_length=40, blank=True, help_text="Members of one group are stressed together."
    )
    is_weak = models.BooleanField("weak entity", default=False, help_text="Its stress loss can add to the fund's size.")
    # A scenario's average gross position, which stands in for the member's history in that drill.
    scripted_position = models.BigIntegerField(null=True, editable=False)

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


class Policy(AppendOnly):
    """The fund's parameters. The latest row is in force."""

    reserve_fund = PaiseField(default=0)
    threshold_percent = models.PositiveSmallIntegerField(default=THRESHOLD_PERCENT)
    volume_weight = models.PositiveSmallIntegerField(default=Weights.volume)
    margin_weight = models.PositiveSmallIntegerField(default=Weights.margin)
    stress_weight = models.PositiveSmallIntegerField(default=Weights.stress_loss)
    sizing_months = models.PositiveSmallIntegerField(default=6)
    weak_entities = models.PositiveSmallIntegerField(default=5)
    cash_percent = models.PositiveSmallIntegerField(default=5)
    cash_multiple = PaiseField(default=1_00_000_00)
    due_time = models.TimeField(default=time(11))

    @classmethod
    def current(cls) -> "Policy":
        return cls.objects.order_by("pk").last() or cls()

    @property
    def weights(self) -> Weights:
        return Weights(self.volume_weight, self.margin_weight, self.stress_weight)

    def values(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in self._meta.fields if not field.primary_key}


class Holiday(models.Model):
    date = models.DateField(unique=True)
    name = models.CharField(max_length=120, blank=True)

    class Meta:
        ordering = ["date"]

    def __str__(self) -> str:
        return f"{self.date} {self.name}".strip()


class InitialMargin(models.Model):
    """A member's initial margin at the end of one day."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    date = models.DateField()
    amount = PaiseField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["date", "member"], name="one_margin_per_day")]


class StressLoss(models.Model):
    """What a member's default would cost beyond its margin, on one day and in one scenario."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    date = models.DateField()
    scenario = models.CharField(max_length=60, blank=True)
    loss = PaiseField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["date", "member", "scenario"], name="one_stress_loss")]


class Security(models.Model):
    isin = models.CharField(max_length=12, unique=True)
    name = models.CharField(max_length=120)
    # Per 100 of face value. Ten significant digits survive SQLite's float, and Django rounds back to these places.
    price = models.DecimalField(max_digits=10, decimal_places=4)
    haircut_percent = models.DecimalField(max_digits=5, decimal_places=2)
    is_eligible = models.BooleanField(default=True)

    class Meta:
        ordering = ["isin"]

    def __str__(self) -> str:
        return f"{self.name} ({self.isin})"


class Deposit(AppendOnly):
    """Cash, or the face value of a security, put into a live account. A withdrawal is negative."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="deposits")
    security = models.ForeignKey(Security, models.PROTECT, related_name="+", null=True)
    amount = PaiseField()
    reference = models.CharField(max_length=60)
    recorded_at = models.DateTimeField()


class Sizing(Proposal):
    """A month-end sizing. It takes effect when a second officer approves it."""

    month_end_date = models.DateField()
    size = PaiseField()
    working = models.JSONField()

    def __str__(self) -> str:
        return f"Sizing for {self.month_end_date:%B %Y}"


class Check(models.Model):
    """One day's highest stress loss, set against the threshold under the sizing then in force."""

    sizing = models.ForeignKey(Sizing, models.PROTECT, related_name="checks")
    date = models.DateField()
    loss = PaiseField()
    resources = PaiseField()
    threshold_percent = models.PositiveSmallIntegerField()
    called = PaiseField()
    checked_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)


class Call(models.Model):
    """A rise in a member's required contribution, and the `amount` that it must bring to meet it."""

    account = models.ForeignKey(Account, models.PROTECT, related_name="top_ups")
    sizing = models.ForeignKey(Sizing, models.PROTECT, related_name="calls")
    breach = models.ForeignKey(Check, models.PROTECT, related_name="calls", null=True)
    change = PaiseField()
    amount = PaiseField()
    paid = PaiseField(default=0)
    released = PaiseField(default=0)
    called_at = models.DateTimeField()
    due_at = models.DateTimeField()
    settled_at = models.DateTimeField(null=True)
    flagged_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(amount__gte=F("paid") + F("released")), name="top_up_not_overpaid")
        ]

    @property
    def outstanding(self) -> int:
        return self.amount - self.paid - self.released

    @property
    def reason(self) -> str:
        return f"Threshold breach of {self.breach.date:%d %b %Y}" if self.breach else str(self.sizing)


class Letter(models.Model):
    """An e-mail that belongs to no case. It holds a subject and a link, and never an amount."""

    addresses = models.JSONField()
    subject = models.CharField(max_length=200)
    path = models.CharField(max_length=200)
    email_due_at = models.DateTimeField(null=True, db_index=True)
    email_attempts = models.PositiveSmallIntegerField(default=0)
    emailed_at = models.DateTimeField(null=True)

from fractions import Fraction
from functools import cached_property
from typing import ClassVar
from uuid import uuid4

from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from ccilauction.committee.models import Motion
from ccilauction.core.append_only import AppendOnly
from ccilauction.core.fields import PaiseField
from ccilauction.fund.models import Fund
from ccilauction.members.models import Constituent, Member, Person
from ccilauction.members.proposals import Proposal as Proposal
from ccilauction.rules.parameters import Parameters


class Period(models.Model):
    """A Default Management Period. A default declared while it runs joins it."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="periods")
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["fund"], condition=Q(ended_at=None), name="one_running_period")]


class Ground(models.TextChoices):
    SHORTAGE = "shortage", "A settlement shortage was not made good"
    MARGIN = "margin", "Margin was not replenished"
    INSOLVENCY = "insolvency", "Insolvency, or default in another segment"
    CLOSE_OUT = "close_out", "Dues from a close-out were not paid"
    FUND = "fund", "The default fund contribution was not replenished"
    OTHER = "other", "Another ground in the bye-laws"


class Scheme(models.TextChoices):
    JUNIORISATION = "juniorisation", "Juniorisation"
    BID_RANKED = "bid_ranked", "Bid-ranked waterfall"


class Case(models.Model):
    period = models.ForeignKey(Period, models.PROTECT, related_name="cases")
    fund = models.ForeignKey(Fund, models.PROTECT, related_name="cases")
    is_drill = models.BooleanField()
    # A drill that one member plays alone. Officials do not see it, and nothing is e-mailed.
    is_practice = models.BooleanField(default=False)
    defaulter = models.ForeignKey(Member, models.PROTECT, related_name="defaults")
    ground = models.CharField(max_length=20, choices=Ground.choices)
    default_date = models.DateField()
    scheme = models.CharField(max_length=20, choices=Scheme.choices)
    parameters = models.JSONField()

    margin = PaiseField()
    fund_contribution = PaiseField()
    other_resources = PaiseField()
    tranche_1 = PaiseField()
    tranche_2 = PaiseField()
    estimated_shortfall = PaiseField()

    declared_by = models.ForeignKey(Person, models.PROTECT, related_name="+")
    declared_at = models.DateTimeField()
    # The first round or sale. Cases draw on the fund in this order.
    started_at = models.DateTimeField(null=True)
    # The notice of round 1. Cleared if that round is cancelled.
    announced_at = models.DateTimeField(null=True)
    auction_ended_at = models.DateTimeField(null=True)
    # Every unit has left the book. Cleared if a winner defaults before settlement.
    matched_at = models.DateTimeField(null=True)
    settled_at = models.DateTimeField(null=True)
    closed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["fund", "defaulter"], name="one_default_per_member")]

    def __str__(self) -> str:
        return f"{self.reference}: {self.defaulter.name}"

    @property
    def reference(self) -> str:
        return f"{'DRILL' if self.is_drill else 'CASE'}-{self.pk}"

    @property
    def takes_pools(self) -> bool:
        return not (self.announced_at or self.auction_ended_at or self.closed_at)

    @cached_property
    def rules(self) -> Parameters:
        return Parameters(**self.parameters)

    def url(self, name: str = "case", *args: object) -> str:
        return reverse(name, args=[self.pk, *args])


class Participant(models.Model):
    """A member that was not in default when the case was declared."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="participants")
    member = models.ForeignKey(Member, models.PROTECT, related_name="participations")
    alias = models.CharField(max_length=20)
    required = PaiseField()
    prefunded = PaiseField(default=0)
    defaulted_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["case", "member"], name="one_participant_per_member")]


class PoolManager(models.Manager["Pool"]):
    def get_queryset(self) -> models.QuerySet["Pool"]:
        return super().get_queryset().filter(removed_at=None)


class Pool(models.Model):
    case = models.ForeignKey(Case, models.PROTECT, related_name="pools")
    code = models.CharField(max_length=12)
    description = models.TextField(blank=True)
    units = models.PositiveIntegerField()
    minimum_size = models.PositiveIntegerField()
    mtm = PaiseField()
    # The defaulter's margin on this pool, by which the bid-ranked waterfall splits its resources.
    margin = PaiseField(default=0)
    motion = models.ForeignKey(Motion, models.PROTECT, related_name="+", null=True)
    # Rises when a unit changes meaning, so that reserves and overrides set before then lapse.
    revision = models.PositiveIntegerField(default=1)
    # Set while members hold a notice of the pool, or once it is sold.
    is_fixed = models.BooleanField(default=False)
    removed_at = models.DateTimeField(null=True)

    objects: ClassVar[PoolManager] = PoolManager()

    class Meta:
        ordering = ["code"]
        constraints = [
            models.UniqueConstraint(fields=["case", "code"], condition=Q(removed_at=None), name="one_pool_per_code"),
            models.CheckConstraint(condition=Q(minimum_size__gte=1, units__gte=F("minimum_size")), name="pool_sizes"),
        ]

    def __str__(self) -> str:
        return f"Pool {self.code}"

    @property
    def unit_value(self) -> Fraction:
        return Fraction(self.mtm, self.units)


class CitingProposal(Proposal):
    """A proposal that may rest on a motion of the DMC."""

    motion = models.ForeignKey(Motion, models.PROTECT, related_name="+", null=True)

    class Meta(Proposal.Meta):
        abstract = True


class Expectation(models.Model):
    pool = models.ForeignKey(Pool, models.PROTECT, related_name="+")
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="expectations")
    average_position = PaiseField()
    computed = models.PositiveIntegerField()
    units = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["pool", "participant"], name="one_expectation")]


class Override(Proposal):
    """A reasoned change to one member's expectation."""

    pool = models.ForeignKey(Pool, models.PROTECT, related_name="+")
    pool_revision = models.PositiveIntegerField()
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="+")
    units = models.PositiveIntegerField()


class Source(models.TextChoices):
    SALE = "sale", "Direct sale"
    AUCTION = "auction", "Won at auction"
    CATEGORY_1 = "category_1", "Allocated, category 1"
    CATEGORY_2 = "category_2", "Allocated, category 2"
    TEAR_UP = "tear_up", "Torn up"
    MEMBER_TEAR_UP = "member_tear_up", "Torn up after missed margin"


class Placement(AppendOnly):
    """Units that left the defaulter's book. A row that `reverses` another takes some of them back."""

    pool = models.ForeignKey(Pool, models.PROTECT, related_name="+")
    source = models.CharField(max_length=20, choices=Source.choices)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", null=True)
    constituent = models.ForeignKey(Constituent, models.PROTECT, related_name="+", null=True)
    units = models.IntegerField()
    price = PaiseField()
    round_number = models.PositiveSmallIntegerField(null=True)
    bid_id = models.BigIntegerField(null=True)
    reverses = models.ForeignKey("self", models.PROTECT, related_name="+", null=True)
    placed_at = models.DateTimeField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["bid_id"], condition=Q(reverses=None), name="one_allotment_per_bid"),
            models.CheckConstraint(
                condition=Q(units__gt=0, reverses=None) | Q(units__lt=0, reverses__isnull=False),
                name="only_reversals_are_negative",
            ),
        ]


class Notice(AppendOnly):
    """What every recipient is told. The system writes `subject`, and it alone goes into an e-mail."""

    key = models.UUIDField(default=uuid4, unique=True)
    case = models.ForeignKey(Case, models.PROTECT, related_name="notices")
    subject = models.CharField(max_length=200)
    body = models.TextField()
    is_announcement = models.BooleanField(default=False)
    sent_at = models.DateTimeField()


class Delivery(models.Model):
    """One member's copy of a notice, with the `part` that is for that member alone."""

    notice = models.ForeignKey(Notice, models.PROTECT, related_name="deliveries")
    member = models.ForeignKey(Member, models.PROTECT, related_name="deliveries")
    part = models.TextField(blank=True)
    acknowledged_by = models.ForeignKey(Person, models.PROTECT, related_name="+", null=True)
    acknowledged_at = models.DateTimeField(null=True)
    email_due_at = models.DateTimeField(null=True, db_index=True)
    email_attempts = models.PositiveSmallIntegerField(default=0)
    emailed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["notice", "member"], name="one_delivery_per_member")]


class Mailer(models.Model):
    """One row: the lease of whichever task is sending e-mail."""

    busy_until = models.DateTimeField()

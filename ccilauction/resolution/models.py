from datetime import datetime
from functools import cached_property

from django.db import models
from django.db.models import F, Q

from ccilauction.cases.models import Case, CitingProposal, Placement, Pool
from ccilauction.core.append_only import AppendOnly
from ccilauction.core.fields import PaiseField
from ccilauction.members.models import Constituent, Member
from ccilauction.rules.settlement import Settlement, settle


class Step(CitingProposal):
    """`effect` is what the proposer was shown. `seal` digests all that it rested on."""

    class Kind(models.TextChoices):
        COST = "cost", "Hedge loss or other cost"
        SALE = "sale", "Direct sale"
        ALLOCATION = "allocation", "Allocation"
        TEAR_UP = "tear-up", "Tear-up"
        CALL = "call", "Assessment call"
        SETTLEMENT = "settlement", "Settlement"
        MEMBER_TEAR_UP = "member-tear-up", "Tear-up after missed margin"
        APPROPRIATION = "appropriation", "Loss appropriation"
        RECOVERY = "recovery", "Recovery"
        PERIOD_END = "period-end", "End of the period"

    case = models.ForeignKey(Case, models.PROTECT, related_name="steps")
    kind = models.CharField(max_length=20, choices=Kind.choices)
    terms = models.JSONField()
    effect = models.JSONField()
    seal = models.CharField(max_length=64)

    def __str__(self) -> str:
        return self.get_kind_display()

    @property
    def url(self) -> str:
        return self.case.url("step", self.pk)


class Cost(AppendOnly):
    """Negative for a gain or a correction. With no pool, it is spread over all of them."""

    class Kind(models.TextChoices):
        HEDGE = "hedge", "Hedge losses"
        OTHER = "other", "Other costs"
        MEMBER_MARGIN = "member_margin", "Margin of members that were torn up"

    step = models.ForeignKey(Step, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=20, choices=Kind.choices)
    pool = models.ForeignKey(Pool, models.PROTECT, related_name="+", null=True)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", null=True)
    amount = PaiseField()


class Opposite(AppendOnly):
    """A position on the other side of torn-up units."""

    lot = models.ForeignKey(Placement, models.PROTECT, related_name="+")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    constituent = models.ForeignKey(Constituent, models.PROTECT, related_name="+", null=True)
    position = PaiseField()
    # What the other side of the whole pool's trades is worth to it. Zero with no imported trades.
    worth = PaiseField()


class Call(models.Model):
    """`released` is what no longer has to be paid: not needed, met by a recovery, or lapsed at the close."""

    class Kind(models.TextChoices):
        ASSESSMENT = "assessment", "Assessment"
        REPLENISHMENT = "replenishment", "Replenishment"

    case = models.ForeignKey(Case, models.PROTECT, related_name="+")
    step = models.ForeignKey(Step, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=20, choices=Kind.choices)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    amount = PaiseField()
    paid = PaiseField(default=0)
    set_off = PaiseField(default=0)
    released = PaiseField(default=0)
    called_at = models.DateTimeField()
    due_at = models.DateTimeField()
    missed_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.CheckConstraint(
                condition=Q(paid__gte=0, set_off__gte=0, amount__gte=F("paid") + F("set_off") + F("released")),
                name="call_not_overpaid",
            )
        ]

    @property
    def outstanding(self) -> int:
        return self.amount - self.paid - self.set_off - self.released

    @property
    def is_awaited(self) -> bool:
        return bool(self.outstanding) and not self.missed_at

    def status(self, now: datetime) -> str:
        if self.missed_at:
            return "Paid late" if self.paid == self.amount else "Missed"
        if self.outstanding:
            return "Overdue" if now >= self.due_at else "Part paid" if self.paid else "Due"
        return "Released" if self.released and not self.paid else "Paid"


class Statement(models.Model):
    """One account's settlement. `unpaid` is the compensation that it goes without."""

    step = models.ForeignKey(Step, models.PROTECT, related_name="+")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    constituent = models.ForeignKey(Constituent, models.PROTECT, related_name="+", null=True)
    lines = models.JSONField()
    net_funds = PaiseField()
    unpaid = PaiseField()
    margin_shortfall = PaiseField()
    booked_from_date = models.DateField()
    due_at = models.DateTimeField()
    margin_paid_at = models.DateTimeField(null=True)
    withheld_at = models.DateTimeField(null=True)
    superseded_at = models.DateTimeField(null=True)

    @cached_property
    def result(self) -> Settlement:
        return settle(self.net_funds, self.margin_shortfall)

    @property
    def party(self) -> tuple[str, str]:
        return self.member.code, self.constituent.code if self.constituent else ""

    @property
    def owes_margin(self) -> bool:
        return bool(self.result.margin_due) and not self.margin_paid_at

    @property
    def is_withheld(self) -> bool:
        return self.owes_margin and bool(self.withheld_at)

    @property
    def status(self) -> str:
        if self.superseded_at:
            return "Superseded"
        return "Withheld" if self.is_withheld else "Margin due" if self.owes_margin else "Settled"


class Appropriation(models.Model):
    """A case's waterfall with its inputs. Provisional until the case closes, and never changed afterwards."""

    case = models.OneToOneField(Case, models.PROTECT, related_name="+")
    inputs = models.JSONField()
    sharing = models.JSONField()
    computed_at = models.DateTimeField()


class Debit(models.Model):
    """One member's part of the stored waterfall: all that it may know of it."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="+")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    pool = models.CharField(max_length=12)
    amount = PaiseField()


class Layer(models.TextChoices):
    DEFAULTER = "defaulter", "Defaulter's resources"
    TRANCHE_1 = "tranche_1", "Tranche 1"
    MEMBERS = "members", "Members' contributions"
    TRANCHE_2 = "tranche_2", "Tranche 2"
    ASSESSMENTS = "assessments", "Assessment calls"
    SHORTFALL = "shortfall", "Shortfall"


class Movement(AppendOnly):
    """`pool` is set in the members' layer alone."""

    step = models.ForeignKey(Step, models.PROTECT, related_name="+")
    layer = models.CharField(max_length=20, choices=Layer.choices)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", null=True)
    pool = models.CharField(max_length=12, blank=True)
    amount = PaiseField()

    class Meta:
        abstract = True
        constraints = [models.CheckConstraint(condition=Q(amount__gt=0), name="%(class)s_is_positive")]


class Use(Movement):
    """What the final appropriation took."""


class Refund(Movement):
    """What a recovery gave back."""

"""Imported reference data, and the jobs that import and value."""

from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.urls import reverse

from ccilauction.core.fields import PaiseField
from ccilauction.fund.models import Fund
from ccilauction.members.models import Constituent, Member, Person
from ccilauction.portfolios.models.books import Book


class Quote(models.Model):
    """A par MIBOR OIS rate, in millionths of one per cent, for a tenor in months."""

    date = models.DateField()
    tenor = models.PositiveSmallIntegerField()
    rate = models.IntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["date", "tenor"], name="one_quote_per_tenor")]


class Fixing(models.Model):
    date = models.DateField(unique=True)
    rate = models.IntegerField()


class Holding(models.Model):
    """What the clearing house holds for a member or its constituent. A drill reads the live row if it has none."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    constituent = models.ForeignKey(Constituent, models.PROTECT, related_name="+", null=True)
    margin = PaiseField(default=0)
    mifor_margin = PaiseField(default=0)
    mifor_contribution = PaiseField(default=0)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["fund", "constituent"], name="one_holding_per_constituent"),
            models.UniqueConstraint(
                fields=["fund", "member"], condition=Q(constituent=None), name="one_holding_per_member"
            ),
        ]


class Job(models.Model):
    """An import or a valuation. The row is the queue, so a lost broker or worker only delays it."""

    class Step(models.TextChoices):
        CHECK = "check"
        COMMIT = "commit"
        VALUE = "value"

    class Status(models.TextChoices):
        WAITING = "waiting", "In progress"
        READY = "ready", "Awaiting confirmation"
        REFUSED = "refused", "Refused"
        DONE = "done", "Done"
        DISCARDED = "discarded", "Discarded"

    key = models.UUIDField(default=uuid4, unique=True)
    step = models.CharField(max_length=6, choices=Step.choices)
    status = models.CharField(max_length=10, choices=Status.choices, default=Status.WAITING, db_index=True)
    book = models.ForeignKey(Book, models.PROTECT, related_name="jobs", null=True)
    # Blank for a valuation on its own.
    kind = models.CharField(max_length=40, blank=True)
    file_name = models.CharField(max_length=200, blank=True)
    digest = models.CharField(max_length=64, blank=True)
    content = models.BinaryField(default=b"")
    curve_date = models.DateField(null=True)
    shock_bp = models.IntegerField(null=True)

    created_by = models.ForeignKey(Person, models.PROTECT, related_name="+")
    created_at = models.DateTimeField()
    attempts = models.PositiveSmallIntegerField(default=0)
    leased_until = models.DateTimeField(null=True)
    stage = models.CharField(max_length=40, default="Waiting to start")
    percent = models.PositiveSmallIntegerField(default=0)
    outcome = models.JSONField(default=dict)

    def url(self) -> str:
        return reverse("job", args=[self.key])

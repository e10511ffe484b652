from django.db import models
from django.db.models import Q
from django.urls import reverse

from ccilauction.cases.models import Proposal
from ccilauction.core.append_only import AppendOnly
from ccilauction.core.fields import PaiseField
from ccilauction.fund.models import Fund
from ccilauction.members.models import Constituent, Member, Person
from ccilauction.portfolios.models.books import Book

_STANDS = Q(status__in=["pending", "approved"])


class HouseDefault(models.Model):
    """A member's notice to close out, because the clearing house itself has failed."""

    class Ground(models.TextChoices):
        UNPAID = "unpaid", "A payment is more than 30 business days overdue"
        LICENCE = "licence", "The licence is cancelled, or notice of that is given"

    book = models.OneToOneField(Book, models.PROTECT, related_name="house_default")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    ground = models.CharField(max_length=10, choices=Ground.choices)
    event_date = models.DateField()
    notice_date = models.DateField()
    close_out_by = models.DateField()
    whole_segment = models.BooleanField()
    recorded_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)

    def url(self, name: str = "house-default", *args: object) -> str:
        return reverse(name, args=[self.pk, *args])


class CloseOut(Proposal):
    """Ending trades at their values. `seal` is a digest of the trades and values that were proposed."""

    book = models.ForeignKey(Book, models.PROTECT, related_name="close_outs")
    seal = models.CharField(max_length=64)
    # The end of the next business day: for cover reports, and for termination amounts.
    due_at = models.DateTimeField(null=True)

    class Meta(Proposal.Meta):
        constraints = [
            *Proposal.Meta.constraints,
            models.UniqueConstraint(fields=["book"], condition=_STANDS, name="one_close_out_per_book"),
        ]


class Due(models.Model):
    """An amount to settle after a close-out. Positive: the clearing house pays it."""

    class Kind(models.TextChoices):
        CLOSE_OUT = "close_out", "Close-out"
        COVER = "cover", "Cost of cover"
        ASSESSMENT = "assessment", "Assessment call"
        REPLENISHMENT = "replenishment", "Replenishment of the MIFOR fund"
        RECOVERY = "recovery", "Share of a recovery"

    close_out = models.ForeignKey(CloseOut, models.PROTECT, related_name="dues")
    kind = models.CharField(max_length=15, choices=Kind.choices)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    account = models.ForeignKey(Constituent, models.PROTECT, related_name="+", null=True)
    amount = PaiseField()
    due_at = models.DateTimeField(null=True)
    # What the member owed on other counts, and was kept back from a payment to it.
    set_off = PaiseField(default=0)
    reference = models.CharField(max_length=60, blank=True)
    settled_at = models.DateTimeField(null=True)


class CoverReport(models.Model):
    """What it cost a counterparty to replace its closed-out MIFOR trades."""

    class Ruling(models.TextChoices):
        ADMITTED = "admitted", "Admitted"
        OUTLIER = "outlier", "Outlier"

    position = models.OneToOneField(Due, models.PROTECT, related_name="cover")
    loss = PaiseField()
    details = models.TextField()
    reported_by = models.ForeignKey(Person, models.PROTECT, related_name="+")
    reported_at = models.DateTimeField()
    ruling = models.CharField(max_length=10, choices=Ruling.choices, blank=True)
    reason = models.TextField(blank=True)


class Appropriation(Proposal):
    """The MIFOR waterfall: the resources that were typed, and the `result` that they gave."""

    close_out = models.ForeignKey(CloseOut, models.PROTECT, related_name="appropriations")
    terms = models.JSONField()
    result = models.JSONField()

    class Meta(Proposal.Meta):
        constraints = [
            *Proposal.Meta.constraints,
            models.UniqueConstraint(fields=["close_out"], condition=_STANDS, name="one_appropriation_per_close_out"),
        ]


class MiforPosting(AppendOnly):
    """A movement on a member's contribution to the MIFOR fund. A debit is negative."""

    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    amount = PaiseField()
    posted_at = models.DateTimeField()


class MiforRecovery(AppendOnly):
    appropriation = models.ForeignKey(Appropriation, models.PROTECT, related_name="recoveries")
    amount = PaiseField()
    result = models.JSONField()
    recorded_at = models.DateTimeField()

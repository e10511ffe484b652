"""A book of trades, its hedges and its constituents' accounts."""

from uuid import uuid4

from django.db import models
from django.db.models import Q
from django.urls import reverse

from ccilauction.cases.models import Case, Pool, Proposal
from ccilauction.core.fields import PaiseField
from ccilauction.members.models import Constituent, Member

# The benchmarks whose trades are hedged, pooled and auctioned. MIFOR trades are closed out.
AUCTIONED = ("MIBOR", "MIOIS")


class Book(models.Model):
    """A defaulter's trades or, with no case, those to be closed out on the clearing house's own default."""

    case = models.OneToOneField(Case, models.PROTECT, related_name="portfolio", null=True)
    # Changes whenever a trade, a value or a trade's pool does.
    revision = models.UUIDField(default=uuid4)
    # The curve, fixings and holidays of the last valuation, before any shock.
    market = models.JSONField(null=True)
    has_own_market = models.BooleanField(default=False)
    shock_bp = models.IntegerField(default=0)
    tenors = models.JSONField(default=list)
    valuation_date = models.DateField(null=True)
    # Cleared when trades arrive or change.
    valued_at = models.DateTimeField(null=True)

    def touch(self) -> None:
        self.revision = uuid4()
        self.save()

    def url(self, page: str = "") -> str:
        """The book's own page, or the one beneath it for its import, value, discard or trades."""
        name, key = ("portfolio", self.case_id) if self.case_id else ("house-default", self.house_default.pk)
        return reverse(f"{name}-{page}" if page else name, args=[key])


class HedgePlan(Proposal):
    """Hedges and their reserve rates. Approving a plan ends what was left of the one before."""

    book = models.ForeignKey(Book, models.PROTECT, related_name="hedge_plans")


class Hedge(models.Model):
    """`reserve_rate` is the highest fixed rate that may be paid, or the lowest that may be received."""

    plan = models.ForeignKey(HedgePlan, models.PROTECT, related_name="hedges")
    tenor = models.PositiveSmallIntegerField()
    direction = models.CharField(max_length=7)
    lots = models.PositiveIntegerField()
    reserve_rate = models.IntegerField()

    class Meta:
        ordering = ["plan_id", "tenor"]


class Trade(models.Model):
    """From `member`'s side. Rates are in millionths of one per cent."""

    class State(models.TextChoices):
        OPEN = "open", "Open"
        MATURED = "matured", "Matured"
        PORTED = "ported", "Ported"
        CLOSED_OUT = "closed_out", "Closed out"

    book = models.ForeignKey(Book, models.PROTECT, related_name="trades", db_index=False)
    pool = models.ForeignKey(Pool, models.PROTECT, related_name="trades", null=True)
    state = models.CharField(max_length=12, choices=State.choices, default=State.OPEN)

    reference = models.CharField(max_length=40)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    account = models.ForeignKey(Constituent, models.PROTECT, related_name="+", null=True, db_index=False)
    counterparty = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    counterparty_account = models.ForeignKey(Constituent, models.PROTECT, related_name="+", null=True, db_index=False)
    product = models.CharField(max_length=3)
    benchmark = models.CharField(max_length=5)
    direction = models.CharField(max_length=7)
    notional = PaiseField()
    fixed_rate = models.IntegerField()
    start_date = models.DateField()
    end_date = models.DateField()
    supplied_value = models.BigIntegerField(null=True)
    supplied_pv01 = models.BigIntegerField(null=True)

    hedge = models.ForeignKey(Hedge, models.PROTECT, related_name="trades", null=True, db_index=False)
    # Cash paid to deal a hedge. What its rate cost against the market is in its value already.
    hedge_cost = PaiseField(default=0)

    model_value = models.BigIntegerField(null=True)
    value = PaiseField(default=0)
    # None where there is neither a model nor a supplied figure.
    pv01 = models.BigIntegerField(null=True)
    ladder = models.JSONField(default=list)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["book", "reference"], name="one_trade_per_reference"),
            models.CheckConstraint(
                condition=Q(pool=None) | Q(benchmark__in=AUCTIONED, state="open"), name="only_auctioned_trades_pool"
            ),
        ]


class Client(models.Model):
    """A constituent of the defaulter, and what becomes of its trades and margin."""

    class Status(models.TextChoices):
        WAITING = "waiting", "Awaiting porting"
        MERGED = "merged", "Merged into the defaulter's portfolio"
        PORTED = "ported", "Ported"
        UNPORTED = "unported", "Not ported"

    book = models.ForeignKey(Book, models.PROTECT, related_name="clients")
    constituent = models.ForeignKey(Constituent, models.PROTECT, related_name="+")
    status = models.CharField(max_length=10, choices=Status.choices, default=Status.WAITING)
    margin = PaiseField(default=0)
    mifor_margin = PaiseField(default=0)
    deadline_at = models.DateTimeField(null=True)
    interim_contribution = PaiseField(default=0)
    ported_to = models.ForeignKey(Member, models.PROTECT, related_name="+", null=True)
    reason = models.TextField(blank=True)
    decided_at = models.DateTimeField(null=True)
    returned = models.BigIntegerField(null=True)
    returned_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["constituent__code"]
        constraints = [models.UniqueConstraint(fields=["book", "constituent"], name="one_client_per_book")]

    def __str__(self) -> str:
        return str(self.constituent)

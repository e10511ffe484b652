from datetime import datetime
from enum import StrEnum

from django.db import models
from django.db.models import F, Q

from ccilauction.cases.models import Case, CitingProposal, Participant, Pool, Proposal
from ccilauction.core.append_only import AppendOnly
from ccilauction.core.fields import PaiseField
from ccilauction.members.models import Constituent, Member, Person
from ccilauction.rules.bidding import MAX_ROUNDS, in_window


class State(StrEnum):
    SCHEDULED = "scheduled"
    OPEN = "open"
    CLOSING = "closing"
    CLOSED = "closed"
    CANCELLED = "cancelled"


class RoundQuerySet(models.QuerySet["Round"]):
    def standing(self) -> "RoundQuerySet":
        return self.filter(cancelled_at=None).order_by("number")

    def running(self) -> "RoundQuerySet":
        return self.filter(cancelled_at=None, closed_at=None)

    def held(self) -> "RoundQuerySet":
        return self.filter(closed_at__isnull=False).order_by("number")


class Round(models.Model):
    """The clock alone opens and ends the window. `opened_at` and `closed_at` are when the tasks caught up with it."""

    case = models.ForeignKey(Case, models.PROTECT, related_name="rounds")
    number = models.PositiveSmallIntegerField()
    opens_at = models.DateTimeField()
    cut_off_at = models.DateTimeField()
    scheduled_at = models.DateTimeField()
    opened_at = models.DateTimeField(null=True)
    closed_at = models.DateTimeField(null=True)
    cancelled_at = models.DateTimeField(null=True)
    cancel_reason = models.TextField(blank=True)

    objects = RoundQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["case", "number"], condition=Q(cancelled_at=None), name="one_round_each"),
            models.CheckConstraint(condition=Q(number__range=(1, MAX_ROUNDS)), name="no_third_round"),
            models.CheckConstraint(condition=Q(cut_off_at__gt=F("opens_at")), name="window_has_length"),
        ]

    def __str__(self) -> str:
        return f"Round {self.number}"

    def state(self, now: datetime) -> State:
        if self.cancelled_at:
            return State.CANCELLED
        if self.closed_at:
            return State.CLOSED
        if in_window(now, self.opens_at, self.cut_off_at):
            return State.OPEN
        return State.SCHEDULED if now < self.opens_at else State.CLOSING


class Offer(models.Model):
    """One pool in one round. Members may see all of it."""

    round = models.ForeignKey(Round, models.PROTECT, related_name="offers")
    pool = models.ForeignKey(Pool, models.PROTECT, related_name="+")
    units = models.PositiveIntegerField()
    minimum = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["round", "pool"], name="one_offer_per_pool")]


# No reverse accessor ("+") leads to a secret, so no template can walk to one from a pool, a round or an offer.
class Reserve(CitingProposal):
    pool = models.ForeignKey(Pool, models.PROTECT, related_name="+")
    pool_revision = models.PositiveIntegerField()
    round_number = models.PositiveSmallIntegerField()
    price = PaiseField()
    salt = models.CharField(max_length=64)


class Commitment(AppendOnly):
    """The reserve that was frozen at the opening, and the salted hash of it that went on the record."""

    offer = models.OneToOneField(Offer, models.PROTECT, related_name="+")
    reserve = models.ForeignKey(Reserve, models.PROTECT, related_name="+")
    digest = models.CharField(max_length=64)


class Channel(models.TextChoices):
    ROOM = "room", "Room"
    SHEET = "sheet", "Bid sheet"
    API = "api", "API"
    TELEPHONE = "telephone", "Telephoned"


class Submission(AppendOnly):
    """One receipt. `number` counts the member's own receipts in the case, so it says nothing of anyone else's."""

    round = models.ForeignKey(Round, models.PROTECT, related_name="+", db_index=False)
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="+", db_index=False)
    number = models.PositiveIntegerField()
    key = models.CharField(max_length=100)
    digest = models.CharField(max_length=64)
    channel = models.CharField(max_length=12, choices=Channel.choices)
    entered_by = models.ForeignKey(Person, models.PROTECT, related_name="+", db_index=False)
    approved_by = models.ForeignKey(Person, models.PROTECT, related_name="+", null=True, db_index=False)
    received_at = models.DateTimeField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["participant", "key"], name="one_receipt_per_key"),
            models.UniqueConstraint(fields=["participant", "number"], name="one_receipt_per_number"),
        ]


class Action(models.TextChoices):
    PLACE = "place", "Placed"
    AMEND = "amend", "Amended"
    WITHDRAW = "withdraw", "Withdrawn"


class BidQuerySet(models.QuerySet["Bid"]):
    def live(self) -> "BidQuerySet":
        """In order of receipt."""
        standing = self.filter(replaced_by=None).exclude(action=Action.WITHDRAW)
        return standing.order_by("submission__received_at", "pk")


class Bid(AppendOnly):
    """Never edited: an amendment or a withdrawal is a new row that `replaces` it. `reference` is receipt.line."""

    submission = models.ForeignKey(Submission, models.PROTECT, related_name="+")
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="+", db_index=False)
    offer = models.ForeignKey(Offer, models.PROTECT, related_name="+")
    constituent = models.ForeignKey(Constituent, models.PROTECT, related_name="+", null=True, db_index=False)
    reference = models.CharField(max_length=20)
    action = models.CharField(max_length=10, choices=Action.choices)
    units = models.PositiveIntegerField()
    price = PaiseField()
    replaces = models.OneToOneField("self", models.PROTECT, related_name="replaced_by", null=True)

    objects = BidQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["participant", "reference"], name="one_bid_per_reference"),
            models.CheckConstraint(condition=Q(units__gte=1), name="bid_has_units"),
        ]


class HeldBid(Proposal):
    """Instructions that wait for a second person: a supervisor, or for a telephoned bid another officer."""

    round = models.ForeignKey(Round, models.PROTECT, related_name="+")
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="+")
    key = models.CharField(max_length=100)
    digest = models.CharField(max_length=64)
    channel = models.CharField(max_length=12, choices=Channel.choices)
    instructions = models.JSONField()

    class Meta(Proposal.Meta):
        constraints = [
            *Proposal.Meta.constraints,
            models.UniqueConstraint(fields=["participant", "key"], name="one_held_bid_per_key"),
        ]


class DeskControl(models.Model):
    member = models.OneToOneField(Member, models.PROTECT, related_name="desk_control")
    two_person = models.BooleanField(default=False)


class Limit(models.Model):
    """A supervisor's limits on its desk in one pool."""

    participant = models.ForeignKey(Participant, models.PROTECT, related_name="+")
    pool = models.ForeignKey(Pool, models.PROTECT, related_name="+")
    lowest_price = PaiseField[int | None, int | None](null=True)
    highest_price = PaiseField[int | None, int | None](null=True)
    most_units = models.PositiveIntegerField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["participant", "pool"], name="one_limit_per_pool")]


class Outcome(AppendOnly):
    """The totals of one offer. Each winning bid is a `Placement`."""

    offer = models.OneToOneField(Offer, models.PROTECT, related_name="+")
    sold = models.PositiveIntegerField()
    cut_off_price = PaiseField[int | None, int | None](null=True)
    consideration = PaiseField()


class Ranking(AppendOnly):
    """A pool's juniorisation after one round, with its working. It reveals the reserve."""

    offer = models.OneToOneField(Offer, models.PROTECT, related_name="+")
    lowest_reserve = PaiseField()
    standings = models.JSONField()


class Seniority(models.Model):
    """A member's latest place in a pool under the case's scheme: all that it may know of the ranking."""

    pool = models.ForeignKey(Pool, models.PROTECT, related_name="+")
    participant = models.ForeignKey(Participant, models.PROTECT, related_name="+")
    # A or B under juniorisation; winning, losing or failed under the bid-ranked waterfall.
    category = models.CharField(max_length=10)
    rank = models.PositiveIntegerField()


class Presence(models.Model):
    case = models.ForeignKey(Case, models.PROTECT, related_name="+")
    person = models.ForeignKey(Person, models.PROTECT, related_name="+")
    seen_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["case", "person"], name="one_presence_per_person")]

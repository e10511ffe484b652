from functools import cached_property

from django.db import models
from django.db.models import Q
from django.urls import reverse

from ccilauction.core.append_only import AppendOnly
from ccilauction.fund.models import Fund
from ccilauction.members.models import Member, Person
from ccilauction.rules.committee import Outcome, Terms


class RegulatoryAction(models.Model):
    """A material regulatory action, which bars a member from the committee for some years."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    date = models.DateField()
    description = models.TextField()


class Committee(models.Model):
    """One term of the Default Management Committee. `ranking` is the margin ranking that it was drawn from."""

    parameters = models.JSONField()
    ranking = models.JSONField()
    start_date = models.DateField()
    end_date = models.DateField()
    is_current = models.BooleanField(default=True)
    chair = models.ForeignKey("Official", models.PROTECT, related_name="+", null=True)
    deputy = models.ForeignKey("Official", models.PROTECT, related_name="+", null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["is_current"], condition=Q(is_current=True), name="one_dmc")]

    @cached_property
    def terms(self) -> Terms:
        return Terms(**self.parameters)


class Seat(models.Model):
    class Status(models.TextChoices):
        INVITED = "invited", "Invited"
        SITTING = "sitting", "Sitting"
        DECLINED = "declined", "Declined"
        LEFT = "left", "Left"

    committee = models.ForeignKey(Committee, models.PROTECT, related_name="seats")
    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    # The category to whose next member the seat passes. A core seat has none.
    category = models.CharField(max_length=20, blank=True)
    status = models.CharField(max_length=10, choices=Status.choices)
    note = models.TextField(blank=True)
    offered_at = models.DateTimeField()
    reply_by_date = models.DateField(null=True)
    nominate_by_date = models.DateField(null=True)
    ended_at = models.DateTimeField(null=True)
    # Set when the seat ended and nobody was left to offer it to.
    is_vacant = models.BooleanField(default=False)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["committee", "member"], condition=Q(ended_at=None), name="one_seat")
        ]

    @property
    def is_core(self) -> bool:
        return not self.category


class Official(models.Model):
    class Status(models.TextChoices):
        NOMINATED = "nominated", "Awaiting confirmation"
        SERVING = "serving", "Serving"
        REJECTED = "rejected", "Rejected"
        ENDED = "ended", "No longer serving"

    seat = models.ForeignKey(Seat, models.PROTECT, related_name="officials")
    person = models.ForeignKey(Person, models.PROTECT, related_name="+")
    is_primary = models.BooleanField()
    status = models.CharField(max_length=10, choices=Status.choices)
    note = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["seat", "is_primary", "status"],
                condition=Q(status__in=["nominated", "serving"]),
                name="one_official_per_post",
            )
        ]

    def __str__(self) -> str:
        return f"{self.person} ({self.seat.member.name})"

    @property
    def post(self) -> str:
        return "Primary" if self.is_primary else "Back-up"


class Undertaking(AppendOnly):
    """A signed non-disclosure agreement, with the words that were signed."""

    person = models.OneToOneField(Person, models.PROTECT, related_name="+")
    text = models.TextField()
    signed_at = models.DateTimeField()


class Meeting(models.Model):
    class Kind(models.TextChoices):
        GENERAL = "general", "General meeting"
        FIRE_DRILL = "fire_drill", "Fire drill meeting"
        DEFAULT = "default", "Default management meeting"

    committee = models.ForeignKey(Committee, models.PROTECT, related_name="meetings")
    kind = models.CharField(max_length=12, choices=Kind.choices)
    # Whoever has defaulted on this fund takes no part. A drill's copy unseats nobody outside the drill.
    fund = models.ForeignKey(Fund, models.PROTECT, related_name="+")
    # Not a foreign key, because cases rest on the committee and not the other way round.
    case_id = models.BigIntegerField(null=True, db_index=True)
    case_reference = models.CharField(max_length=40, blank=True)
    venue = models.CharField(max_length=200)
    agenda = models.TextField()
    convened_at = models.DateTimeField()
    starts_at = models.DateTimeField()
    adjourned_to = models.DateTimeField(null=True)
    opened_at = models.DateTimeField(null=True)
    presiding = models.CharField(max_length=260, blank=True)
    quorum = models.JSONField(null=True)
    closed_at = models.DateTimeField(null=True)
    closed_by = models.ForeignKey(Person, models.PROTECT, related_name="+", null=True)
    notes = models.TextField(blank=True)

    def __str__(self) -> str:
        title = f"{self.get_kind_display()} {self.pk}" + (f" on {self.case_reference}" if self.case_reference else "")
        return f"[DRILL] {title}" if self.is_drill else title

    @property
    def is_drill(self) -> bool:
        return self.kind == self.Kind.FIRE_DRILL

    @property
    def reference(self) -> str:
        return f"{'DRILL-' * self.is_drill}MEETING-{self.pk}"

    @property
    def in_session(self) -> bool:
        return bool(self.opened_at and not self.closed_at)

    @property
    def state(self) -> str:
        if self.closed_at:
            return "Closed" if self.opened_at else "Cancelled"
        return "In session" if self.opened_at else "Adjourned" if self.adjourned_to else "Convened"

    @property
    def url(self) -> str:
        return reverse("meeting", args=[self.pk])


class Attendance(models.Model):
    """An official who came, or an outside expert, who has no vote."""

    meeting = models.ForeignKey(Meeting, models.PROTECT, related_name="attendances")
    official = models.ForeignKey(Official, models.PROTECT, related_name="+", null=True)
    expert = models.CharField(max_length=200, blank=True)
    arrived_at = models.DateTimeField()
    left_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["meeting", "official"], condition=Q(left_at=None), name="one_attendance")
        ]


class Motion(models.Model):
    """A recommendation to the clearing house or, with an `office`, the election of `candidate` to it."""

    class Office(models.TextChoices):
        CHAIR = "chair", "Chair"
        DEPUTY = "deputy", "Deputy chair"

    meeting = models.ForeignKey(Meeting, models.PROTECT, related_name="motions")
    number = models.PositiveIntegerField()
    # It may name a reserve, so it is shown only under the NDA and never goes on the record or into a label.
    text = models.TextField()
    office = models.CharField(max_length=10, choices=Office.choices, blank=True)
    candidate = models.ForeignKey(Official, models.PROTECT, related_name="+", null=True)
    moved_by = models.ForeignKey(Person, models.PROTECT, related_name="+")
    moved_at = models.DateTimeField()
    outcome = models.CharField(max_length=10, choices=[(o.value, o.value.capitalize()) for o in Outcome], blank=True)
    decided_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["meeting", "number"], name="one_motion_per_number")]

    def __str__(self) -> str:
        return f"DMC motion {self.meeting_id}.{self.number}"

    @property
    def url(self) -> str:
        return f"{reverse('meeting', args=[self.meeting_id])}#motion-{self.number}"


class Vote(AppendOnly):
    class Choice(models.TextChoices):
        FOR = "for", "For"
        AGAINST = "against", "Against"
        ABSTAIN = "abstain", "Abstain"

    motion = models.ForeignKey(Motion, models.PROTECT, related_name="votes")
    seat = models.ForeignKey(Seat, models.PROTECT, related_name="+")
    official = models.ForeignKey(Official, models.PROTECT, related_name="+")
    choice = models.CharField(max_length=10, choices=Choice.choices)
    recorded_by = models.ForeignKey(Person, models.PROTECT, related_name="+")
    cast_at = models.DateTimeField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["motion", "seat"], name="one_vote_per_member")]


class Overruling(models.Model):
    """The clearing house's written reasons for not accepting a recommendation."""

    motion = models.OneToOneField(Motion, models.PROTECT, related_name="overruling")
    reasons = models.TextField()
    course = models.TextField()
    decided_by = models.ForeignKey(Person, models.PROTECT, related_name="+")
    decided_at = models.DateTimeField()
    notified_date = models.DateField(null=True)
    dispatch_reference = models.CharField(max_length=120, blank=True)

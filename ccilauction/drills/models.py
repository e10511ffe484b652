from functools import cached_property

from django.db import models
from django.urls import reverse

from ccilauction.cases.models import Case
from ccilauction.drills.scenario import Scenario
from ccilauction.fund.models import Fund
from ccilauction.members.models import Member, Person


class Drill(models.Model):
    """The cases on one drill's fund, and the plan by which its simulated people act."""

    class Mode(models.TextChoices):
        DIRECTED = "directed", "Directed"
        AUTOMATIC = "automatic", "Automatic"
        PRACTICE = "practice", "Practice"
        REPLAYED = "replayed", "Simulated clock"

    fund = models.OneToOneField(Fund, models.PROTECT, related_name="+")
    mode = models.CharField(max_length=10, choices=Mode.choices)
    scenario = models.JSONField()
    seed = models.BigIntegerField()
    shock_bp = models.SmallIntegerField(default=0)
    director = models.ForeignKey(Person, models.PROTECT, related_name="+")
    started_at = models.DateTimeField()
    finished_at = models.DateTimeField(null=True, db_index=True)
    # Ended by its director before its cases were through.
    is_stopped = models.BooleanField(default=False)
    # Why the drill could not go on by itself. It then waits for its director.
    stalled = models.TextField(blank=True)

    # Stored at the end, for later drills to be compared with.
    headlines = models.JSONField(null=True)

    is_drill = True

    def __str__(self) -> str:
        return f"{self.reference}: {self.plan.title}"

    @cached_property
    def plan(self) -> Scenario:
        return Scenario.model_validate(self.scenario)

    def reread(self) -> None:
        self.refresh_from_db()
        vars(self).pop("plan", None)

    def save_plan(self) -> None:
        self.scenario = self.plan.model_dump(mode="json")
        self.save(update_fields=["scenario"])

    def cases(self) -> list[Case]:
        return list(Case.objects.filter(fund=self.fund_id).select_related("defaulter").order_by("pk"))

    @cached_property
    def first_case(self) -> Case:
        return self.cases()[0]

    @property
    def reference(self) -> str:
        return self.first_case.reference

    @property
    def is_practice(self) -> bool:
        return self.mode == self.Mode.PRACTICE

    @property
    def kind(self) -> str:
        return self.get_mode_display() + ", stopped early" * self.is_stopped

    @property
    def state(self) -> str:
        if self.finished_at:
            return "Stopped" if self.is_stopped else "Finished"
        return "Paused" if self.pause else "Running"

    @property
    def pause(self) -> "Pause | None":
        return self.pauses.filter(ended_at=None).first()

    def url(self, name: str) -> str:
        return reverse(name, args=[self.first_case.pk])


class Pause(models.Model):
    drill = models.ForeignKey(Drill, models.PROTECT, related_name="pauses")
    started_at = models.DateTimeField()
    ended_at = models.DateTimeField(null=True)
    # What was left of each running round's window, in seconds, by the round's id.
    windows = models.JSONField()


class Taken(models.Model):
    """A cue that a simulated member has acted on, so that no second worker acts on it again."""

    drill = models.ForeignKey(Drill, models.PROTECT, related_name="taken")
    key = models.CharField(max_length=80)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["drill", "key"], name="one_take_per_cue")]


class OwnScenario(models.Model):
    """A scenario file that an officer uploaded."""

    name = models.SlugField(unique=True)
    text = models.TextField()


class Finding(models.Model):
    """With no `member`, it is the clearing house's own."""

    drill = models.ForeignKey(Drill, models.PROTECT, related_name="findings")
    text = models.TextField()
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", null=True)
    owner = models.CharField(max_length=140)
    due_date = models.DateField(null=True)
    is_closed = models.BooleanField(default=False)

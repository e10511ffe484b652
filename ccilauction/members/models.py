from datetime import datetime, timedelta
from typing import Any, ClassVar

from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.db import models
from django.db.models import Q

from ccilauction.core.fields import PaiseField, code_validator


class Role(models.TextChoices):
    DEALER = "dealer", "Member dealer"
    SUPERVISOR = "supervisor", "Member supervisor"
    DMC = "dmc", "DMC official"
    OFFICER = "officer", "Clearing-house officer"
    AUDITOR = "auditor", "Auditor"
    ADMINISTRATOR = "administrator", "Administrator"


DESK = (Role.DEALER, Role.SUPERVISOR)
HOUSE = (Role.OFFICER, Role.AUDITOR)
OFFICIALS = (*HOUSE, Role.DMC)


class Member(models.Model):
    class Category(models.TextChoices):
        PUBLIC = "public", "Public sector bank"
        PRIVATE = "private", "Private bank"
        FOREIGN = "foreign", "Foreign bank"
        PRIMARY_DEALER = "primary_dealer", "Primary dealer"

    code = models.CharField(max_length=12, unique=True, validators=[code_validator])
    name = models.CharField(max_length=120)
    category = models.CharField(max_length=20, choices=Category.choices, default=Category.PRIVATE)
    is_active = models.BooleanField("active", default=True, help_text="An inactive member joins no new case.")
    # A bank of a drill scenario. It has no live fund account.
    is_fictional = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"


class Constituent(models.Model):
    """A client's account with one clearing member. A client of two members has a row with each."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="constituents")
    code = models.CharField(max_length=12, validators=[code_validator])
    name = models.CharField(max_length=120)
    is_active = models.BooleanField("active", default=True)

    class Meta:
        ordering = ["code"]
        constraints = [models.UniqueConstraint(fields=["member", "code"], name="one_constituent_per_code")]

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"


class Position(models.Model):
    """A member's gross outstanding position at the end of one day."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="positions")
    date = models.DateField()
    gross = PaiseField("gross outstanding position")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["date", "member"], name="one_position_per_day")]

    def __str__(self) -> str:
        return f"{self.member.code} on {self.date}"


class PersonManager(BaseUserManager["Person"]):
    def create_user(self, username: str, password: str | None = None, **fields: Any) -> "Person":
        person = self.model(username=username, **fields)
        person.set_password(password)
        person.save()
        return person

    def create_superuser(self, username: str, password: str | None = None, **fields: Any) -> "Person":
        return self.create_user(username, password, role=Role.ADMINISTRATOR, **fields)


class Person(AbstractBaseUser):
    """One sign-in with one role. The role is the whole of its permissions."""

    username = models.CharField(max_length=150, unique=True, validators=[UnicodeUsernameValidator()])
    name = models.CharField(max_length=120)
    email = models.EmailField("e-mail address", blank=True)
    role = models.CharField(max_length=20, choices=Role.choices)
    member = models.ForeignKey(
        Member,
        models.PROTECT,
        null=True,
        blank=True,
        related_name="people",
        help_text="The employer of a dealer, a supervisor or a DMC official.",
    )
    is_active = models.BooleanField("active", default=True)
    # Played by a drill's code, and never able to sign in.
    is_simulated = models.BooleanField(default=False, editable=False)

    objects: ClassVar[PersonManager] = PersonManager()

    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"
    REQUIRED_FIELDS = ["name"]

    class Meta:
        verbose_name_plural = "people"
        constraints = [
            models.CheckConstraint(
                name="member_matches_role",
                condition=Q(role__in=["dealer", "supervisor", "dmc"], member__isnull=False)
                | Q(role__in=["officer", "auditor", "administrator"], member__isnull=True),
                violation_error_message="Dealers, supervisors and DMC officials need a member. Other roles have none.",
            )
        ]

    def __str__(self) -> str:
        return self.name or self.username

    @property
    def can_sign_in(self) -> bool:
        return self.is_active and not self.is_simulated

    @property
    def at_desk(self) -> bool:
        return self.role in DESK

    @property
    def of_house(self) -> bool:
        return self.role in HOUSE

    @property
    def is_officer(self) -> bool:
        return self.role == Role.OFFICER

    @property
    def is_dmc(self) -> bool:
        return self.role == Role.DMC

    @property
    def is_staff(self) -> bool:
        return self.is_active and self.role == Role.ADMINISTRATOR

    def has_perm(self, perm: str, obj: object = None) -> bool:
        return self.is_staff

    def has_module_perms(self, app_label: str) -> bool:
        return self.is_staff


class Visit(models.Model):
    """A session that has passed every factor. Without one, a session cookie is nobody's."""

    # The name of the session's push group: a digest, so this table holds nothing that could serve as a cookie.
    key = models.CharField(max_length=80, primary_key=True)
    person = models.ForeignKey(Person, models.CASCADE, related_name="visits")
    password_digest = models.CharField(max_length=64)
    signed_in_at = models.DateTimeField()
    active_at = models.DateTimeField()

    @property
    def idle_at(self) -> datetime:
        return self.active_at + timedelta(minutes=settings.IDLE_MINUTES)

    @property
    def expires_at(self) -> datetime:
        return self.signed_in_at + timedelta(hours=settings.SESSION_HOURS)


class Authenticator(models.Model):
    """A person's authenticator app. `secret` is encrypted; `last_step` is that of the last code accepted."""

    person = models.OneToOneField(Person, models.CASCADE, related_name="+")
    secret = models.TextField()
    last_step = models.BigIntegerField()


class RecoveryCode(models.Model):
    person = models.ForeignKey(Person, models.CASCADE, related_name="recovery_codes")
    digest = models.CharField(max_length=64)


class Failure(models.Model):
    """A wrong password or code, counted against a browser or an address."""

    bucket = models.CharField(max_length=64, db_index=True)
    failed_at = models.DateTimeField()


class ResetRequest(models.Model):
    person = models.OneToOneField(Person, models.CASCADE, related_name="+")
    requested_at = models.DateTimeField()
    is_sent = models.BooleanField(default=False)


def desk_of(member_id: int) -> models.QuerySet[Person]:
    return Person.objects.filter(member=member_id, role__in=DESK)


def addresses(people: models.QuerySet[Person]) -> list[str]:
    """Where to e-mail those of `people` who are still active."""
    return sorted(people.filter(is_active=True).exclude(email="").values_list("email", flat=True))

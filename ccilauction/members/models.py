from typing import Any, ClassVar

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

from django.db import models

from ccilauction.members.models import Person


class Scope(models.TextChoices):
    READ = "read", "Read only"
    DRILL = "drill", "Read and bid, in drills only"
    BID = "bid", "Read and bid, in live cases too"


class Token(models.Model):
    """It acts as its `person`, within its `scope`. Only the digest of its secret is kept."""

    person = models.ForeignKey(Person, models.PROTECT, related_name="+")
    name = models.CharField(max_length=60)
    scope = models.CharField(max_length=10, choices=Scope.choices)
    digest = models.CharField(max_length=64, unique=True)
    issued_at = models.DateTimeField()
    expires_at = models.DateTimeField()
    used_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

from django.db import models
from django.db.models import Q
from django.urls import reverse

from ccilauction.cases.models import Case
from ccilauction.core.append_only import AppendOnly
from ccilauction.core.fields import PaiseField
from ccilauction.members.models import Constituent, Member, Person


class Shortage(models.Model):
    """Funds that a member failed to pay at settlement. `case` is the default that was declared for it."""

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    constituent = models.ForeignKey(Constituent, models.PROTECT, related_name="+", null=True)
    settlement_date = models.DateField()
    amount = PaiseField()
    charges = PaiseField()
    paid = PaiseField(default=0)
    under_moratorium = models.BooleanField(default=False)
    cure_by = models.DateTimeField()
    recorded_at = models.DateTimeField()
    # The latest of the member's payments. After `cure_by`, paying no longer avoids the default.
    paid_at = models.DateTimeField(null=True)
    withdrawn_at = models.DateTimeField(null=True)
    case = models.ForeignKey(Case, models.PROTECT, related_name="shortages", null=True)

    def __str__(self) -> str:
        return f"Shortage of {self.member.name} on {self.settlement_date:%d %b %Y}"

    def url(self, name: str = "shortage") -> str:
        return reverse(name, args=[self.pk])

    @property
    def proceeds(self) -> int:
        return sum(sale.proceeds for sale in self.sales.all())

    @property
    def outstanding(self) -> int:
        return max(self.amount + self.charges - self.paid - self.proceeds, 0)

    @property
    def surplus(self) -> int:
        return max(self.paid + self.proceeds - self.amount - self.charges, 0)

    @property
    def is_cured(self) -> bool:
        return self.paid >= self.amount + self.charges and self.paid_at is not None and self.paid_at <= self.cure_by


class CollateralSale(AppendOnly):
    """A sale of margin securities, to meet a shortage or in a case. `counted` is their value after haircut."""

    class Venue(models.TextChoices):
        NDS_OM = "nds_om", "NDS-OM"
        OTC = "otc", "Over the counter"
        PRIVATE = "private", "Private arrangement"

    shortage = models.ForeignKey(Shortage, models.PROTECT, related_name="sales", null=True)
    case = models.ForeignKey(Case, models.PROTECT, related_name="collateral_sales", null=True)
    of_constituent = models.BooleanField(default=False)
    security = models.CharField(max_length=120)
    face_value = PaiseField()
    counted = PaiseField()
    proceeds = PaiseField()
    venue = models.CharField(max_length=10, choices=Venue.choices)
    recorded_by = models.ForeignKey(Person, models.PROTECT, related_name="+")
    recorded_at = models.DateTimeField()

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(shortage=None) ^ Q(case=None), name="sale_has_one_purpose"),
        ]

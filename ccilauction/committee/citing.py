"""How a case's proposal of pools, a reserve or a price cites the motion behind it."""

from django import forms
from django.db.models import QuerySet

from ccilauction.committee.models import Motion, Overruling
from ccilauction.core.errors import Refused
from ccilauction.rules.committee import Outcome


def citable(case_id: int) -> QuerySet[Motion]:
    carried = Motion.objects.filter(meeting__case_id=case_id, outcome=Outcome.CARRIED, office="", overruling=None)
    return carried.order_by("pk")


def check(motion: Motion | None, case_id: int) -> None:
    if motion and not citable(case_id).filter(pk=motion.pk).exists():
        raise Refused("not_citable", f"{motion} is not a standing recommendation on this case.", "motion")


def require_overruled(motion: Motion | None) -> None:
    """The clearing house may turn down what the committee recommended only with written reasons."""
    if motion and not Overruling.objects.filter(motion=motion).exists():
        raise Refused(
            "not_overruled",
            f"This rests on {motion}. Overrule that first, on the meeting's page: the regulator must be told why.",
        )


class MotionField(forms.ModelChoiceField[Motion]):
    def __init__(self, case_id: int) -> None:
        super().__init__(
            citable(case_id),
            required=False,
            label="DMC motion",
            empty_label="None",
            help_text="The committee's recommendation behind this, if it made one.",
        )

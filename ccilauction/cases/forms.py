from typing import Any

from django import forms

from ccilauction.cases.declaring import Declaration
from ccilauction.cases.models import Case, Ground, Participant, Scheme
from ccilauction.committee import citing
from ccilauction.core import clock
from ccilauction.core.fields import CodeField, DayField, RupeesField, TextField, UnitsField
from ccilauction.members.models import Member
from ccilauction.rules.parameters import Parameters


class DeclareForm(forms.Form):
    kind = forms.ChoiceField(label="Live or drill", widget=forms.RadioSelect)
    defaulter = forms.ModelChoiceField(
        Member.objects.filter(is_active=True, is_fictional=False), empty_label="Choose a member"
    )
    ground = forms.ChoiceField(choices=[("", "Choose a ground"), *Ground.choices])
    default_date = DayField(label="Date of default", initial=clock.today)
    margin = RupeesField(label="Defaulter's margin (₹)", help_text="At its value after haircut.")
    other_resources = RupeesField(
        label="Defaulter's surpluses elsewhere (₹)", initial=0, help_text="From other segments and other funds."
    )
    tranche_1 = RupeesField(
        label="Clearing house's tranche 1 (₹)",
        help_text="The notified amount. What earlier cases of this period use is taken off for you.",
    )
    tranche_2 = RupeesField(label="Clearing house's tranche 2 (₹)")
    estimated_shortfall = RupeesField(
        label="Estimated shortfall (₹)", initial=0, help_text="Of several defaults on one day, the largest goes first."
    )
    scheme = forms.ChoiceField(label="Loss-sharing scheme", choices=Scheme.choices)

    position_months = forms.IntegerField(label="Months of position history", min_value=1, max_value=24)
    max_prices = forms.IntegerField(label="Prices per bidder in a pool", min_value=1, max_value=10_000)
    price_warning_percent = forms.IntegerField(label="Warn this far from the value (%)", min_value=1, max_value=1000)
    resigned_multiple = forms.IntegerField(label="Cap on a resigned member (times)", min_value=0, max_value=100)
    resigned_days = forms.IntegerField(label="Days that the cap covers", min_value=1, max_value=366)
    resigned_ceiling = RupeesField(label="Ceiling on a resigned member (₹)", required=False)

    folded = tuple(vars(Parameters()))
    folded_title = "Rulebook parameters"

    def __init__(self, data: Any) -> None:
        super().__init__(data, initial=vars(Parameters()))
        running = Case.objects.filter(is_drill=True, is_practice=False, closed_at=None).order_by("-pk")
        self.drills = {str(case.pk): case for case in running[:5]}
        self.fields["kind"].choices = [  # type: ignore[attr-defined]
            ("drill", "A new drill, on a copy of the fund"),
            *((key, f"A further default in {case}") for key, case in self.drills.items()),
            ("live", "A live default"),
        ]

    def declaration(self) -> Declaration:
        data = dict(self.cleaned_data)
        kind = data.pop("kind")
        parameters = Parameters(**{name: data.pop(name) for name in self.folded})
        return Declaration(is_drill=kind != "live", joins=self.drills.get(kind), parameters=parameters, **data)


class PoolForm(forms.Form):
    code = CodeField(max_length=12, help_text="Short, such as A or 5Y. Members use it in their bids.")
    description = TextField(required=False, max_length=500, help_text="Members see this.")
    units = UnitsField(help_text="One unit means a single-unit auction.")
    minimum_size = UnitsField(label="Minimum bid size (units)", initial=1)
    mtm = RupeesField(
        label="Mark-to-market value of the whole pool (₹)",
        signed=True,
        help_text="Negative when the pool is in loss. Members see this.",
    )
    margin = RupeesField(label="Defaulter's margin on this pool (₹)", help_text="Resources are split in this ratio.")

    def __init__(self, data: Any, case: Case, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        if case.scheme != Scheme.BID_RANKED:
            del self.fields["margin"]
        offer_motions(self, case)


def offer_motions(form: forms.Form, case: Case) -> None:
    """Let the form cite a motion of the DMC, if one has been carried on this case."""
    if citing.citable(case.pk).exists():
        form.fields["motion"] = citing.MotionField(case.pk)


class ParticipantField(forms.ModelChoiceField[Participant]):
    def __init__(self, case: Case, label: str = "Member") -> None:
        standing = case.participants.filter(defaulted_at=None).select_related("member").order_by("member__code")
        super().__init__(standing, label=label, empty_label="Choose a member")

    def label_from_instance(self, obj: Participant) -> str:
        return str(obj.member)

    in_words = label_from_instance


class OverrideForm(forms.Form):
    units = UnitsField(label="Expected units", minimum=0, help_text="Other members' expectations stay as they are.")
    reason = TextField()

    def __init__(self, data: Any, case: Case) -> None:
        super().__init__(data)
        pools = case.pools.filter(is_fixed=False, units__gt=1)
        self.fields["pool"] = forms.ModelChoiceField(pools, empty_label="Choose a pool")
        self.fields["participant"] = ParticipantField(case)
        self.order_fields(["pool", "participant"])


class AnnouncementForm(forms.Form):
    text = TextField(label="Announcement", help_text="Every member sees it at once. Never mention a reserve or a bid.")

from typing import Any

from django import forms
from django.db.models import QuerySet

from ccilauction.cases.models import Case, Scheme
from ccilauction.committee import access as committee
from ccilauction.core.fields import DayField, RupeesField, TextField
from ccilauction.drills import setup
from ccilauction.drills.models import Drill
from ccilauction.drills.scenario import MAX_SEED, MAX_SHOCK_BP, MAX_WINDOW_MINUTES, Behaviour, Scenario
from ccilauction.fund import accounts
from ccilauction.members.models import DESK, Member

_SIMULATED = [(behaviour.value, f"Simulated, {behaviour}") for behaviour in Behaviour]
_PART, _OWN = "part-", "own-"
_MODES = [
    (Drill.Mode.DIRECTED, "Directed: officials take each step, or you have it taken for them"),
    (Drill.Mode.AUTOMATIC, "Automatic: simulated officials take every step at once"),
]


class StartForm(forms.Form):
    """Each member has a field of its own, which `parts` yields."""

    shock_bp = forms.IntegerField(
        label="Rate shock (basis points)",
        initial=0,
        min_value=-MAX_SHOCK_BP,
        max_value=MAX_SHOCK_BP,
        help_text="Moves the whole curve before the pools are valued.",
    )
    window_minutes = forms.IntegerField(
        label="Bidding window (minutes)", initial=30, min_value=1, max_value=MAX_WINDOW_MINUTES
    )
    mode = forms.ChoiceField(label="Pace", choices=_MODES, initial=Drill.Mode.DIRECTED, widget=forms.RadioSelect)
    convene = forms.BooleanField(label="Call the DMC's officials to a fire-drill meeting", required=False)
    seed = forms.IntegerField(
        required=False, min_value=0, max_value=MAX_SEED, help_text="Give an earlier drill's seed to repeat its bidders."
    )

    def __init__(self, data: Any, initial: dict[str, Any]) -> None:
        super().__init__(data, initial=initial)
        self.fields["convene"].disabled = committee.current() is None

    def settings(self) -> list[forms.BoundField]:
        return [field for field in self if not field.name.startswith(_PART)]

    def parts(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith(_PART)]

    def choices(self, defaulter: str = "") -> setup.Choices:
        data, casting = self.cleaned_data, dict[str, Behaviour | Member]()
        for part in self.parts():
            player = data[part.name]
            own = player.startswith(_OWN)
            casting[part.name.removeprefix(_PART)] = (
                Member.objects.get(code=player.removeprefix(_OWN)) if own else Behaviour(player)
            )
        return setup.Choices(
            mode=Drill.Mode(data["mode"]),
            seed=setup.new_seed() if data["seed"] is None else data["seed"],
            shock_bp=data["shock_bp"],
            window_minutes=data["window_minutes"],
            defaulter=defaulter,
            convene=data["convene"],
            casting=casting,
        )


class ScenarioStartForm(StartForm):
    defaulter = forms.ChoiceField()
    field_order = ["defaulter"]

    def __init__(self, scenario: Scenario, data: Any) -> None:
        initial = {"defaulter": scenario.defaults[0].member, "window_minutes": scenario.window_minutes}
        super().__init__(data, initial=initial)
        self.fields["defaulter"] = forms.ChoiceField(choices=[(c, b.name) for c, b in scenario.members.items()])
        real = [(_OWN + member.code, f"The people of {member.name}") for member in _with_desks()]
        players = [*_SIMULATED, *real]
        for code, bank in scenario.members.items():
            self.fields[_PART + code] = forms.ChoiceField(label=bank.name, choices=players, initial=bank.behaviour)


class TodayStartForm(StartForm):
    defaulter = forms.ModelChoiceField(Member.objects.none(), empty_label="Choose a member")
    margin = RupeesField(
        label="Defaulter's margin (₹)",
        required=False,
        help_text="Members can work it out from the pools, so do not give a real one. Empty means a round figure near "
        "the members' average. Before any shock, the portfolio loses a little less.",
    )
    tranche_1 = RupeesField(label="Clearing house's tranche 1 (₹)")
    tranche_2 = RupeesField(label="Clearing house's tranche 2 (₹)")
    scheme = forms.ChoiceField(label="Loss-sharing scheme", choices=Scheme.choices)
    field_order = ["defaulter", "margin", "tranche_1", "tranche_2", "scheme"]

    def __init__(self, data: Any) -> None:
        latest = (
            Case.objects.filter(defaulter__is_fictional=False).order_by("pk").values("tranche_1", "tranche_2").last()
        )
        super().__init__(data, dict(latest or {}))
        standing = Member.objects.filter(accounts__in=accounts.standing(accounts.live_fund().pk))
        self.fields["defaulter"] = forms.ModelChoiceField(standing, empty_label="Choose a member")
        staffed = set(_with_desks())
        for member in standing:
            own = [(_OWN + member.code, "Its own people")]
            initial = own[0][0] if member in staffed else Behaviour.KEEN
            self.fields[_PART + member.code] = forms.ChoiceField(
                label=member.name, choices=[*own, *_SIMULATED], initial=initial
            )


class UploadForm(forms.Form):
    file = forms.FileField(label="Scenario file", help_text="A TOML file. Download a built-in one and edit it.")


class ShortenForm(forms.Form):
    minutes = forms.IntegerField(label="Minutes left from now", initial=2, min_value=1, max_value=MAX_WINDOW_MINUTES)


class _MemberForm(forms.Form):
    def __init__(self, drill: Drill, data: Any) -> None:
        super().__init__(data)
        standing = Member.objects.filter(accounts__in=accounts.standing(drill.fund_id))
        self.fields = {"member": forms.ModelChoiceField(standing, empty_label="Choose a member"), **self.fields}


class SecondDefaultForm(_MemberForm):
    margin = RupeesField(label="Its margin (₹)", help_text="Its generated portfolio is sized from this.")


class MissedCallForm(_MemberForm):
    force = forms.BooleanField(
        label="If no call is needed, add a hedging loss that makes one necessary", required=False, initial=True
    )


class FindingForm(forms.Form):
    text = TextField(label="Finding")
    member = forms.ModelChoiceField(Member.objects.none(), required=False)
    owner = forms.CharField(max_length=140, help_text="Who must put it right.")
    due_date = DayField(label="Due", required=False)
    is_closed = forms.BooleanField(label="It has been put right", required=False)

    def __init__(self, drill: Drill, data: Any, initial: dict[str, Any]) -> None:
        super().__init__(data, initial=initial)
        self.fields["member"] = forms.ModelChoiceField(
            Member.objects.filter(participations__case=drill.first_case),
            label="About",
            required=False,
            empty_label="The clearing house",
            help_text="A member reads the findings about itself, and no others.",
        )


class PracticeForm(forms.Form):
    window_minutes = forms.TypedChoiceField(
        label="Bidding window", choices=[(n, f"{n} minutes") for n in (5, 15, 30, 60)], coerce=int, initial=15
    )


def _with_desks() -> QuerySet[Member]:
    desks = {"people__role__in": DESK, "people__is_active": True, "people__is_simulated": False}
    return Member.objects.filter(is_active=True, is_fictional=False, **desks).distinct()

from typing import Any

from django import forms
from django.db.models import QuerySet

from ccilauction.committee import meetings
from ccilauction.committee.models import Meeting, Motion, Seat
from ccilauction.core import clock
from ccilauction.core.fields import DayField, ISTField, TextField
from ccilauction.members.models import Member, Person, Role
from ccilauction.rules.committee import Terms


def _members() -> QuerySet[Member]:
    return Member.objects.filter(is_active=True, accounts__fund__is_drill=False)


def _number(label: str, least: int, most: int) -> forms.IntegerField:
    return forms.IntegerField(label=label, min_value=least, max_value=most)


class ConstituteForm(forms.Form):
    preferred = forms.ModelChoiceField(
        _members(), required=False, label="If members tie for the last core seat", empty_label="Ask me if they do"
    )
    reason = TextField(required=False, help_text="Needed only if the present committee's term is still running.")

    core_seats = _number("Core seats", 1, 20)
    public_seats = _number("Seats for public sector banks", 0, 20)
    other_seats = _number("Seats for other members", 0, 20)
    reply_days = _number("Business days to reply", 1, 60)
    nomination_days = _number("Business days to name officials", 1, 60)
    term_years = _number("Term (years)", 1, 10)
    clean_years = _number("Years that a regulatory action bars a member", 0, 10)
    quorum_percent = _number("Quorum (% of members)", 1, 100)
    core_quorum_percent = _number("Quorum (% of core members)", 0, 100)
    wait_minutes = _number("Minutes to wait for a quorum", 0, 240)
    notice_hours = _number("Hours' notice of a default meeting", 0, 72)

    folded = tuple(vars(Terms()))
    folded_title = "Rulebook parameters"

    def terms(self) -> Terms:
        return Terms(**{name: self.cleaned_data[name] for name in self.folded})


class ExtendForm(forms.Form):
    end_date = DayField(label="New end of the term")
    reason = TextField()


class MemberForm(forms.Form):
    member = forms.ModelChoiceField(_members(), empty_label="Choose a member")


class ActionForm(MemberForm):
    day = DayField(label="Date of the action")
    description = TextField()


class ReplyForm(forms.Form):
    answer = forms.ChoiceField(choices=[("accept", "Accept"), ("decline", "Decline")], widget=forms.RadioSelect)


class NominateForm(forms.Form):
    post = forms.ChoiceField(choices=[("primary", "Primary"), ("backup", "Back-up")], widget=forms.RadioSelect)

    def __init__(self, data: Any, seat: Seat) -> None:
        super().__init__(data)
        self.fields["person"] = forms.ModelChoiceField(
            Person.objects.filter(member=seat.member_id, role=Role.DMC, is_active=True, is_simulated=False),
            empty_label="Choose a person",
            help_text="Someone who is not listed first needs a DMC sign-in from the clearing house's administrator.",
        )


class SignForm(forms.Form):
    agreed = forms.BooleanField(label="I have read this undertaking, and I give it")


class ConveneForm(forms.Form):
    kind = forms.ChoiceField(choices=Meeting.Kind.choices)
    starts_at = ISTField(label="Time (IST)")
    venue = forms.CharField(max_length=200)
    agenda = TextField()

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        latest = {m.case_id: m.pk for m in Meeting.objects.exclude(case_id=None).order_by("pk")}
        if latest:
            self.fields["follows"] = forms.ModelChoiceField(
                Meeting.objects.filter(pk__in=latest.values()).order_by("-pk"),
                required=False,
                label="Continues",
                empty_label="No earlier meeting",
                help_text="It then has that meeting's kind and case, so the case's proposals can cite its motions.",
            )


class AdjournForm(forms.Form):
    to = ISTField(label="Resume at (IST)", help_text="Later today. Those present then are a quorum.")


class ExpertForm(forms.Form):
    name = forms.CharField(label="Name and firm", max_length=200)
    has_signed = forms.BooleanField(label="The expert has signed the non-disclosure agreement", required=False)


class CloseForm(forms.Form):
    notes = TextField(label="Note of the discussion", required=False, max_length=20_000)


class MotionForm(forms.Form):
    text = TextField(label="Motion", help_text="What the committee recommends. No member's desk can ever read it.")


class ElectionForm(forms.Form):
    office = forms.TypedChoiceField(choices=Motion.Office.choices, coerce=Motion.Office, widget=forms.RadioSelect)

    def __init__(self, data: Any, meeting: Meeting) -> None:
        super().__init__(data)
        primaries = meetings.invited(meeting).filter(is_primary=True)
        self.fields["candidate"] = forms.ModelChoiceField(primaries, empty_label="Choose a primary official")


class OverruleForm(forms.Form):
    reasons = TextField(label="Why the clearing house does not accept it", max_length=10_000)
    course = TextField(label="What it will do instead")


class NotifiedForm(forms.Form):
    day = DayField(label="Date sent", initial=clock.today)
    reference = forms.CharField(label="Dispatch reference", max_length=120)

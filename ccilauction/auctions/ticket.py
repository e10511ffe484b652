"""The bid ticket: enter, review, confirm, receipt. A post and a socket message get the same answer from here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from django import forms
from django.core.exceptions import PermissionDenied

from ccilauction.auctions import bidding
from ccilauction.auctions.colleagues import ticket_url
from ccilauction.auctions.desk import Desk
from ccilauction.auctions.instructions import Instruction, Receipt, Verb
from ccilauction.auctions.models import Round
from ccilauction.core.errors import Refused
from ccilauction.core.fields import RupeesField, UnitsField
from ccilauction.core.pages import add_refusal
from ccilauction.members.models import Person


class TicketForm(forms.Form):
    """It checks only what was typed, never the round: a repeat must reach the service to get its first receipt."""

    round = forms.IntegerField(widget=forms.HiddenInput, min_value=1, max_value=2**31 - 1)
    key = forms.CharField(widget=forms.HiddenInput, max_length=bidding.MAX_KEY_LENGTH)
    verb = forms.ChoiceField(
        widget=forms.HiddenInput, choices=[(v, v) for v in (Verb.PLACE, Verb.AMEND, Verb.WITHDRAW)]
    )
    bid = forms.CharField(widget=forms.HiddenInput, max_length=20, required=False)
    pool = forms.CharField(max_length=12, error_messages={"required": "Choose a pool."})
    constituent = forms.CharField(label="Bidding for", max_length=12, required=False)
    units = UnitsField(error_messages={"required": "Enter the number of units."})
    price = RupeesField(label="Price per unit (₹)", signed=True, error_messages={"required": "Enter a price."})

    all_optional = True

    def instruction(self) -> Instruction:
        data = self.cleaned_data
        given = {name: data[name] for name in ("pool", "units", "price", "bid")}
        return Instruction(verb=Verb(data["verb"]), constituent=data["constituent"] or None, **given)


@dataclass(frozen=True)
class Ticket:
    template: str
    context: dict[str, Any]
    receipt: Receipt | None = None
    refused: bool = False


def blank(desk: Desk, verb: str = Verb.PLACE, reference: str = "", pool: str = "") -> Ticket:
    """A fresh ticket, or one filled in from a live bid."""
    initial = {"round": desk.round.pk, "key": uuid4().hex, "verb": Verb.PLACE, "pool": pool}
    if line := desk.live.get(reference):
        initial |= {"verb": verb, "bid": reference, "pool": line.pool, "constituent": line.constituent or ""}
        initial |= {"units": line.units, "price": line.price}
    return _entry(TicketForm(initial=initial), desk, gone=reference if reference and not line else "")


def answer(actor: Person, case_id: int, data: Mapping[str, Any], refusal: Refused | None = None) -> Ticket:
    """`refusal` is one that the caller has already met, to be shown beside what was typed."""
    form, stage = TicketForm(data), data.get("stage")
    if form.is_valid() and stage != "change":
        round_id = form.cleaned_data["round"]
        try:
            if refusal:
                raise refusal
            if stage == "confirm":
                receipt = bidding.submit(actor, round_id, form.cleaned_data["key"], [form.instruction()])
                return placed(case_id, round_id, form.cleaned_data["pool"], receipt)
            preview = bidding.preview(actor, round_id, [form.instruction()])
            context = {"form": form, "preview": preview, "line": preview.lines[0], "url": ticket_url(case_id)}
            return Ticket("auctions/_review.html", context)
        except Refused as refused:
            add_refusal(form, refused)
            refusal = refused
    return _again(actor, case_id, form, fresh_key=bool(refusal and refusal.code in ("key_reused", "not_approved")))


def placed(case_id: int, round_id: int, pool: str, receipt: Receipt) -> Ticket:
    context = {"receipt": receipt, "url": ticket_url(case_id), "pool": pool, "round_id": round_id}
    return Ticket("auctions/_receipt.html", context, receipt)


def current_desk(actor: Person, case_id: int) -> Desk | None:
    latest = Round.objects.filter(case=case_id).order_by("-pk").values_list("pk", flat=True).first()
    return Desk.read(latest, bidding.participant_of(actor, latest)) if latest else None


def _again(actor: Person, case_id: int, form: TicketForm, *, fresh_key: bool) -> Ticket:
    desk = current_desk(actor, case_id)
    if desk is None:
        raise PermissionDenied
    # What was typed stays, and moves to the round that is now current.
    form.data = {name: form.data.get(name, "") for name in form.fields} | {"round": desk.round.pk}
    if fresh_key or "key" in form.errors:
        form.data["key"] = uuid4().hex
    return _entry(form, desk)


def _entry(form: TicketForm, desk: Desk, gone: str = "") -> Ticket:
    pools = [(code, f"Pool {code}") for code in desk.terms]
    form.fields["pool"].widget = forms.Select(choices=pools if len(pools) == 1 else [("", "Choose a pool"), *pools])
    clients = [(code, f"{name} ({code})") for code, name in desk.active_constituents.items()]
    form.fields["constituent"].widget = forms.Select(choices=[("", "The bank's own account"), *clients])
    context = {"form": form, "url": ticket_url(desk.case_id), "has_constituents": bool(clients), "gone": gone}
    return Ticket("auctions/_entry.html", context, refused=bool(form.errors))

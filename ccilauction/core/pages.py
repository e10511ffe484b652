"""The page behind every official action: enter, review, confirm."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID, uuid4

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from ccilauction.core.errors import Refused
from ccilauction.core.models import UsedKey

Data = dict[str, Any]


@dataclass(frozen=True)
class Review:
    """What to show before an irreversible action, besides the answers. `seal` is handed back on confirming."""

    facts: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    template: str = ""
    context: Mapping[str, Any] = field(default_factory=dict)
    show_answers: bool = True
    seal: str = ""


@dataclass(frozen=True)
class Done:
    message: str
    url: str = ""


@dataclass(frozen=True)
class Action:
    """`perform` calls one service. With a `review`, the person sees it and confirms first."""

    title: str
    button: str
    back: str
    perform: Callable[[Data], Done]
    review: Callable[[Data], Review] | None = None
    intro: str = ""
    template: str = "core/action.html"

    @property
    def is_reviewed(self) -> bool:
        return self.review is not None


def posted(request: HttpRequest) -> Any:
    """The data to bind a form to: None on a first visit."""
    return request.POST if request.method == "POST" else None


def approves(request: HttpRequest) -> bool:
    """Which button of `cases/_decide.html` was pressed."""
    return request.POST.get("decision") == "approve"


def action_page(request: HttpRequest, form: forms.BaseForm, action: Action, **context: Any) -> HttpResponse:
    key, stage, review = _key(request), request.POST.get("stage"), None
    if stage != "change" and form.is_valid():
        try:
            if action.review and stage != "confirm":
                review = action.review(form.cleaned_data)
            else:
                return _perform_once(request, key, form, action)
        except Refused as refusal:
            add_refusal(form, refusal)
    context |= {"form": form, "action": action, "key": key, "review": review}
    context["answers"] = answers(form) if review and review.show_answers else []
    return render(request, action.template, context, status=422 if form.errors else 200)


def add_refusal(form: forms.BaseForm, refusal: Refused) -> None:
    form.add_error(refusal.field if refusal.field in form.fields else None, refusal.message)


def attempt(request: HttpRequest, back: str, perform: Callable[[], str]) -> HttpResponse:
    """For a button with no form: do it, and say on the next page how it went."""
    try:
        messages.success(request, perform())
    except Refused as refusal:
        messages.error(request, refusal.message)
    return redirect(back)


def answers(form: forms.BaseForm) -> list[tuple[str, str]]:
    given = [(bound, form.cleaned_data.get(bound.name)) for bound in form.visible_fields()]
    return [(str(bound.label), _in_words(bound.field, value)) for bound, value in given if value not in (None, "")]


def _in_words(form_field: Any, value: Any) -> str:
    if hasattr(form_field, "in_words"):
        return str(form_field.in_words(value))
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(form_field, forms.ChoiceField) and not isinstance(form_field, forms.ModelChoiceField):
        labels = dict(form_field.choices)  # type: ignore[arg-type]
        return ", ".join(str(labels[choice]) for choice in (value if isinstance(value, list) else [value]))
    return str(value)


def _key(request: HttpRequest) -> UUID:
    try:
        return UUID(request.POST.get("key", ""))
    except ValueError:
        return uuid4()


def _perform_once(request: HttpRequest, key: UUID, form: forms.BaseForm, action: Action) -> HttpResponse:
    with transaction.atomic():
        if not UsedKey.objects.get_or_create(key=key)[1]:
            messages.warning(request, "That form had already been sent, so nothing more was done.")
            return redirect(action.back)
        done = action.perform(form.cleaned_data)
    messages.success(request, done.message)
    return redirect(done.url or action.back)

"""Filtering the record, and laying it out as a table."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.urls import reverse

from ccilauction.audit.digests import OFFICIALS, canonical
from ccilauction.audit.models import Entry
from ccilauction.cases.models import Case
from ccilauction.core.fields import ISTField
from ccilauction.core.tables import Cell, Column, Kind, Table, columns
from ccilauction.evidence.sealing import Seal

# A spreadsheet's cell holds 32,767 characters.
_LONGEST_DATA = 30_000


class Filters(forms.Form):
    """None of them reads an entry's data: a search there would confirm a guess at a sealed price."""

    chain = forms.ChoiceField(label="Whose chain", required=False)
    action = forms.ChoiceField(required=False)
    actor = forms.ChoiceField(label="Person", required=False)
    words = forms.CharField(label="Words in the summary", required=False, max_length=100)
    since = ISTField(label="From (IST)", required=False)
    until = ISTField(label="To (IST)", required=False)

    all_optional = True

    def __init__(self, data: Any, entries: QuerySet[Entry]) -> None:
        super().__init__(data)
        self.entries = entries
        for name in ("chain", "action", "actor"):
            found = entries.order_by(name).values_list(name, flat=True).distinct()
            choices = [("", "Any"), *((value, chain_label(value) if name == "chain" else value) for value in found)]
            self.fields[name] = forms.ChoiceField(label=self.fields[name].label, choices=choices, required=False)

    def matching(self) -> QuerySet[Entry]:
        if not self.is_valid():
            return self.entries.none()
        given = self.cleaned_data
        lookups = {name: given[name] for name in ("chain", "action", "actor")}
        lookups |= {"summary__icontains": given["words"], "recorded_at__gte": given["since"]}
        # The field names a minute, and the whole of it is meant.
        lookups["recorded_at__lt"] = given["until"] and given["until"] + timedelta(minutes=1)
        found = self.entries.filter(**{lookup: value for lookup, value in lookups.items() if value})
        return found.order_by("-recorded_at", "-pk")


def chain_label(chain: str) -> str:
    return "Officials" if chain == OFFICIALS else f"Member {chain.partition(':')[2]}"


def table(entries: Iterable[Entry], case: Case | None, *, in_full: bool) -> Table:
    seal, rows = Seal(case) if case and in_full else None, []
    for entry in entries:
        url = case.url("record-entry", entry.pk) if case else reverse("general-record-entry", args=[entry.pk])
        row = [entry.recorded_at, chain_label(entry.chain), entry.sequence, entry.actor, entry.action]
        row.append(Cell(entry.summary, url))
        if in_full:
            data = "Sealed" if seal and seal.covers(vars(entry)) else canonical(entry.data)
            row += [data if len(data) <= _LONGEST_DATA else "Too long for a cell: open the entry", entry.digest]
        rows.append(row)
    headings = [Column("When", Kind.TIME), Column("Chain"), Column("No.", Kind.WHOLE)]
    headings += columns(Kind.TEXT, "Person", "Action", "Summary", *(["Data", "Digest"] if in_full else []))
    note = "Newest first. The downloads hold every match, with its data and digest."
    return Table("record", "Entries", headings, rows, note=note, empty="No entry matches.")

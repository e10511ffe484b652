"""The admin site serves people and reference data. No bid, reserve or case is registered with it."""

from typing import Any

from django.contrib import admin, messages
from django.contrib.auth.models import Group
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from ccilauction.audit.record import append_general
from ccilauction.members import factors, sessions
from ccilauction.members.models import Constituent, Member, Person, Position
from ccilauction.sheets.wording import figure

admin.site.site_header = admin.site.site_title = "ccilauction administration"
admin.site.index_title = "People and reference data"
admin.site.unregister(Group)


class ReferenceAdmin(admin.ModelAdmin[Any]):
    """Every change goes on the record. `fixed_fields` are set once, because past cases rest on them."""

    fixed_fields: tuple[str, ...] = ()

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        return self.fixed_fields if obj else ()

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.related_model is Member:
            kwargs["queryset"] = Member.objects.filter(is_fictional=False)
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        # The delete page lists whatever refers to a row, which would include bids.
        return False

    def log_addition(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        self._record(request, obj, "added", message)
        return super().log_addition(request, obj, message)

    def log_change(self, request: HttpRequest, obj: Any, message: Any) -> Any:
        self._record(request, obj, "changed", message)
        return super().log_change(request, obj, message)

    def _record(self, request: HttpRequest, obj: Any, verb: str, message: Any) -> None:
        values = {f.attname: getattr(obj, f.attname) for f in obj._meta.concrete_fields if f.name != "password"}
        summary = f"{verb.capitalize()} the {obj._meta.verbose_name} {obj}"
        append_general(request.user.get_username(), f"reference.{verb}", summary, {"values": values, "change": message})


@admin.register(Member)
class MemberAdmin(ReferenceAdmin):
    list_display = ["code", "name", "category", "is_active"]
    search_fields = ["code", "name"]
    fixed_fields = ("code",)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Member]:
        return super().get_queryset(request).filter(is_fictional=False)


@admin.register(Constituent)
class ConstituentAdmin(ReferenceAdmin):
    list_display = ["code", "name", "member", "is_active"]
    search_fields = ["code", "name"]
    fixed_fields = ("member", "code")

    def get_queryset(self, request: HttpRequest) -> QuerySet[Constituent]:
        return super().get_queryset(request).filter(member__is_fictional=False)


@admin.register(Position)
class PositionAdmin(ReferenceAdmin):
    list_display = ["date", "member", "rupees"]
    search_fields = ["member__code", "member__name"]
    ordering = ["-date", "member"]
    date_hierarchy = "date"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Position]:
        return super().get_queryset(request).filter(member__is_fictional=False)

    @admin.display(description="Gross position (₹)", ordering="gross")
    def rupees(self, position: Position) -> str:
        return figure(position.gross)


@admin.register(Person)
class PersonAdmin(ReferenceAdmin):
    """An administrator never sets a password: people choose their own, from an invitation."""

    list_display = ["username", "sign_in", "name", "role", "member", "is_active"]
    list_select_related = ["member"]
    ordering = ["username"]
    list_filter = ["role", "is_active"]
    search_fields = ["username", "name"]
    # Someone who has seen reserves must not become a dealer under the same sign-in.
    fixed_fields = ("username", "role", "member")
    fields = ["username", "name", "email", "role", "member", "is_active"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Person]:
        people: QuerySet[Person] = super().get_queryset(request).filter(is_simulated=False)
        return people.annotate(is_viewer=Q(pk=request.user.pk))

    def save_model(self, request: HttpRequest, obj: Person, form: Any, change: bool) -> None:
        if not change:
            obj.set_unusable_password()
        super().save_model(request, obj, form, change)
        if not obj.is_active:
            sessions.end(obj.visits.all())
        elif not change:
            messages.warning(request, format_html("{} cannot sign in yet. {}", obj, self._invite(obj, "Invite them")))

    @admin.display(description="Sign-in")
    def sign_in(self, person: Person) -> str:
        if not person.is_active:
            return "Barred"
        if vars(person)["is_viewer"]:
            return "You"
        if not person.has_usable_password():
            return format_html("No password yet. {}", self._invite(person, "Invite"))
        state = "Set up" if factors.is_enrolled(person) else "No second factor yet"
        return format_html("{}. {}", state, self._invite(person, "Start afresh"))

    def _invite(self, person: Person, label: str) -> str:
        return format_html('<a href="{}">{}</a>', reverse("invite", args=[person.pk]), label)

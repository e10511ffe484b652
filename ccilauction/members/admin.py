"""The admin site serves people and reference data. No bid, reserve or case is registered with it."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.admin import UserAdmin
from django.contrib.auth.models import Group
from django.http import HttpRequest

from ccilauction.audit.record import append_general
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


@admin.register(Constituent)
class ConstituentAdmin(ReferenceAdmin):
    list_display = ["code", "name", "member", "is_active"]
    search_fields = ["code", "name"]
    fixed_fields = ("member", "code")


@admin.register(Position)
class PositionAdmin(ReferenceAdmin):
    list_display = ["date", "member", "rupees"]
    list_filter = ["member"]
    ordering = ["-date", "member"]
    date_hierarchy = "date"

    @admin.display(description="Gross position (₹)", ordering="gross")
    def rupees(self, position: Position) -> str:
        return figure(position.gross)


@admin.register(Person)
class PersonAdmin(ReferenceAdmin, UserAdmin):  # type: ignore[type-arg]
    list_display = ["username", "name", "role", "member", "is_active"]
    list_filter = ["role", "is_active"]
    search_fields = ["username", "name"]
    filter_horizontal = ()
    # Someone who has seen reserves must not become a dealer under the same sign-in.
    fixed_fields = ("username", "role", "member")
    fieldsets = [(None, {"fields": ["username", "password", "name", "email", "role", "member", "is_active"]})]
    add_fieldsets = [(None, {"fields": ["username", "name", "email", "role", "member", "password1", "password2"]})]

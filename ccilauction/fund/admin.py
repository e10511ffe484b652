from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from ccilauction.core import locks
from ccilauction.fund.accounts import live_fund
from ccilauction.fund.models import Account, Holiday
from ccilauction.members.admin import ReferenceAdmin
from ccilauction.members.models import Member
from ccilauction.sheets.wording import figure


@admin.register(Account)
class AccountAdmin(ReferenceAdmin):
    list_display = ["member", "rupees", "resigned_after_date"]
    fields = ["member", "required", "resigned_after_date", "group", "is_weak"]
    fixed_fields = ("member",)
    ordering = ["member"]

    @admin.display(description="Required contribution (₹)", ordering="required")
    def rupees(self, account: Account) -> str:
        return figure(account.required)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Account]:
        return Account.objects.filter(fund__is_drill=False).order_by("member")

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        kwargs["queryset"] = Member.objects.filter(is_fictional=False).exclude(accounts__fund__is_drill=False)
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def save_model(self, request: HttpRequest, obj: Account, form: Any, change: bool) -> None:
        obj.fund = live_fund()
        locks.take(locks.Lock.FUND, obj.fund.pk)
        # Only what the form holds: a default declared meanwhile must stay declared.
        obj.save(update_fields=form.changed_data if change else None)


@admin.register(Holiday)
class HolidayAdmin(ReferenceAdmin):
    list_display = ["date", "name"]

"""The fund's pages. A member reaches its own account and nothing else."""

from datetime import timedelta

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from ccilauction.core import clock
from ccilauction.core.pages import Action, Data, Done, Review, action_page, approves, attempt, posted
from ccilauction.core.tables import render_page
from ccilauction.fund import accounts, balances, calls, deposits, policy, risk, sizing, tables, threshold
from ccilauction.fund.forms import MovementForm, PolicyForm, ReasonForm, SizingForm
from ccilauction.fund.models import Account, Call, Check, Policy, Sizing
from ccilauction.members.access import Request, allow, recent_sign_in
from ccilauction.members.models import DESK, HOUSE, Role
from ccilauction.rules.collateral import in_multiples
from ccilauction.sheets.wording import count, money

CHART_DAYS = 92


@allow(*HOUSE)
def overview(request: Request) -> HttpResponse:
    fund, rules, today = accounts.live_fund(), Policy.current(), clock.today()
    first = today - timedelta(days=CHART_DAYS)
    peaks, checks = risk.daily_peaks(fund.pk, first, today), list(Check.objects.filter(date__gte=first).order_by("pk"))
    resources = threshold.resources(fund, rules)
    context = {
        "policy": rules,
        "resources": resources,
        "contributions": resources - rules.reserve_fund,
        "latest": peaks[-1] if peaks else None,
        "outstanding": sum(call.outstanding for call in calls.unsettled()),
        "overdue": calls.unsettled().filter(due_at__lte=clock.now()).count(),
        "in_force": sizing.in_force(),
        "chart": tables.chart(peaks, checks, resources, rules.threshold_percent),
        "stress": tables.stress(peaks, checks, can_withdraw=request.user.is_officer),
    }
    return render_page(request, "fund/overview.html", context)


@allow(*HOUSE)
def account_list(request: Request) -> HttpResponse:
    found = accounts.live_fund().accounts.select_related("member").order_by("member__code")
    table = tables.accounts(balances.of_accounts(found, Policy.current()), clock.now())
    return render_page(request, "fund/list.html", {"listed": table})


@allow(*HOUSE)
def call_list(request: Request) -> HttpResponse:
    table = tables.top_ups(Call.objects.filter(amount__gt=0), clock.now(), named=True)
    return render_page(request, "fund/list.html", {"listed": table})


@allow(*HOUSE)
def sizing_list(request: Request) -> HttpResponse:
    return render_page(request, "fund/list.html", {"listed": tables.sizings()})


@allow(*HOUSE)
def account(request: Request, code: str) -> HttpResponse:
    return _account_page(request, _live_account(code))


@allow(*DESK)
def own_account(request: Request) -> HttpResponse:
    own = accounts.live_fund().accounts.filter(member=request.user.member_id).first()
    return _account_page(request, own) if own else render(request, "fund/account.html")


def _live_account(code: str) -> Account:
    return get_object_or_404(Account.objects.select_related("member"), fund__is_drill=False, member__code=code)


def _account_page(request: Request, shown: Account) -> HttpResponse:
    balance, now = balances.of(shown, Policy.current()), clock.now()
    unsettled = list(calls.unsettled().filter(account=shown))
    outstanding = sum(call.outstanding for call in unsettled)
    context = {
        "balance": balance,
        "outstanding": outstanding,
        "in_cash": in_multiples(outstanding, balance.policy.cash_multiple),
        "due_at": min((call.due_at for call in unsettled), default=None),
        "now": now,
        "tables": [
            tables.holdings(balance),
            tables.top_ups(shown.top_ups.all(), now, named=False),
            tables.history(shown),
        ],
    }
    return render_page(request, "fund/account.html", context)


@allow(Role.OFFICER)
@recent_sign_in
def deposit(request: Request, code: str) -> HttpResponse:
    into = _live_account(code)

    def perform(data: Data) -> Done:
        paid = deposits.deposit(request.user, into, **data)
        return Done("The deposit is recorded." + (f" {money(paid)} of it meets calls." if paid else ""))

    intro = (
        "It meets this member's top-up calls, oldest first. A replenishment after a default is recorded in its case."
    )
    back = reverse("fund-account", args=[code])
    action = Action(f"Record a deposit by {into.member}", "Record", back, perform, lambda _: Review(), intro)
    return action_page(request, MovementForm(posted(request)), action)


@allow(Role.OFFICER)
@recent_sign_in
def withdraw(request: Request, code: str) -> HttpResponse:
    out_of = _live_account(code)

    def perform(data: Data) -> Done:
        deposits.withdraw(request.user, out_of, **data)
        return Done("The withdrawal is recorded.")

    intro, back = "Only a surplus can be withdrawn.", reverse("fund-account", args=[code])
    action = Action(f"Record a withdrawal by {out_of.member}", "Record", back, perform, lambda _: Review(), intro)
    return action_page(request, MovementForm(posted(request)), action)


@allow(Role.OFFICER)
@recent_sign_in
def change_policy(request: Request) -> HttpResponse:
    def perform(data: Data) -> Done:
        values = {name: value for name, value in data.items() if name != "reason"}
        policy.change(request.user, Policy(**values), data["reason"])
        return Done("The parameters are changed.")

    intro = "New weights apply from the next sizing. The rest apply at once."
    action = Action("The fund's parameters", "Change", reverse("fund"), perform, lambda _: Review(), intro)
    return action_page(request, PolicyForm(posted(request), initial=Policy.current().values()), action)


@allow(Role.OFFICER)
def sizing_propose(request: Request) -> HttpResponse:
    def perform(data: Data) -> Done:
        proposed = sizing.propose(request.user, data["month_end"])
        return Done(
            "Proposed. Nothing changes until another officer approves.", reverse("fund-sizing", args=[proposed.pk])
        )

    intro = "The size comes from the imported stress losses. You see every member's share before anyone is called."
    action = Action("Size the fund", "Work it out", reverse("fund-sizings"), perform, intro=intro)
    return action_page(request, SizingForm(posted(request)), action)


@allow(*HOUSE)
def sizing_detail(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(Sizing, pk=pk)
    working = sizing.working_of(found)
    context = {"sizing": found, "working": working, "size": tables.size(working), "shares": tables.shares(working)}
    context["calls"] = tables.top_ups(found.calls.filter(breach=None, amount__gt=0), clock.now(), named=True)
    return render_page(request, "fund/sizing.html", context)


@allow(Role.OFFICER)
@require_POST
@recent_sign_in
def sizing_decide(request: Request, pk: int) -> HttpResponse:
    found, approve = get_object_or_404(Sizing, pk=pk), approves(request)

    def perform() -> str:
        sizing.decide(request.user, found, approve=approve)
        return "The sizing is in force, and members have their calls." if approve else f"The sizing is {found.status}."

    return attempt(request, reverse("fund-sizing", args=[pk]), perform)


@allow(Role.OFFICER)
@require_POST
def check_now(request: Request) -> HttpResponse:
    def perform() -> str:
        if not (checks := threshold.check_due(request.user)):
            return "Every day on file since the last sizing has been checked already."
        return f"Checked {count(len(checks), 'day')}, and called {money(sum(check.called for check in checks))}."

    return attempt(request, reverse("fund"), perform)


@allow(Role.OFFICER)
@recent_sign_in
def check_withdraw(request: Request, pk: int) -> HttpResponse:
    check = get_object_or_404(Check, pk=pk)

    def perform(data: Data) -> Done:
        threshold.withdraw(request.user, check, data["reason"])
        return Done("The calls are withdrawn.")

    intro = f"For a breach that wrong figures caused. Required contributions fall by {money(check.called)}."
    title = f"Withdraw the calls of {check.date:%d %b %Y}"
    action = Action(title, "Withdraw", reverse("fund"), perform, lambda _: Review(), intro)
    return action_page(request, ReasonForm(posted(request)), action)

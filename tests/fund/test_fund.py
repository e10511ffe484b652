from collections import Counter
from datetime import date
from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse

from ccilauction.audit.models import Entry
from ccilauction.cases import mail
from ccilauction.core import clock
from ccilauction.core.errors import Refused
from ccilauction.fund import accounts, balances, calls, deposits, policy, sizing, tasks, threshold
from ccilauction.fund.models import Account, Call, Check, Holiday, Policy, Posting, Security
from tests.fund.figures import MONTH_END, account, february, march, sized, stress
from tests.support import pages
from tests.support.cast import rs
from tests.support.signing_in import client_for


@pytest.fixture
def funded(cast):
    """Sized on Monday 3 March, and every call paid in cash."""
    with clock.replaying(march(3)):
        sized(cast)
        for code, amount in {"P": 320, "Q": 320, "R": 160}.items():
            deposits.deposit(cast.officer, account(code), None, rs(amount), "Opening")
    return cast


@pytest.fixture
def bond(db):
    return Security.objects.create(isin="ZZ0000000016", name="Test bond", price=Decimal(100), haircut_percent=20)


def required():
    return {a.member.code: a.required // 100 for a in accounts.live_fund().accounts.all() if a.required}


def owed():
    return dict(sum((Counter({call.account.member.code: call.outstanding}) for call in calls.unsettled()), Counter()))


def refusal(function, *arguments, **options):
    with pytest.raises(Refused) as caught:
        function(*arguments, **options)
    return caught.value.code


def breach(cast, day=7, loss=1050):
    stress(cast, march(day).date(), Q=loss)
    with clock.replaying(march(day)):
        tasks.check_threshold()


def test_sizing_takes_six_months_affiliates_and_weak_entities(cast):
    february(cast)
    Account.objects.filter(member__code="Q").update(group="Twins")
    Account.objects.filter(member__code="R").update(group="twins")
    Account.objects.filter(member__code__in="RS").update(is_weak=True)
    stress(cast, date(2024, 8, 31), P=5000)
    stress(cast, date(2024, 9, 1), Q=500, R=400, S=100, T=300)
    stress(cast, date(2025, 3, 1), P=5000)
    proposed = sizing.propose(cast.officer, MONTH_END)
    assert proposed.size == rs(1000)
    assert required()["P"] == 100
    sizing.decide(cast.checker, proposed, approve=True)
    assert required() == {"P": 400, "Q": 400, "R": 200}


def test_a_sizing_needs_figures_a_second_person_and_unchanged_inputs(cast):
    assert refusal(sizing.propose, cast.officer, MONTH_END) == "no_stress_losses"
    stress(cast, MONTH_END, P=1)
    assert refusal(sizing.propose, cast.officer, MONTH_END) == "no_figures"
    february(cast)
    assert refusal(sizing.propose, cast.officer, date(2025, 2, 27)) == "not_month_end"
    proposed = sizing.propose(cast.officer, MONTH_END)
    assert refusal(sizing.propose, cast.officer, MONTH_END) == "sizing_pending"
    assert refusal(sizing.decide, cast.officer, proposed, approve=True) == "own_proposal"
    stress(cast, MONTH_END, P=801)
    assert refusal(sizing.decide, cast.checker, proposed, approve=True) == "inputs_changed"
    sizing.decide(cast.checker, proposed, approve=False)
    assert (proposed.status, proposed.decided_by) == ("rejected", cast.checker)
    assert refusal(sizing.decide, cast.checker, proposed, approve=True) == "already_decided"
    assert not Call.objects.exists()


def test_a_resigned_member_keeps_its_contribution_and_a_defaulter_drops_out(cast):
    Account.objects.filter(member__code="R").update(resigned_after_date=MONTH_END)
    stress(cast, MONTH_END, X=9000)
    cast.declare()
    sized(cast)
    assert required() == {"P": 250, "Q": 250, "R": 300, "X": 50}


def test_the_worked_example_is_called_once_and_due_after_the_weekend_and_a_holiday(funded):
    Holiday.objects.create(date=march(10).date())
    breach(funded)
    breach(funded)
    assert owed() == {"P": rs(40), "Q": rs(40), "R": rs(20)}
    assert {call.due_at for call in calls.unsettled()} == {march(11, 11)}
    assert required() == {"P": 360, "Q": 360, "R": 180}


def test_a_loss_at_the_threshold_calls_nothing(funded):
    breach(funded, loss=950)
    assert (Check.objects.get().called, owed()) == (0, {})


def test_a_corrected_day_calls_only_the_difference(funded):
    breach(funded)
    breach(funded, loss=1060)
    assert [check.called for check in Check.objects.order_by("pk")] == [rs(100), rs(10)]


def test_the_threshold_is_a_parameter(funded):
    policy.change(funded.officer, Policy(reserve_fund=rs(200), threshold_percent=80), "Revised")
    breach(funded)
    assert sum(owed().values()) == rs(250)


def test_a_surplus_counts_towards_a_call(funded):
    deposits.deposit(funded.officer, account("P"), None, rs(30), "Spare")
    breach(funded)
    assert owed()["P"] == rs(10)


def test_a_breach_from_wrong_figures_can_be_withdrawn_and_is_not_called_again(funded):
    breach(funded)
    threshold.withdraw(funded.officer, Check.objects.get(), "A slip in the file")
    tasks.check_threshold()
    assert (owed(), required()) == ({}, {"P": 320, "Q": 320, "R": 160})
    assert refusal(threshold.withdraw, funded.officer, Check.objects.get(), "Again") == "nothing_called"


@pytest.mark.parametrize("day", [4, 5])
def test_a_true_breach_that_a_wrong_call_hid_is_called_once_that_is_withdrawn(funded, day):
    breach(funded, day=4, loss=10_500)
    breach(funded, day=day, loss=1050)
    threshold.withdraw(funded.officer, Check.objects.earliest("pk"), "A nought too many")
    assert [check.called for check in threshold.check_due() + threshold.check_due()] == [rs(100)]
    assert owed() == {"P": rs(40), "Q": rs(40), "R": rs(20)}


def test_what_was_paid_on_a_withdrawn_call_meets_a_later_one(funded):
    breach(funded, day=4)
    deposits.deposit(funded.officer, account("P"), None, rs(40), "UTR")
    breach(funded, day=5, loss=1095)
    assert owed()["P"] == rs(20)
    threshold.withdraw(funded.officer, Check.objects.earliest("pk"), "A slip in the file")
    assert owed() == {"Q": rs(20), "R": rs(10)}
    tasks.check_threshold()
    assert owed() == {"P": rs(18), "Q": rs(58), "R": rs(29)}


def test_a_smaller_sizing_releases_what_is_no_longer_needed(cast):
    sized(cast)
    stress(cast, MONTH_END, P=400)
    sizing.decide(cast.checker, sizing.propose(cast.officer, MONTH_END), approve=True)
    assert owed() == {"P": rs(160), "Q": rs(160), "R": rs(80)}


def test_payments_and_overdue_flags(funded):
    breach(funded, day=4)
    with clock.replaying(march(5, 10, 59)):
        deposits.deposit(funded.officer, account("P"), None, rs(50), "UTR1")
        deposits.deposit(funded.officer, account("Q"), None, rs(10), "UTR2")
        tasks.check_threshold()
    assert not Entry.objects.filter(action="fund.overdue").exists()
    with clock.replaying(march(5, 11)):
        deposits.deposit(funded.officer, account("R"), None, rs(20), "UTR3")
        tasks.check_threshold()
        tasks.check_threshold()
    states = {c.account.member.code: calls.status(c, march(5, 11)) for c in Call.objects.exclude(breach=None)}
    assert states == {"P": "Paid", "Q": "Overdue", "R": "Paid late"}
    assert Entry.objects.get(action="fund.overdue").data == {"member": "Q", "outstanding": rs(30)}


def test_securities_count_after_haircut_and_never_for_the_cash_share(cast, bond):
    sized(cast)
    assert deposits.deposit(cast.officer, account("P"), bond, rs(100), "T1") == rs(80)
    deposits.deposit(cast.officer, account("P"), bond, rs(900), "T2")
    assert owed()["P"] == rs(16)
    Security.objects.update(is_eligible=False)
    assert balances.of(account("P"), Policy.current()).counted == 0
    assert refusal(deposits.deposit, cast.officer, account("P"), bond, 1, "T3") == "not_eligible"


def test_refused_movements_change_nothing(funded):
    officer, own = funded.officer, account("P")
    assert refusal(deposits.deposit, officer, own, None, rs(15), "A") == "cash_multiple"
    assert refusal(deposits.deposit, officer, own, None, 0, "A") == "no_amount"
    assert refusal(deposits.deposit, officer, own, None, rs(320), "Opening") == "deposit_repeated"
    assert refusal(deposits.withdraw, officer, own, None, rs(330), "A") == "not_held"
    assert refusal(deposits.withdraw, officer, own, None, 1, "A") == "leaves_short"
    with pytest.raises(PermissionDenied):
        deposits.deposit(funded.dealers["P"], own, None, rs(10), "A")
    assert own.deposits.count() == 1


def test_use_in_a_default_shows_on_the_account_and_is_not_called_twice(funded):
    accounts.post(accounts.live_fund().pk, Posting.Kind.DEFAULT, {"P": -rs(70)}, "CASE-1", march(4))
    breach(funded)
    assert owed()["P"] == rs(40)
    page = client_for(funded.dealers["P"]).get(reverse("fund-own"))
    assert pages.table(page, "history")[0][1:] == ["Used in a default", "", "−70.00", "CASE-1"]
    assert "Short by ₹110.00" in pages.text(page)


def test_a_member_sees_its_own_call_and_no_other(funded):
    breach(funded, loss="1,073.45")
    said = pages.text(client_for(funded.person("late-R", "dealer", "R")).get(reverse("fund-own")))
    assert "₹24.69 is overdue" in said
    assert "Paid in cash, that is ₹30.00" in said
    assert not any(secret in said for secret in ("49.38", "1,073.45", "Testbank Q"))


def test_an_officer_runs_the_fund_from_its_pages(cast):
    february(cast)
    officer = client_for(cast.officer)
    pages.done(
        officer,
        reverse("fund-policy"),
        Policy.current().values() | {"reserve_fund": "200", "cash_multiple": "10", "reason": "Set"},
    )
    pages.done(officer, reverse("fund-sizing-propose"), {"month_end": MONTH_END})
    decide = reverse("fund-sizing-decide", args=[sizing.pending().pk])
    approved = pages.done(client_for(cast.checker), decide, {"decision": "approve"})
    assert pages.table(approved, "shares")[0][4:] == ["40.00", "100.00", "320.00", "220.00"]
    paid = pages.done(officer, reverse("fund-deposit", args=["P"]), {"amount": "400", "reference": "UTR"})
    assert "₹320.00 of it meets calls" in pages.text(paid)
    pages.done(officer, reverse("fund-withdraw", args=["P"]), {"amount": "80", "reference": "Back"})
    stress(cast, clock.today(), Q=1050)
    checked = pages.done(officer, reverse("fund-check"))
    assert pages.table(checked, "stress")[0][1:7] == ["Q", "1,050.00", "1,000.00", "950.00", "100.00", "Breach"]
    assert pages.table(officer.get(reverse("fund-accounts")), "accounts")[0][-3:] == ["320.00", "40.00", "Short"]


def test_letters_hold_no_amount_and_are_retried(funded, settings, monkeypatch, mailoutbox):
    settings.EMAIL_URL = "memorymail://"
    breach(funded, loss="1,073.45")
    with monkeypatch.context() as patch, clock.replaying(march(7)):
        patch.setattr(mail, "send_mail", lambda *_: (_ for _ in ()).throw(OSError))
        assert (mail.send_due(), mail.waiting()) == (0, 4)
    assert (mail.send_due(), mail.send_due(), mail.waiting()) == (4, 0, 0)
    assert "dealer-P@example.test" in mailoutbox[0].to
    assert not any("49.38" in message.body or "₹" in message.body for message in mailoutbox)

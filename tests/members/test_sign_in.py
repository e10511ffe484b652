import base64

import pytest
from cryptography.fernet import InvalidToken
from django.test import Client

from ccilauction.audit.models import Entry
from ccilauction.members import factors, sessions
from ccilauction.members.models import Authenticator, Failure, Person, RecoveryCode
from tests.members.browsing import PASSWORD, give_password, is_in, sign_in
from tests.support.pages import text
from tests.support.signing_in import client_for


def test_a_password_alone_opens_no_page_and_no_socket(client, dealer):
    assert give_password(client).url == "/sign-in/code/"
    assert "Set up an authenticator app" in text(client.get("/sign-in/code/"))
    assert not is_in(client)
    assert sessions.person_of(client.session.session_key) is None


def test_the_code_page_needs_a_fresh_password(client, phone, wait):
    assert client.post("/sign-in/code/", {"code": phone.code()}).url == "/sign-in/"
    give_password(client)
    wait(minutes=16)
    assert client.post("/sign-in/code/", {"code": phone.code()}).url == "/sign-in/"
    assert not is_in(client)


def test_a_wrong_code_sets_up_no_app(client, dealer):
    assert "That code is not right" in text(sign_in(client, "abcdef"))
    assert not factors.is_enrolled(dealer) and not is_in(client)


def test_password_and_code_sign_in_on_a_new_session_and_go_on_the_record(client, phone):
    client.post("/sign-in/", {"username": "dealer-P", "password": PASSWORD, "next": "/inbox/"})
    halfway = client.session.session_key
    assert client.post("/sign-in/code/", {"code": f" {phone.code()[:3]} {phone.code()[3:]}"}).url == "/inbox/"
    assert is_in(client) and client.session.session_key != halfway
    assert Entry.objects.filter(action=sessions.SIGNED_IN, actor="dealer-P").count() == 2


@pytest.mark.parametrize("target", ["https://elsewhere.test/", "//elsewhere.test/", "javascript:alert(1)", "nonsense"])
def test_sign_in_leads_to_no_other_site(client, phone, target):
    client.post("/sign-in/", {"username": "dealer-P", "password": PASSWORD, "next": target})
    assert client.post("/sign-in/code/", {"code": phone.code()}).url == "/"


@pytest.mark.parametrize(("seconds_off", "accepted"), [(-60, False), (-30, True), (30, True), (60, False)])
def test_a_phone_may_be_one_step_out(client, phone, wait, seconds_off, accepted):
    wait(minutes=5)
    sign_in(client, phone.code(seconds_off))
    assert is_in(client) == accepted


@pytest.mark.parametrize("kind", ["app", "recovery"])
def test_a_code_works_once(phone, kind):
    code = phone.code() if kind == "app" else phone.recovery_codes[3].lower()
    first, second = Client(), Client()
    sign_in(first, code)
    assert "has been used" in text(sign_in(second, code))
    assert is_in(first) and not is_in(second)


def test_the_database_holds_neither_the_secret_nor_a_recovery_code(phone, settings):
    stored = str([*Authenticator.objects.values(), *RecoveryCode.objects.values(), *Entry.objects.values()])
    assert len(phone.recovery_codes) == 10
    for secret in (base64.b32encode(phone.secret).decode(), phone.secret.hex(), *phone.recovery_codes):
        assert secret not in stored and secret.replace("-", "") not in stored
    settings.SECRET_KEY = "another key"
    with pytest.raises(InvalidToken):
        factors.setup(Person(), Authenticator.objects.get().secret)


def test_an_app_survives_a_change_of_key_through_the_fallback(dealer, phone, settings, wait):
    old, settings.SECRET_KEY = settings.SECRET_KEY, "a new key"
    assert not factors.use_code(dealer, phone.code())
    settings.SECRET_KEY_FALLBACKS = [old]
    assert factors.use_code(dealer, phone.code())
    settings.SECRET_KEY_FALLBACKS = []
    wait(seconds=30)
    assert factors.use_code(dealer, phone.code())


def test_new_recovery_codes_replace_the_old(client, phone):
    assert "Your recovery codes" in text(phone.browser.post("/account/recovery-codes/"))
    sign_in(client, phone.recovery_codes[0])
    assert not is_in(client)


def test_the_admin_site_has_no_way_in_of_its_own(client, cast):
    cast.administrator.set_password(PASSWORD)
    cast.administrator.save()
    page = client.post("/admin/login/?next=/admin/", {"username": "administrator", "password": PASSWORD})
    assert page.url == "/sign-in/?next=/admin/"
    give_password(client, username="administrator")
    assert client.get("/admin/", follow=True).request["PATH_INFO"] == "/sign-in/"
    assert client_for(cast.officer).get("/admin/", follow=True).status_code == 403


@pytest.mark.parametrize("change", [{"is_active": False}, {"is_simulated": True}, {"username": "someone-else"}])
def test_a_barred_simulated_or_unknown_person_gets_the_same_answer(client, dealer, change):
    Person.objects.filter(pk=dealer.pk).update(**change)
    assert "The username or the password is not right" in text(give_password(client))


def test_the_demo_alone_asks_for_no_second_factor(client, dealer, settings):
    settings.DEMO = True
    give_password(client)
    assert is_in(client)


def guess(times, client=None, address="192.0.2.1", username="dealer-P"):
    return [give_password(client or Client(), "wrong", username, REMOTE_ADDR=address) for _ in range(times)]


def test_five_wrong_passwords_lock_that_address_out_for_a_quarter_of_an_hour(client, dealer, wait):
    assert all("not right" in text(page) for page in guess(5))
    wait(minutes=14)
    assert "Try again in 1 minute" in text(give_password(client, REMOTE_ADDR="192.0.2.1"))
    wait(minutes=1)
    assert give_password(client, REMOTE_ADDR="192.0.2.1").status_code == 302


def test_a_rival_cannot_lock_a_dealer_out(phone):
    assert "Too many" in text(guess(6)[-1])
    assert is_in(phone.browser)
    assert give_password(Client(), REMOTE_ADDR="192.0.2.2").status_code == 302
    # Even from the rival's own address, as behind a shared proxy, the dealer's usual browser gets in.
    phone.browser.post("/sign-out/")
    sign_in(phone.browser, phone.code(), REMOTE_ADDR="192.0.2.1")
    assert is_in(phone.browser)


def test_a_known_browser_has_a_limit_of_its_own_and_for_its_own_person_only(phone, cast):
    assert "Too many" in text(guess(6, phone.browser)[-1])
    guess(5, username="dealer-Q")
    assert "Too many" in text(guess(1, phone.browser, username="dealer-Q")[0])


def test_one_address_cannot_try_every_username(client, dealer):
    for number in range(50):
        guess(1, client, f"2001:db8::{number + 1}", f"name-{number}")
    assert "Too many" in text(give_password(client, REMOTE_ADDR="2001:db8::ffff"))
    assert "name-" not in str(Failure.objects.values_list())


def test_someone_with_the_password_gets_five_codes_in_all_and_cannot_lock_the_dealer_out(phone):
    for number in range(5):
        sign_in(Client(REMOTE_ADDR=f"192.0.2.{number}"), "abcdef")
    assert "Too many" in text(sign_in(Client(), phone.code()))
    phone.browser.post("/sign-out/")
    sign_in(phone.browser, phone.code())
    assert is_in(phone.browser)

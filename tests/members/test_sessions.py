import pytest
from django.contrib.sessions.models import Session
from django.http import JsonResponse
from django.test import Client
from django.urls import path

from ccilauction.core import push
from ccilauction.members import sessions, tasks
from ccilauction.members.access import allow, recent_sign_in
from ccilauction.members.models import Person, Role, Visit
from ccilauction.site import urls
from tests.members.browsing import PASSWORD, is_in, sign_in
from tests.support.pages import hidden, text
from tests.support.signing_in import client_for


@allow(Role.DEALER)
@recent_sign_in
def approve(request):
    return JsonResponse(dict(request.POST.lists()))


urlpatterns = [path("approve/", approve), *urls.urlpatterns]


@pytest.fixture
def closed(monkeypatch):
    groups = []
    monkeypatch.setattr(push, "disconnect", groups.append)
    return groups


def test_a_socket_learns_its_person_and_member_in_one_query(dealer, django_assert_num_queries):
    key = client_for(dealer).session.session_key
    with django_assert_num_queries(1):
        assert sessions.person_of(key).member.code == "P"


@pytest.mark.parametrize("change", [{"is_active": False}, {"is_simulated": True}, {"password": "changed"}])
def test_a_change_to_the_person_ends_the_session(dealer, change):
    client = client_for(dealer)
    Person.objects.filter(pk=dealer.pk).update(**change)
    assert sessions.person_of(client.session.session_key) is None and not is_in(client)


def test_signing_out_closes_the_sockets(dealer, closed):
    client = client_for(dealer)
    key = client.session.session_key
    client.post("/sign-out/")
    assert closed == [push.session(key)] and sessions.person_of(key) is None


def test_polls_and_socket_messages_are_not_activity(dealer, wait, closed):
    client = client_for(dealer)
    key = client.session.session_key
    wait(minutes=29)
    assert client.get("/inbox/", headers={"X-Refresh": "1"}).status_code == 200
    assert client.get("/inbox/", headers={"HX-Request": "true"}).status_code == 200
    assert sessions.person_of(key) == dealer
    assert client.get("/account/time-left/", headers={"X-Refresh": "1"}).json()["idle"] == 60
    tasks.end_timed_out()
    assert closed == []
    wait(minutes=1)
    assert sessions.person_of(key) is None
    assert client.get("/inbox/").url == "/sign-in/?next=/inbox/"
    tasks.end_timed_out()
    assert closed == [push.session(key)]


def test_activity_keeps_a_session_for_twelve_hours_and_no_longer(dealer, wait):
    client = client_for(dealer)
    for _ in range(28):
        wait(minutes=25)
        assert client.post("/account/time-left/").json()["idle"] == 1800
    wait(minutes=19)
    assert is_in(client)
    wait(minutes=1)
    assert not is_in(client)


def test_signing_out_elsewhere_spares_this_session_and_other_people(dealer, cast):
    here, there, colleague = client_for(dealer), client_for(dealer), client_for(cast.colleague)
    assert Client().post("/account/sign-out-elsewhere/").url.startswith("/sign-in/")
    here.post("/account/sign-out-elsewhere/")
    assert [is_in(client) for client in (here, there, colleague)] == [True, False, True]


def test_a_new_password_signs_out_everywhere_else_and_renews_nothing(phone, dealer, wait):
    there, new = client_for(dealer), {"new_password1": "tamarind harbour 41", "new_password2": "tamarind harbour 41"}
    assert "not your password" in text(phone.browser.post("/account/password/", new | {"password": "wrong"}))
    wait(minutes=11)
    phone.browser.post("/account/password/", new | {"password": PASSWORD})
    assert is_in(phone.browser) and not is_in(there)
    assert phone.browser.get("/account/authenticator/").url.startswith("/account/confirm/")
    sign_in(there, phone.code(), password="tamarind harbour 41")
    assert is_in(there)


@pytest.mark.urls(__name__)
class TestRecentSignIn:
    def test_a_page_asks_again_after_ten_minutes(self, phone, wait):
        assert phone.browser.get("/approve/").status_code == 200
        wait(minutes=10)
        asking = phone.browser.get("/approve/?a=1").url
        answers = {"identity-password": PASSWORD, "identity-code": phone.code()}
        assert phone.browser.post(asking, answers).url == "/approve/?a=1"
        assert phone.browser.get("/approve/").status_code == 200

    def test_a_late_form_is_carried_through_and_the_view_never_sees_the_password(self, phone, wait):
        wait(minutes=10)
        page = phone.browser.post("/approve/", {"decision": "approve", "pool": ["A", '"B"']})
        assert "Nothing has been done yet" in text(page)
        for password, code, words in [("wrong", phone.code(), "not your password"), (PASSWORD, "abc", "not right")]:
            answers = {"identity-password": password, "identity-code": code}
            page = phone.browser.post("/approve/", hidden(page) | answers)
            assert words in text(page) and PASSWORD not in page.content.decode()
        answers = {"identity-password": PASSWORD, "identity-code": phone.code()}
        seen = phone.browser.post("/approve/", hidden(page) | answers).json()
        del seen["csrfmiddlewaretoken"]
        assert seen == {"decision": ["approve"], "pool": ["A", '"B"']}

    def test_a_fragment_is_sent_to_the_page_that_asks(self, phone, wait):
        wait(minutes=10)
        response = phone.browser.post("/approve/", headers={"HX-Request": "true", "HX-Current-URL": "/inbox/"})
        assert response["HX-Redirect"] == "/account/confirm/?next=%2Finbox%2F"

    def test_guessing_at_an_unattended_screen_is_limited(self, phone, wait):
        wait(minutes=10)
        for password in ["wrong"] * 5 + [PASSWORD]:
            page = phone.browser.post("/approve/", {"identity-password": password, "identity-code": phone.code()})
        assert "Too many" in text(page)


def test_the_database_holds_nothing_that_serves_as_a_cookie(dealer, settings):
    client, name = client_for(dealer), settings.SESSION_COOKIE_NAME
    stored = [*Session.objects.values_list("pk", flat=True), *Visit.objects.values_list("pk", flat=True)]
    assert len(stored) == 2 and client.cookies[name].value not in str(stored) and is_in(client)
    for key in stored:
        assert not is_in(Client(headers={"Cookie": f"{name}={key}"}))
    client.post("/sign-out/")
    assert not Session.objects.exists()

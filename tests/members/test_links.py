import re
from datetime import datetime, timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.test import Client

from ccilauction.audit.models import Entry
from ccilauction.members import factors, links, tasks
from ccilauction.members.models import Member, Person
from tests.members.browsing import give_password, is_in, sign_in
from tests.support.pages import text
from tests.support.signing_in import client_for

NEW = "tamarind harbour 41"


@pytest.fixture
def mail(settings, mailoutbox):
    settings.EMAIL_URL = "memorymail://"
    return mailoutbox


def link_in(words):
    return re.search(r"/password/choose/[\w/-]+", words)[0]


def choose(link, password=NEW):
    client = Client()
    address = client.get(link, follow=True).request["PATH_INFO"]
    return text(client.post(address, {"new_password1": password, "new_password2": password}, follow=True))


def test_an_administrator_adds_and_invites_a_person_and_never_sees_the_link(cast, mail, client):
    administrator = client_for(cast.administrator)
    details = {"username": "new", "name": "New", "email": "new@example.test", "role": "auditor", "is_active": "on"}
    page = administrator.post("/admin/members/person/add/", details | {"password": NEW}, follow=True)
    person = Person.objects.get(username="new")
    assert "cannot sign in yet" in text(page) and not person.has_usable_password()
    assert f"/people/{cast.administrator.pk}/invite/" not in page.content.decode()
    page = administrator.post(f"/people/{person.pk}/invite/", follow=True)
    assert "/password/choose/" not in page.content.decode() and mail[0].to == ["new@example.test"]
    link = link_in(mail[0].body)
    assert "too short" in choose(link, "short")
    assert "Sign in as new" in choose(link)
    assert "no longer works" in choose(link)
    assert give_password(client, NEW, "new").url == "/sign-in/code/"


def test_with_no_mail_server_the_link_is_handed_over_and_everything_old_stops(cast, dealer, phone):
    administrator = client_for(cast.administrator)
    first, second = (link_in(text(administrator.post(f"/people/{dealer.pk}/invite/"))) for _ in range(2))
    assert not is_in(phone.browser) and not factors.is_enrolled(dealer) and not dealer.recovery_codes.exists()
    assert "no longer works" in choose(first) and "Your password is set" in choose(second)
    assert Entry.objects.filter(action="person.invited", actor="administrator").count() == 2


def test_a_reset_ends_every_session_and_still_needs_the_second_factor(dealer, phone, mail, client):
    client.post("/password/forgot/", {"email": dealer.email.upper()})
    tasks.email_resets()
    assert is_in(phone.browser)
    choose(link_in(mail[0].body))
    assert not is_in(phone.browser)
    assert "not right" in text(sign_in(client, "abcdef", password=NEW))
    sign_in(client, phone.code(), password=NEW)
    assert is_in(client)


def test_the_reset_page_tells_nothing_and_cannot_flood_an_inbox(dealer, mail, client, wait):
    def ask(address):
        page = client.post("/password/forgot/", {"email": address}, follow=True)
        tasks.email_resets()
        return text(page)

    assert ask("nobody@example.test") == ask(dealer.email) == ask(dealer.email)
    assert len(mail) == 1
    wait(minutes=6)
    tasks.email_resets()
    ask(dealer.email)
    assert len(mail) == 2


@pytest.mark.parametrize(
    ("username", "minutes", "works"),
    [("dealer-P", 59, True), ("dealer-P", 61, False), ("officer", 71 * 60, True), ("officer", 73 * 60, False)],
)
def test_a_reset_lasts_an_hour_and_an_invitation_three_days(dealer, monkeypatch, username, minutes, works):
    link = link_in(links.link(Person.objects.get(username=username)))
    monkeypatch.setattr(links.tokens, "_now", lambda: datetime.now() + timedelta(minutes=minutes))  # noqa: DTZ005
    assert ("Your password is set" in choose(link)) == works


def test_the_command_lets_a_lone_administrator_back_in(cast):
    output = StringIO()
    call_command("invite", "administrator", stdout=output)
    assert "Sign in as administrator" in choose(link_in(output.getvalue()))
    with pytest.raises(CommandError, match="No active person"):
        call_command("invite", "nobody")


def test_a_drills_people_and_banks_are_out_of_the_administrators_reach(cast):
    Person.objects.filter(username="dealer-O").update(is_simulated=True)
    Member.objects.filter(code="O").update(is_fictional=True)
    administrator = client_for(cast.administrator)
    assert administrator.post(f"/people/{cast.outsider.pk}/invite/").status_code == 404
    for page in ("person/", "person/add/", "member/"):
        shown = text(administrator.get(f"/admin/members/{page}"))
        assert "Testbank P" in shown and "Testbank O" not in shown

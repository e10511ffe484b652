import base64
import re
from datetime import timedelta

import pytest
from django.test import Client
from django.utils import timezone

from tests.members.browsing import PASSWORD, Phone


@pytest.fixture
def wait(monkeypatch):
    """Stops the clock in the middle of an authenticator's step, and moves it on when called."""
    now = [timezone.now().replace(second=15)]
    monkeypatch.setattr(timezone, "now", lambda: now[0])

    def move(**span):
        now[0] += timedelta(**span)

    return move


@pytest.fixture
def dealer(cast):
    person = cast.dealers["P"]
    person.set_password(PASSWORD)
    person.save()
    return person


@pytest.fixture
def phone(dealer, wait):
    """The dealer's app, set up at a first sign-in in `phone.browser`."""
    browser = Client()
    page = browser.post("/sign-in/", {"username": dealer.username, "password": PASSWORD}, follow=True)
    key = re.search(r'id="key">(.*?)<', page.content.decode())[1]
    phone = Phone(base64.b32decode(key.replace(" ", "")))
    page = browser.post("/sign-in/code/", {"code": phone.code()})
    phone.recovery_codes, phone.browser = re.findall(r"<li><code>(.*?)<", page.content.decode()), browser
    wait(seconds=30)
    return phone

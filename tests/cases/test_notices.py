from datetime import timedelta

import pytest
from django.db import transaction

from ccilauction.cases import mail, notices
from ccilauction.cases.models import Delivery
from ccilauction.core import clock
from tests.support import pages
from tests.support.signing_in import client_for


@pytest.fixture(autouse=True)
def _mail_server(settings):
    settings.EMAIL_URL = "memorymail://"


def test_each_desk_is_mailed_once_with_a_link_and_nothing_that_was_typed(cast, mailoutbox):
    case = cast.declare(is_drill=True)
    notice = notices.announce(cast.officer, case, "The price is 7.77")
    assert (mail.send_due(), mail.send_due()) == (14, 0)
    sent = [message for message in mailoutbox if "dealer-P@example.test" in message.to][-1]
    assert sent.to == ["colleague-P@example.test", "dealer-P@example.test", "supervisor-P@example.test"]
    assert "[DRILL]" in sent.subject
    assert f"/inbox/{notice.key}/" in sent.body
    assert "7.77" not in sent.body


def test_nothing_is_mailed_for_work_that_is_rolled_back(cast):
    with transaction.atomic():
        cast.declare()
        transaction.set_rollback(True)
    assert mail.send_due() == 0


def test_a_mail_is_retried_later_when_the_server_fails(cast, mailoutbox, monkeypatch):
    def unreachable(*args):
        raise ConnectionRefusedError

    cast.declare()
    with monkeypatch.context() as patch:
        patch.setattr(mail, "send_mail", unreachable)
        assert mail.send_due() == 0
    assert set(Delivery.objects.values_list("email_attempts", flat=True)) == {1}
    with clock.replaying(clock.now() + timedelta(minutes=1)):
        assert mail.send_due() == len(mailoutbox) == 7


def test_a_member_acknowledges_and_the_console_sees_it(cast):
    case, dealer = cast.declare(), client_for(cast.dealers["P"])
    assert "1 notice to acknowledge" in pages.text(dealer.get("/"))
    pages.done(dealer, f"/inbox/{case.notices.get().key}/")
    assert "to acknowledge" not in pages.text(dealer.get("/"))
    assert pages.table(client_for(cast.officer).get(case.url("notices")), "notices")[0][2:4] == ["7", "1"]

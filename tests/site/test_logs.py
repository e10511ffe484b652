import logging

import pytest
from celery import shared_task
from django.test import Client
from django.urls import path

from ccilauction.site import urls
from tests.support.signing_in import client_for

PRICE = "7431.19"


def crash(request, token):
    try:
        int(request.POST["price"])
    except ValueError as error:
        raise RuntimeError(f"Could not store {request.GET['price']}") from error


@shared_task(name="tests.crash")
def crashing_task():
    raise ValueError(PRICE)


urlpatterns = [path("crash/<token>/", crash), *urls.urlpatterns]


@pytest.mark.urls(__name__)
def test_a_crash_is_logged_with_its_stack_and_none_of_its_data(db, log, settings, mailoutbox):
    settings.ADMINS = [("Operator", "operator@example.test")]
    response = Client(raise_request_exception=False).post(f"/crash/{PRICE}/?price={PRICE}", {"price": PRICE})
    assert response.status_code == 500 and PRICE not in response.content.decode() + str(log())
    error = next(line for line in log() if line["level"] == "ERROR")
    assert [cause["type"] for cause in error["errors"]] == ["RuntimeError", "ValueError"]
    assert error["errors"][0]["stack"][-1].endswith(" crash")
    assert (error["route"], error["request_id"]) == ("/crash/<token>/", response["X-Request-ID"])
    assert mailoutbox == []


def test_a_failed_task_is_logged_by_name_without_the_text_of_its_error(db, log):
    crashing_task.apply()
    assert PRICE not in str(log())
    assert [(line["task"], line["errors"][0]["type"]) for line in log()] == [("tests.crash", "ValueError")]


def test_libraries_lose_their_arguments_and_everything_below_a_warning(log):
    logging.getLogger("uvicorn.error").debug(f"< TEXT {PRICE}")
    logging.getLogger("psycopg.pool").warning("discarding %s", PRICE)
    logging.getLogger("asyncio").error(f"Task exception was never retrieved\nfuture: {PRICE}")
    logging.getLogger("ccilauction.any").warning("Lost %s: %s", "a push", KeyError(PRICE))
    messages = [line["message"] for line in log()]
    assert messages == ["discarding %s", "Task exception was never retrieved", "Lost a push: KeyError"]


def test_a_request_is_logged_with_its_person(cast, log):
    client_for(cast.dealers["P"]).get("/inbox/")
    line = log()[-1]
    assert (line["route"], line["status"], line["person"]) == ("/inbox/", 200, "dealer-P")

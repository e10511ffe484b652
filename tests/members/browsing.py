import hmac

from django.utils import timezone

PASSWORD = "monsoon ledger paper kite"


class Phone:
    """An authenticator app, written from RFC 6238 and sharing no code with the server."""

    def __init__(self, secret):
        self.secret = secret

    def code(self, seconds_off=0):
        step = (int(timezone.now().timestamp()) + seconds_off) // 30
        digest = hmac.digest(self.secret, step.to_bytes(8), "sha1")
        return f"{(int.from_bytes(digest[digest[-1] & 15 :][:4]) & 0x7FFFFFFF) % 10**6:06}"


def give_password(client, password=PASSWORD, username="dealer-P", **meta):
    return client.post("/sign-in/", {"username": username, "password": password}, **meta)


def sign_in(client, code, **details):
    give_password(client, **details)
    return client.post("/sign-in/code/", {"code": code})


def is_in(client):
    return client.get("/account/time-left/", headers={"X-Refresh": "1"}).status_code == 200

from uuid import uuid4

from django.test import Client

from ccilauction.api import tokens
from ccilauction.api.models import Scope


class Pricer:
    def __init__(self, person, scope=Scope.BID):
        self.secret = tokens.issue(person, uuid4().hex, scope, 30)
        self.client = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.secret}"})

    def call(self, method, path, body="", key=None):
        headers = {"Idempotency-Key": uuid4().hex if key is None else key}
        send = getattr(self.client, method.lower())
        address = path if path.startswith("/api/") else f"/api/v1{path}"
        return send(address) if method == "GET" else send(address, body, "application/json", headers=headers)

    def get(self, path):
        response = self.call("GET", path)
        assert response.status_code == 200, response.content
        return response.json()

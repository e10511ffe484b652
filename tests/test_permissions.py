import pytest
from django.db import transaction
from django.urls import URLResolver, get_resolver

from ccilauction.members.models import Role
from tests.support import routes
from tests.support.signing_in import client_for
from tests.support.world import World


def names(patterns, prefix=""):
    for pattern in patterns:
        if not isinstance(pattern, URLResolver):
            yield f"{prefix}{pattern.name}"
        elif pattern.namespace != "admin":
            yield from names(pattern.url_patterns, f"{pattern.namespace}:" if pattern.namespace else prefix)


def test_every_route_is_in_the_table():
    assert set(names(get_resolver().url_patterns)) == set(routes.table())


def outcome(response):
    if response.status_code == 302 and response.url.startswith("/sign-in/"):
        return "sign in"
    return {200: "in", 302: "in", 400: "in", 422: "in", 403: "refused"}.get(response.status_code, response.status_code)


@pytest.mark.parametrize("role", [None, *Role])
def test_each_role_reaches_its_routes_and_no_others(cast, role):
    world, person, wrong = World(cast), cast.by_role().get(role), {}
    client = client_for(person)
    for name, route in routes.table().items():
        if route.elsewhere:
            continue
        expected = "in" if role in route.roles else "refused" if role else "sign in"
        with transaction.atomic():
            url = route.url(name, world)
            responses = [] if route.post else [client.get(url)]
            if route.post or expected != "in":
                responses.append(client_for(person).post(url) if expected == "in" else client.post(url))
            if found := {outcome(response) for response in responses} - {expected}:
                wrong[name] = found
            transaction.set_rollback(True)
    assert wrong == {}


def test_only_an_administrator_opens_the_admin_site(cast):
    opened = [role for role, person in cast.by_role().items() if client_for(person).get("/admin/").status_code == 200]
    assert opened == [Role.ADMINISTRATOR]


def test_a_member_outside_the_case_finds_none_of_its_pages(cast):
    world = World(cast)
    for person in (cast.outsider, cast.dealers["X"]):
        client = client_for(person)
        for name, route in routes.table().items():
            if Role.DEALER in route.roles and not route.elsewhere:
                with transaction.atomic():
                    url = route.url(name, world)
                    if url.startswith(world.case.url()) or name == "notice":
                        assert (client.post(url) if route.post else client.get(url)).status_code == 404, name
                    transaction.set_rollback(True)

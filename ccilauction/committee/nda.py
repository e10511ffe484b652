"""The non-disclosure agreement, without which a DMC official is shown no reserve and no motion."""

from ccilauction.audit.digests import digest
from ccilauction.committee import access
from ccilauction.committee.acting import acting
from ccilauction.committee.models import Undertaking
from ccilauction.core.errors import Refused
from ccilauction.members.models import Person, Role

TEXT = """\
I will keep confidential the committee's proceedings, discussions and decisions, and all that I learn through it, \
including a defaulter's positions, hedges, reserve prices and bids.

I will not use any of it for myself, my employer, its affiliates or anyone else. In particular, I will pass nothing \
to my employer's dealers and will take no part in its bids.

I may disclose it to a regulatory or supervisory authority. This undertaking continues after I leave the committee."""


def signed(person: Person) -> Undertaking | None:
    return Undertaking.objects.filter(person=person).first()


def cleared(person: Person) -> bool:
    # A simulated official plays the committee in drills, and nobody can sign in as one.
    return person.of_house or person.is_simulated or (signed(person) is not None and access.is_serving(person))


def require(person: Person) -> None:
    if cleared(person):
        return
    if not access.is_serving(person):
        raise Refused("not_serving", "You are not a serving official of the Default Management Committee.")
    raise Refused("no_nda", "Sign the non-disclosure agreement first. It is on the Committee page.")


def sign(actor: Person) -> None:
    with acting(actor, Role.DMC) as act:
        if not signed(actor):
            Undertaking.objects.create(person=actor, text=TEXT, signed_at=act.now)
            act.record("nda_signed", f"{actor} signed the non-disclosure agreement", text_digest=digest(TEXT))

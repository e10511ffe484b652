from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from ccilauction.audit.record import SYSTEM
from ccilauction.members import links
from ccilauction.members.models import Person


class Command(BaseCommand):
    help = "Clear a person's password and second factor, and print a link to set them up again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, username: str, **options: Any) -> None:
        person = Person.objects.filter(username=username).first()
        if person is None or not person.can_sign_in:
            raise CommandError(f"No active person has the username {username}.")
        links.invite(SYSTEM, person)
        self.stdout.write(links.link(person))

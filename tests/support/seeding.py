"""Fill a fresh database for a real server, and print a session for each person."""

import json
import os
import sys
from pkgutil import resolve_name

import django
from django.conf import settings

if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "ccilauction.site.settings"
    django.setup()
    resolve_name(sys.argv[1])()

    from ccilauction.members.models import Person
    from tests.support.signing_in import client_for

    cookies = {person.username: client_for(person).cookies for person in Person.objects.filter(is_simulated=False)}
    print(json.dumps({name: jar[settings.SESSION_COOKIE_NAME].value for name, jar in cookies.items()}))

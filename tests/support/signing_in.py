from django.test import Client


def client_for(person):
    """A test client that is fully signed in as `person`, or signed out for None."""
    client = Client()
    if person:
        client.force_login(person, "django.contrib.auth.backends.ModelBackend")
    return client

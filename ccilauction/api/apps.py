from django.apps import AppConfig


class ApiConfig(AppConfig):
    name = "ccilauction.api"

    def ready(self) -> None:
        from ccilauction.api import tokens
        from ccilauction.members.signals import started_afresh

        started_afresh.connect(tokens.revoke_all)

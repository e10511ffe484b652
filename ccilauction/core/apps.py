from django.apps import AppConfig
from django.db.models.signals import post_migrate


class CoreConfig(AppConfig):
    name = "ccilauction.core"

    def ready(self) -> None:
        from ccilauction.core.append_only import install_guards

        post_migrate.connect(install_guards, sender=self)

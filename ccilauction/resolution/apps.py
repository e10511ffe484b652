from django.apps import AppConfig


class ResolutionConfig(AppConfig):
    name = "ccilauction.resolution"

    def ready(self) -> None:
        from ccilauction.resolution import upkeep

        upkeep.listen()

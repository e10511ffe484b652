from django.apps import AppConfig


class MembersConfig(AppConfig):
    name = "ccilauction.members"
    verbose_name = "Members and people"

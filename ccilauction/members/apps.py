from django.apps import AppConfig


class MembersConfig(AppConfig):
    name = "ccilauction.members"
    verbose_name = "Members and people"

    def ready(self) -> None:
        from django.contrib.auth.signals import user_logged_in, user_logged_out

        from ccilauction.members import sessions

        user_logged_in.connect(sessions.on_sign_in)
        user_logged_out.connect(sessions.on_sign_out)

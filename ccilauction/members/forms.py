from django import forms
from django.contrib.auth.forms import SetPasswordForm, UsernameField

from ccilauction.members.models import Person


def _password(label: str = "Password", *, focus: bool = False) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "current-password", "autofocus": focus})
    return forms.CharField(label=label, strip=False, max_length=1000, widget=widget)


def _code(help_text: str, *, focus: bool = False) -> forms.CharField:
    widget = forms.TextInput({"autocomplete": "one-time-code", "spellcheck": "false", "autofocus": focus})
    return forms.CharField(label="Code", max_length=40, help_text=help_text, widget=widget)


_EITHER_CODE = "The six digits in your authenticator app, or one of your recovery codes."


class SignInForm(forms.Form):
    username = UsernameField(max_length=150, widget=forms.TextInput({"autofocus": True}))
    password = _password()


class CodeForm(forms.Form):
    code = _code(_EITHER_CODE, focus=True)


class EnrolForm(forms.Form):
    code = _code("The six digits that the app now shows.")


class ConfirmForm(forms.Form):
    # The form may ride along with another's fields.
    prefix = "identity"

    password = _password(focus=True)
    code = _code(_EITHER_CODE)


class ResetForm(forms.Form):
    email = forms.EmailField(label="E-mail address", max_length=254)


class NewPasswordForm(SetPasswordForm):  # type: ignore[type-arg]
    def __init__(self, user: Person, *args: object, **kwargs: object) -> None:
        super().__init__(user, *args, **kwargs)
        self.fields["new_password1"].help_text = "At least 12 characters. A few unrelated words are best."
        self.fields["new_password2"].label = "New password again"
        self.fields["new_password2"].help_text = ""


class ChangePasswordForm(NewPasswordForm):
    password = _password("Present password")
    field_order = ["password"]

from django.dispatch import Signal

# Sent when everything that a person held must stop working. Carries `person` and `by`, a username.
started_afresh = Signal()

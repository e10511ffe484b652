"""How later packages hear of a change. Each is sent inside the transaction, with the `act` that made it."""

from django.dispatch import Signal

# A participant of `act.case` has just been declared a defaulter in another case. Also carries `participant`.
participant_defaulted = Signal()

# The costs or the resources of `act.case` have changed.
resources_changed = Signal()

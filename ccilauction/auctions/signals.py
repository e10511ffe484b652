from django.dispatch import Signal

# Sent inside the closing transaction, once allotments and ranks are stored. Carries `act` and `round`.
round_closed = Signal()

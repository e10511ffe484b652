from django.db import models


class UsedKey(models.Model):
    """A form that has been acted on. A second click on its button finds this row and does nothing."""

    key = models.UUIDField(primary_key=True)
    used_at = models.DateTimeField(auto_now_add=True)

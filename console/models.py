"""All that the console itself stores, beside Django's sessions."""

from django.db import models


class FailedSignIn(models.Model):
    """In the database rather than the cache, so that it still counts when Redis is down, and a command can clear it."""

    at = models.DateTimeField(db_index=True)
    client = models.CharField(max_length=64, db_index=True)
    # Of the user name, because people type their passwords there by mistake.
    name_digest = models.CharField(max_length=64)

    def __str__(self) -> str:
        return f"failed sign-in from {self.client}"

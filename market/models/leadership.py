"""Which scheduler runs the market."""

from django.db import models


class Leadership(models.Model):
    """One row. Each scheduler that takes the lock begins a new term, and nothing of an earlier term is stored."""

    term = models.PositiveBigIntegerField(default=0)
    # Host and process.
    holder = models.CharField(max_length=300, blank=True)
    # On the wall. The leader renews it every few seconds.
    seen_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"term {self.term} of {self.holder}"

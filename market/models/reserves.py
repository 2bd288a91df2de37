from django.db import models

from market.models.workspace import CaseItem


class ReserveRequirement(CaseItem):
    """How much of a product a region needs, and the demand curve along which it may fall short."""

    CASE_FIELDS = ("product", "zones", "mw", "shortage_curve", "capped_at_parent")

    product = models.CharField(max_length=20)
    # Null for the whole system.
    zones = models.JSONField(null=True)
    # Null to follow the system's time series of the same code.
    mw = models.FloatField(null=True)
    has_series = models.BooleanField(default=False)
    shortage_curve = models.JSONField()
    capped_at_parent = models.BooleanField(default=False)

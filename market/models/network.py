"""The grid. docs/case-format.md gives the meaning of each column that a case shares."""

from typing import Any

from django.db import models

from market.models.accounts import Participant
from market.models.workspace import CaseItem, Standing


class Bus(CaseItem):
    CASE_FIELDS = ("zone", "external")

    name = models.CharField(max_length=200, blank=True)
    zone = models.CharField(max_length=100)
    external = models.BooleanField(default=False)
    latitude = models.FloatField(null=True)
    longitude = models.FloatField(null=True)
    # Who pays for its load.
    participant = models.ForeignKey(Participant, models.PROTECT, null=True)


class Link(CaseItem):
    from_bus = models.ForeignKey(Bus, models.CASCADE, related_name="+")
    to_bus = models.ForeignKey(Bus, models.CASCADE, related_name="+")
    in_service = models.BooleanField(default=True)

    class Meta(CaseItem.Meta):
        abstract = True

    def entry_between(self, bus_codes: dict[int, str]) -> dict[str, Any]:
        return self.case_entry() | {"from_bus": bus_codes[self.from_bus_id], "to_bus": bus_codes[self.to_bus_id]}


class Branch(Link):
    CASE_FIELDS = (
        "x",
        "r",
        "tap",
        "shift_deg",
        "limit_mw",
        "emergency_limit_mw",
        "margin_mw",
        "max_shadow_price",
        "competitive",
        "in_service",
    )

    x = models.FloatField()
    r = models.FloatField(default=0.0)
    tap = models.FloatField(default=1.0)
    shift_deg = models.FloatField(default=0.0)
    limit_mw = models.FloatField(null=True)
    emergency_limit_mw = models.FloatField(null=True)
    margin_mw = models.FloatField(default=0.0)
    max_shadow_price = models.FloatField(null=True)
    competitive = models.BooleanField(default=True)


class DcLine(Link):
    CASE_FIELDS = ("min_mw", "max_mw", "loss_mw", "loss_fraction", "cost_per_mwh", "in_service")

    min_mw = models.FloatField()
    max_mw = models.FloatField()
    loss_mw = models.FloatField(default=0.0)
    loss_fraction = models.FloatField(default=0.0)
    cost_per_mwh = models.FloatField(default=0.0)


class Interface(CaseItem):
    CASE_FIELDS = ("branches", "limit_mw", "reverse_limit_mw", "margin_mw", "max_shadow_price", "competitive")

    # Weight by branch code.
    branches = models.JSONField()
    limit_mw = models.FloatField()
    reverse_limit_mw = models.FloatField(null=True)
    margin_mw = models.FloatField(default=0.0)
    max_shadow_price = models.FloatField(null=True)
    competitive = models.BooleanField(default=True)


class Contingency(CaseItem):
    CASE_FIELDS = ("branches",)

    # Branch codes.
    branches = models.JSONField()


class LimitChange(Standing):
    """An operator's limit for a branch, an interface or a supplied constraint, in place of its own."""

    element = models.CharField(max_length=100)
    is_active = models.BooleanField(default=True)
    limit_mw = models.FloatField(null=True)
    emergency_limit_mw = models.FloatField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["workspace", "element"], condition=models.Q(cleared_at=None), name="one_limit_in_force"
            )
        ]

    def __str__(self) -> str:
        return f"limit of {self.element}"

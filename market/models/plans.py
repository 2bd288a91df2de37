"""What only a market under `ercot` stores."""

from django.db import models

from market.models.network import Bus
from market.models.resources import Unit
from market.models.workspace import CaseItem, InWorkspace


class Plan(InWorkspace):
    """The part of a unit's operating plan that its QSE gives. The latest SRE gives the rest."""

    class Status(models.TextChoices):
        ON = "ON", "ON: dispatched on its offer"
        ONOS = "ONOS", "ONOS: on an output schedule"
        ONDSR = "ONDSR", "ONDSR: following a load"
        ONTEST = "ONTEST", "ONTEST: held where it is"
        ONRR = "ONRR", "ONRR: idle until RRS is deployed"

    TERMS = ("status", "output_schedule_mw", "follows_bus", "self_trade_mw", "block_minutes", "configurations")

    unit = models.OneToOneField(Unit, models.CASCADE)
    # While it is online.
    status = models.CharField(max_length=10, choices=Status, default=Status.ON)
    # It follows the clock, as in market.daily.
    output_schedule_mw = models.JSONField(null=True)
    # Of a dynamically scheduled resource: whose load it serves, and what it has sold besides.
    follows_bus = models.ForeignKey(Bus, models.CASCADE, null=True, related_name="+")
    self_trade_mw = models.FloatField(default=0.0)
    # It takes the same MW from each such mark on the clock to the next.
    block_minutes = models.PositiveSmallIntegerField(null=True)
    # Of a combined-cycle train: [LSL, HSL] for each, from the smallest.
    configurations = models.JSONField(null=True)

    def __str__(self) -> str:
        return f"plan of {self.unit}"


class SuppliedLimit(CaseItem):
    """A constraint given by its shift factors rather than by the network."""

    CASE_FIELDS = (
        "element",
        "contingency",
        "from_station",
        "to_station",
        "from_kv",
        "to_kv",
        "shift_factors",
        "limit_mw",
        "max_shadow_price",
        "competitive",
    )

    element = models.CharField(max_length=100, null=True)  # noqa: DJ001  (absent from the case unless given)
    contingency = models.CharField(max_length=100, null=True)  # noqa: DJ001
    from_station = models.TextField(blank=True)
    to_station = models.TextField(blank=True)
    from_kv = models.FloatField(null=True)
    to_kv = models.FloatField(null=True)
    # By bus code.
    shift_factors = models.JSONField()
    limit_mw = models.FloatField()
    max_shadow_price = models.FloatField(null=True)
    competitive = models.BooleanField(default=True)
    # What would flow with every resource and tie at zero.
    idle_flow_mw = models.FloatField()

"""What participants offer their units at."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db import models

from market.daily import values_at
from market.models.resources import Unit
from market.models.workspace import InWorkspace, Workspace, case_fields
from solver.case import DEMAND_KINDS, Settings


class BidQuerySet(models.QuerySet["Bid"]):
    def standing(
        self, workspace: Workspace, moment: datetime | None = None, last_bid: int | None = None
    ) -> "BidQuerySet":
        """Each unit's bid in force at `moment`, or without one its latest; none after `last_bid` counts."""
        bids = Bid.objects.filter(workspace=workspace)
        bids = bids.filter(effective_at__lte=moment).exclude(expires_at__lte=moment) if moment else bids
        bids = bids if last_bid is None else bids.filter(pk__lte=last_bid)
        return self.filter(pk__in=bids.values("unit").annotate(last=models.Max("pk")).values("last"))


class Bid(InWorkspace):
    """A unit's offer from `effective_at`, until a later one supersedes it. If it expires, the one before returns."""

    OWN_FIELDS = (
        "bid_mode",
        "self_schedule_mw",
        "offer",
        "offer_points",
        "min_gen_cost",
        "startup_cost",
        "startup_curve",
        "reserve_offers",
        "ramp_curve",
        "emergency_ramp_curve",
        "demand_curve",
        "regulation_mw_per_min",
    )
    # Each replaces the unit's own figure, unless it is null.
    UNIT_FIELDS = (
        "min_mw",
        "max_mw",
        "emergency_max_mw",
        "emergency_ramp_mw_per_min",
        "regulation_mw",
        "start_minutes",
        "min_run_minutes",
        "min_down_minutes",
    )
    CASE_FIELDS = OWN_FIELDS + UNIT_FIELDS
    # These follow the clock, as in market.daily, and may change every so many minutes.
    DAILY_FIELDS = {"self_schedule_mw": 15, "min_mw": 15, "min_gen_cost": 15, "startup_cost": 60}

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="bids")
    bid_mode = models.CharField(max_length=20, default="dispatchable")
    self_schedule_mw = models.JSONField(null=True)
    offer = models.JSONField(null=True)
    offer_points = models.JSONField(null=True)
    min_gen_cost = models.JSONField(null=True)
    startup_cost = models.JSONField(default=float)
    startup_curve = models.JSONField(null=True)
    reserve_offers = models.JSONField(default=dict)
    ramp_curve = models.JSONField(null=True)
    emergency_ramp_curve = models.JSONField(null=True)
    # Of retail load. Without one, it is estimated from what the load has done.
    demand_curve = models.JSONField(null=True)
    regulation_mw_per_min = models.FloatField(null=True)

    min_mw = models.JSONField(null=True)
    max_mw = models.FloatField(null=True)
    emergency_max_mw = models.FloatField(null=True)
    emergency_ramp_mw_per_min = models.FloatField(null=True)
    regulation_mw = models.FloatField(null=True)
    start_minutes = models.FloatField(null=True)
    min_run_minutes = models.FloatField(null=True)
    min_down_minutes = models.FloatField(null=True)
    # Only the day-ahead market enforces it.
    most_stops_a_day = models.PositiveSmallIntegerField(null=True)
    # $ for each MW that it moves while it regulates.
    movement_price = models.FloatField(null=True)

    submitted_at = models.DateTimeField()
    submitted_by = models.CharField(max_length=150, blank=True)
    effective_at = models.DateTimeField()
    expires_at = models.DateTimeField(null=True)

    objects = BidQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["workspace", "effective_at"])]

    def __str__(self) -> str:
        return f"bid for {self.unit}"

    def covers(self, moment: datetime) -> bool:
        return self.effective_at <= moment and (self.expires_at is None or moment < self.expires_at)

    def is_called(self, unit: Unit) -> bool:
        """Whether it is for a load that bids no price, and is curtailed only when operators call it."""
        return unit.kind in DEMAND_KINDS and not self.offer and not self.offer_points

    def resource_entry(self, unit: Unit, local_moments: Sequence[datetime], settings: Settings) -> dict[str, Any]:
        """The unit as this bid offers it, in intervals at these moments."""
        entry = unit.case_entry() | case_fields(self, self.CASE_FIELDS)
        if self.movement_price:
            for_movement = settings.movement_multiplier * self.movement_price
            regulation = self.reserve_offers.get("regulation", 0.0) + for_movement
            entry["reserve_offers"] = self.reserve_offers | {"regulation": regulation}
        if self.ramp_curve:
            entry.pop("ramp_mw_per_min", None)
        return entry | {name: values_at(entry[name], local_moments) for name in self.DAILY_FIELDS if name in entry}

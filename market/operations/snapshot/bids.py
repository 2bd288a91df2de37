"""A unit's bids over a run's horizon, as one resource."""

from collections import defaultdict
from datetime import datetime
from typing import Any

import numpy as np
from django.db.models import QuerySet

from market.models import Bid, Run, Unit, Workspace
from market.operations.horizons import Horizon, Occasion
from market.prepared import BEYOND_ANY_KEY, prepared
from solver.case import Settings

_BY_INTERVAL = ("min_mw", "max_mw", "min_gen_cost", "startup_cost")


def bids_ahead(workspace: Workspace, occasion: Occasion, horizon: Horizon) -> dict[int, list[Bid]]:
    """By unit: its bid in each interval, or just one if that holds throughout. No bid expires during an SRE."""
    standing = _standing(workspace, horizon.start, BEYOND_ANY_KEY if occasion.last_bid is None else occasion.last_bid)
    bids = {bid.unit_id: [bid] for bid in standing.shared()}
    is_sre = occasion.kind == Run.Kind.SCUC and not occasion.role
    changing = {bid.unit_id for (bid,) in bids.values() if bid.expires_at and not is_sre}
    changing.update(unit for (unit,) in _taking_effect(workspace, horizon.start, horizon.begins[-1]))
    if not changing:
        return bids
    known = Bid.objects.filter(unit__in=changing).exclude(expires_at__lte=horizon.start).order_by("-pk")
    newest_first = defaultdict(list)
    for bid in known if occasion.last_bid is None else known.filter(pk__lte=occasion.last_bid):
        newest_first[bid.unit_id].append(bid)
    for unit, own in newest_first.items():
        bids[unit] = [
            next(bid for bid in own if bid.covers(at) or (is_sre and bid.effective_at <= at)) for at in horizon.begins
        ]
    return bids


@prepared
def _standing(workspace: Workspace, moment: datetime, last_bid: int) -> QuerySet[Bid]:
    return Bid.objects.standing(workspace, moment, last_bid)


@prepared
def _taking_effect(workspace: Workspace, after: datetime, until: datetime) -> QuerySet[Bid, tuple[int]]:
    return Bid.objects.filter(workspace=workspace, effective_at__gt=after, effective_at__lte=until).values_list("unit")


def offered(unit: Unit, by_interval_bids: list[Bid], horizon: Horizon, settings: Settings) -> dict[str, Any]:
    """Offers, limits, self-schedules and costs change with the bid. The other terms are those of the first."""
    bids = list(dict.fromkeys(by_interval_bids))
    entries = [bid.resource_entry(unit, horizon.local_moments, settings) for bid in bids]
    if len(entries) == 1:
        return entries[0]
    in_force = [bids.index(bid) for bid in by_interval_bids]
    entry, count = dict(entries[0]), len(in_force)

    def by_interval(values: list[Any]) -> list[Any]:
        return [np.broadcast_to(values[bid], count).tolist()[interval] for interval, bid in enumerate(in_force)]

    for name in _BY_INTERVAL:
        # A cost that one bid leaves to a curve has no figure to set beside the other's.
        is_on_a_curve = name == "startup_cost" and any("startup_curve" in each for each in entries)
        if all(name in each for each in entries) and not is_on_a_curve:
            entry[name] = by_interval([each[name] for each in entries])
    if any("emergency_max_mw" in each for each in entries):
        entry["emergency_max_mw"] = by_interval([each.get("emergency_max_mw", each["max_mw"]) for each in entries])
    if modes := [entries[bid]["bid_mode"] for bid in in_force if "self_schedule_mw" in entries[bid]]:
        entry["bid_mode"] = modes[0]
        entry["self_schedule_mw"] = by_interval([each.get("self_schedule_mw") for each in entries])
    entry["later_offers"] = [
        {"from_interval": interval + 1, shape: entries[bid][shape]}
        for interval, bid in enumerate(in_force)
        if interval and bid != in_force[interval - 1]
        for shape in entries[bid].keys() & {"offer", "offer_points"}
    ]
    return entry

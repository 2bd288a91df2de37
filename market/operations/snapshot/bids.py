"""A unit's bids over a run's horizon, as one resource."""

from collections import defaultdict
from typing import Any

import numpy as np

from market.models import Bid, Unit, Workspace
from market.operations.horizons import Horizon

_BY_INTERVAL = ("min_mw", "max_mw", "min_gen_cost", "startup_cost")


def bids_ahead(workspace: Workspace, horizon: Horizon) -> dict[int, list[Bid]]:
    """By unit: the bid in force at the start, and those that take over later."""
    bids = defaultdict(list, {bid.unit_id: [bid] for bid in Bid.objects.standing(workspace, horizon.start)})
    later = Bid.objects.filter(workspace=workspace, effective_at__gt=horizon.start)
    for bid in later.filter(effective_at__lte=horizon.begins[-1]).order_by("pk"):
        bids[bid.unit_id].append(bid)
    return bids


def offered(unit: Unit, bids: list[Bid], horizon: Horizon) -> dict[str, Any]:
    """Offers, limits, self-schedules and costs change with the bid. The other terms are those of the first."""
    entries = [bid.resource_entry(unit, horizon.local_moments) for bid in bids]
    if len(entries) == 1:
        return entries[0]
    in_force = [max(n for n, bid in enumerate(bids) if bid.effective_at <= begin) for begin in horizon.begins]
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

"""What settlement needs of the bids themselves, beyond what a run's case shows."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet

from market.bidding.raising import min_gen_cost, startup_cost
from market.models import Bid, Transition, Workspace
from market.prepared import BEYOND_ANY_KEY, prepared
from market.settlement.priced import PricedRun

# No bid is sent so long before it takes effect and yet after the commitment that it would profit from.
_RECENT = timedelta(days=2)


class MovementBids:
    """A regulation offer enters a run with the movement expected of it, so the run's price pays for both."""

    def __init__(self, workspace: Workspace, moment: datetime, last_bid: int | None = None) -> None:
        self._prices = dict(_movement_prices(workspace, moment, BEYOND_ANY_KEY if last_bid is None else last_bid))
        self.multiplier = workspace.settings_in_force.movement_multiplier

    def price(self, run: PricedRun, awarded_mw: Mapping[str, float]) -> float:
        """That of the dearest unit that regulates."""
        regulating = (run.resources[code] for code, mw in awarded_mw.items() if mw)
        dearest = max(regulating, key=lambda unit: unit.reserve_offers.get("regulation", 0.0), default=None)
        return (dearest and self._prices.get(dearest.id)) or 0.0


def raised_since_commitment(workspace: Workspace, moment: datetime) -> dict[str, tuple[float, float]]:
    """By unit: the $/h that it has added to minimum generation since it was committed, and its start's cost then.

    A unit that was running before midnight counts as committed at midnight.
    """
    local, found = workspace.local(moment), {}
    midnight = workspace.floor(local.replace(hour=0, minute=0, fold=0), 60)
    for bid in _sent_since(workspace, moment, midnight - _RECENT):
        starts = Transition.objects.filter(unit=bid.unit, online=True, at__range=(midnight, moment))
        committed_at = starts.order_by("at").values_list("run__start", flat=True).last() or midnight
        if bid.submitted_at >= committed_at:
            earlier = bid.unit.bids.filter(submitted_at__lt=committed_at) | bid.unit.bids.filter(submitted_by="")
            was = next(each for each in earlier.order_by("-pk") if each.covers(moment))
            found[bid.unit.code] = (
                max(min_gen_cost(bid, local) - min_gen_cost(was, local), 0.0),
                startup_cost(was, local),
            )
    return found


@prepared
def _movement_prices(workspace: Workspace, moment: datetime, last_bid: int) -> QuerySet[Bid, Any]:
    bids = Bid.objects.standing(workspace, moment, last_bid).filter(movement_price__gt=0)
    return bids.values_list("unit__code", "movement_price")


@prepared
def _sent_since(workspace: Workspace, moment: datetime, since: datetime) -> QuerySet[Bid]:
    """Those in force that participants sent for units that are committed."""
    recent = Bid.objects.standing(workspace, moment).filter(submitted_at__gt=since)
    return recent.exclude(submitted_by="").filter(unit__start_minutes__isnull=False).select_related("unit")

"""Participants' standing offers."""

from collections.abc import Mapping, Sequence

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Bid, Unit
from market.models.workspace import case_fields
from market.operations.changes import audit, changing, check_as, check_length
from solver import case

Curve = Sequence[Sequence[float]]


def submit_bid(
    account: Account,
    unit: Unit,
    *,
    offer: Curve | None = None,
    offer_points: Curve | None = None,
    min_gen_cost: float | None = None,
    startup_cost: float = 0.0,
    reserve_offers: Mapping[str, float] | None = None,
) -> Bid:
    """Replace a unit's offer from the next run on."""
    require(account, Right.BID, unit)
    workspace = unit.workspace
    bid = Bid(
        workspace=workspace,
        unit=unit,
        offer=offer,
        offer_points=offer_points,
        min_gen_cost=min_gen_cost,
        startup_cost=startup_cost,
        reserve_offers=dict(reserve_offers or {}),
        submitted_by=str(account),
    )
    after = case_fields(bid, Bid.CASE_FIELDS)
    check_as(case.Resource, unit.case_entry() | {"bus": unit.bus.code} | after, unit)
    curve = offer or offer_points
    if not curve:
        raise ValidationError(f"{unit}: a bid needs an offer curve.")
    check_length(curve, unit)
    if curve[-1][0] < unit.max_mw:
        raise ValidationError(
            f"{unit}: the offer ends at {curve[-1][0]:g} MW, short of its {unit.max_mw:g} MW maximum."
        )
    cap = case.Settings.model_validate(workspace.settings).shortage_curve[-1][1]
    if any(abs(price) > cap for price in (curve[0][1], curve[-1][1], *bid.reserve_offers.values())):
        raise ValidationError(f"{unit}: prices must lie within ±${cap:,.0f}/MWh, at which load is shed instead.")
    with changing(workspace):
        previous = Bid.objects.get(unit=unit, is_current=True)
        previous.is_current = False
        previous.save(update_fields=["is_current"])
        bid.submitted_at = workspace.clock.now()
        bid.save()
        audit(workspace, account, "submitted a bid", unit, case_fields(previous, Bid.CASE_FIELDS), after)
    return bid

"""Receiving units' bids."""

from typing import Annotated, get_args

from pydantic import Discriminator, Field, Tag

from market.access import Right, require, visible_units
from market.bidding.submissions import note_refusal
from market.feed.fields import Code, Message, Moment, NonNegative, Number, Part, at_most, at_most_keys
from market.feed.refusals import Problems, Refused
from market.models import Account, Bid, Submission, Workspace
from market.operations.bid_checks import MOST_STOPS
from market.operations.bids import submit_bid
from market.operations.changes import MOST_PAIRS, changing
from solver.case.resources import BidMode, Product

MOST_BIDS = 200
_QUARTER_HOURS = 96
Curve = Annotated[list[Annotated[list[Number], at_most(2, least=2)]], at_most(MOST_PAIRS, least=1)]
# One number, or one from each time of day, as in market.daily.
Daily = Annotated[
    Annotated[Number, Tag("number")] | Annotated[dict[Code, Number], at_most_keys(_QUARTER_HOURS), Tag("by time")],
    Discriminator(lambda value: "by time" if isinstance(value, dict) else "number"),
]


class UnitBid(Part):
    """Its terms are those of a resource in a case file. What is left out is not bid."""

    unit: Code
    start: Moment | None = None
    """On the hour. As soon as the rules allow, if it is left out."""
    end: Moment | None = None
    """On the hour. Then the bid before it returns."""
    offer: Curve | None = None
    """Steps of [up to MW, $/MWh]."""
    offer_points: Curve | None = None
    """Instead, a sloped curve of [MW, $/MWh]."""
    bid_mode: BidMode | None = None
    self_schedule_mw: Daily | None = None
    """One number, or one from each time of day, as in {"00:00": 50, "06:15": 80}. So are the next three."""
    min_mw: Daily | None = None
    min_gen_cost: Daily | None = None
    startup_cost: Daily | None = None
    startup_curve: Curve | None = None
    max_mw: Number | None = None
    emergency_max_mw: Number | None = None
    reserve_offers: Annotated[dict[Product, NonNegative], at_most_keys(len(get_args(Product)))] | None = None
    regulation_mw: NonNegative | None = None
    regulation_mw_per_min: NonNegative | None = None
    movement_price: NonNegative | None = None
    ramp_curve: Curve | None = None
    emergency_ramp_curve: Curve | None = None
    emergency_ramp_mw_per_min: NonNegative | None = None
    demand_curve: Curve | None = None
    start_minutes: NonNegative | None = None
    min_run_minutes: NonNegative | None = None
    min_down_minutes: NonNegative | None = None
    most_stops_a_day: Annotated[int, Field(ge=0, le=MOST_STOPS)] | None = None


class Bids(Message):
    bids: Annotated[list[UnitBid], at_most(MOST_BIDS)]


def receive_bids(account: Account, workspace: Workspace, message: Bids) -> list[Bid]:
    """In their order, a later one superseding an earlier. A refusal is kept, as that of a file is."""
    require(account, Right.BID)
    made = []
    try:
        with changing(workspace), Problems() as problems:
            units = {unit.code: unit for unit in visible_units(account, workspace).select_related("bus")}
            for bid in message.bids:
                # Another's unit is refused in the same words as one that does not exist.
                if problems.is_known(item := f"bid {bid.unit!r}", "unit", bid.unit, units, "unit of yours called"):
                    with problems.noting(item, bid.unit):
                        made.append(submit_bid(account, units[bid.unit], **bid.model_dump(exclude={"unit"})))
    except Refused as error:
        note_refusal(account, workspace, Submission.Kind.FILE, "Sent to the API", error.messages)
        raise
    return made

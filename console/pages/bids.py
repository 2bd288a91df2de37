"""Each unit's standing offer."""

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.curves import points_in_words, steps_in_words
from console.widgets.tables import Column, Table, linked
from market.access import Right
from market.models import Bid


def bids(viewer: Viewer) -> Page:
    def edit(bid: Bid) -> str:
        return marks.dialog_button(viewer.url("bid", bid.unit.code), "Edit", f"the bid for {bid.unit}")

    columns = [
        linked(viewer, "Unit", "unit", lambda bid: bid.unit.code),
        Column("Participant", lambda bid: bid.unit.participant.name),
        Column("Offer", _offer, "$/MWh", wraps=True),
        Column("Minimum generation", lambda bid: bid.min_gen_cost, "$/h", 0),
        Column("Start-up", lambda bid: bid.startup_cost, "$", 0),
        Column("Regulation offer", lambda bid: bid.reserve_offers.get("regulation"), "$/MWh", 2),
        Column("Submitted", lambda bid: bid.submitted_at if bid.submitted_by else None),
        Column("By", lambda bid: bid.submitted_by, show=lambda bid: bid.submitted_by or marks.quiet("System data")),
    ]
    if viewer.may(Right.BID):
        columns.append(Column("", show=edit))
    rows = (
        Bid.objects.filter(unit__in=viewer.units, is_current=True)
        .select_related("unit__participant")
        .order_by("unit_id")
    )
    return Page(
        "bids", "Bids", {"bids": Table(viewer, "bids", "Standing bids", columns, list(rows), "You have no units.")}
    )


def _offer(bid: Bid) -> str:
    if bid.offer_points:
        return points_in_words(bid.offer_points)
    return steps_in_words(bid.offer) if bid.offer else "None: taken at $0"

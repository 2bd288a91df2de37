"""Each unit's standing offer."""

from django.db.models import Max
from django.utils.text import capfirst

from console.live import Page
from console.pages.submissions import submissions
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.curves import daily_in_words, dollars, points_in_words, steps_in_words
from console.widgets.tables import Column, Table, linked
from market.access import Right
from market.models import Bid
from market.operations.bids import first_open_moment
from market.operations.day_ahead.days import first_open_day

BID_MODES = {
    "dispatchable": "Dispatchable",
    "self_flexible": "Self-scheduled flexible",
    "self_fixed": "Self-scheduled fixed",
}


def bids(viewer: Viewer) -> Page:
    def edit(bid: Bid) -> str:
        if bid.is_called(bid.unit):
            return ""
        return marks.dialog_button(viewer.url("bid", bid.unit.code), "Edit", f"the bid for {bid.unit}")

    def since(bid: Bid) -> str:
        if bid.effective_at > viewer.workspace.reached:
            return marks.badge(f"From {viewer.time(bid.effective_at)}", "notice")
        return viewer.time(bid.effective_at) if bid.submitted_by else marks.quiet("System data")

    columns = [
        linked(viewer, "Unit", "unit", lambda bid: bid.unit.code),
        *[Column("Participant", lambda bid: bid.unit.participant.name)] * viewer.may(Right.SEE_ALL),
        Column("Mode", _mode, wraps=True),
        Column("Offer", _offer, "$/MWh", wraps=True),
        Column("Minimum generation", lambda bid: daily_in_words(bid.min_gen_cost, _whole_dollars), "$/h", wraps=True),
        Column("Start-up", _startup, "$", wraps=True),
        Column("Regulation offer", lambda bid: bid.reserve_offers.get("regulation"), "$/MWh", 2),
        Column("In force", lambda bid: bid.effective_at if bid.submitted_by else None, show=since),
    ]
    if viewer.may(Right.BID):
        columns.append(Column("", show=edit))
    unexpired = Bid.objects.filter(unit__in=viewer.units).exclude(expires_at__lte=viewer.workspace.reached)
    unexpired = unexpired.filter(submitted_at__lte=viewer.until) if viewer.workspace.as_of_run else unexpired
    latest = Bid.objects.filter(pk__in=unexpired.values("unit").annotate(last=Max("pk")).values("last"))
    rows = list(latest.select_related("unit__participant").order_by("unit_id"))
    context = {"bids": Table(viewer, "bids", "Latest bids", columns, rows, "You have no units.")}
    return Page("bids", "Bids", context | {"submissions": submissions(viewer), "closing": _closing(viewer)})


def _closing(viewer: Viewer) -> str:
    workspace = viewer.workspace
    opens, day = first_open_moment(workspace), workspace.local(first_open_day(workspace))
    real_time = f"from {viewer.time(opens)}" if opens > workspace.reached else "for the next run"
    return f"Real time is open {real_time}, and the day-ahead market from {day:%a %d %b}."


def _whole_dollars(amount: float) -> str:
    return dollars(round(amount))


def _mode(bid: Bid) -> str:
    if bid.is_called(bid.unit):
        return "Called by operators"
    schedule = daily_in_words(bid.self_schedule_mw, "{:g} MW".format)
    return f"{BID_MODES[bid.bid_mode]}{f': {schedule}' if schedule else ''}"


def _offer(bid: Bid) -> str:
    if bid.unit.kind == "retail":
        taken = (f"takes {mw:g} MW at {dollars(price)}" for mw, price in bid.demand_curve or ())
        return capfirst("; ".join(taken)) or "Estimated from what it has taken"
    if bid.offer_points:
        return points_in_words(bid.offer_points)
    if bid.is_called(bid.unit):
        return ""
    return steps_in_words(bid.offer) if bid.offer else "None: taken at $0"


def _startup(bid: Bid) -> str:
    if not bid.startup_curve:
        return daily_in_words(bid.startup_cost or None, _whole_dollars)
    points = (f"{_whole_dollars(cost)} after {round(minutes / 60, 2):g} h" for minutes, cost in bid.startup_curve)
    return "; ".join(point.replace(" ", "\N{NO-BREAK SPACE}") for point in points)

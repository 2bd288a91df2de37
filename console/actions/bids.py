from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from console.actions.base import dialog, form_dialog, named_unit, posted
from console.actions.fields import CurveField, DailyField
from console.pages.bids import BID_MODES
from console.pages.reserves import PRODUCT_NAMES
from console.viewer import Viewer
from market.access import Right, require
from market.models import Bid, Unit
from market.operations.bids import TERMS, first_open_moment, submit_bid
from solver.case import PRODUCTS

_TURBINE_FIELDS = ("start_minutes", "min_run_minutes", "min_down_minutes")


def _number(label: str) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, min_value=0)


class BidForm(forms.Form):
    curve = CurveField(label="Offer: MW and $/MWh, a pair to a line")
    ramp_curve = CurveField(label="Response rates: up to MW, and MW/min", pair="a MW and a rate", required=False)
    startup_curve = CurveField(
        label="Start-up by time offline: minutes and $", pair="minutes and dollars", required=False
    )
    shape = forms.ChoiceField(
        choices=[("offer", "Steps: each price holds up to its MW"), ("offer_points", "Sloped between the points")]
    )
    bid_mode = forms.ChoiceField(label="Mode", choices=list(BID_MODES.items()), required=False)
    self_schedule_mw = DailyField(label="Self-schedule, MW", required=False)
    min_mw = DailyField(label="Minimum generation, MW", required=False)
    min_gen_cost = DailyField(label="Minimum generation, $/h", required=False)
    startup_cost = DailyField(label="Start-up, $", required=False)
    max_mw = _number("Normal limit, MW")
    emergency_max_mw = _number("Emergency limit, MW")
    emergency_ramp_mw_per_min = _number("Emergency MW/min")
    regulation_mw = _number("Regulation, MW")
    regulation_mw_per_min = _number("Regulation MW/min")
    most_stops_a_day = forms.IntegerField(label="Most stops a day", required=False, min_value=0)
    start_minutes = _number("Start time, min")
    min_run_minutes = _number("Run time, min")
    min_down_minutes = _number("Down time, min")

    def __init__(self, data: Any, unit: Unit, latest: Bid) -> None:
        initial = {name: getattr(latest, name) for name in TERMS} | latest.reserve_offers
        initial["curve"] = latest.offer or latest.offer_points or [[unit.max_mw, 0.0]]
        initial["shape"] = "offer_points" if latest.offer_points else "offer"
        super().__init__(data, initial=initial)
        for product in PRODUCTS:
            self.fields[product] = _number(f"{PRODUCT_NAMES[product]}, $")
        for name in () if unit.is_fast_start else _TURBINE_FIELDS:
            del self.fields[name]
        for name in self.fields.keys() & set(Bid.UNIT_FIELDS):
            if (registered := getattr(unit, name)) is not None:
                self.fields[name].widget.attrs["placeholder"] = f"{registered:g}"
        self.fields["min_gen_cost"].widget.attrs["placeholder"] = "From the offer"
        if unit.ramp_mw_per_min is not None:
            self.fields["ramp_curve"].widget.attrs["placeholder"] = f"{unit.max_mw:g}  {unit.ramp_mw_per_min:g}"


@dialog
def bid(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.BID)
    unit, workspace = named_unit(viewer), viewer.workspace
    form = BidForm(posted(request), unit, Bid.objects.standing(workspace).get(unit=unit))

    def save(curve: Any, shape: str, **terms: Any) -> None:
        prices = {product: price for product in PRODUCTS if (price := terms.pop(product)) is not None}
        stated = {name: value for name, value in terms.items() if value not in ("", [])}
        submit_bid(viewer.account, unit, reserve_offers=prices, **{shape: curve}, **stated)

    opens = first_open_moment(workspace)
    when = f"from {viewer.time(opens)}" if opens > workspace.reached else "from the next run"
    return form_dialog(
        request,
        form,
        save,
        title=f"Bid for {unit}",
        intro=f"It stands {when}. An empty field keeps the registered figure, shown in grey. Self-schedule, minimum "
        f"generation and start-up take one number, or times of day as in “{DailyField.EXAMPLE}”. Reserves are per MWh.",
        submit="Submit bid",
        done=f"The bid for {unit} stands {when}.",
    )

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from console.actions.base import dialog, form_dialog, named_unit, posted
from console.actions.fields import CurveField
from console.pages.reserves import PRODUCT_NAMES
from console.viewer import Viewer
from market.access import Right, require
from market.operations.bids import submit_bid
from solver.case import PRODUCTS


class BidForm(forms.Form):
    curve = CurveField(label="Offer: MW and $/MWh, a pair to a line", help_text="Prices may not fall as MW rise.")
    shape = forms.ChoiceField(
        choices=[("offer", "Steps: each price holds up to its MW"), ("offer_points", "Sloped between the points")]
    )
    min_gen_cost = forms.FloatField(
        label="Minimum generation, $/h", required=False, help_text="Empty to take it from the offer."
    )
    startup_cost = forms.FloatField(label="Start-up, $", min_value=0)


@dialog
def bid(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.BID)
    unit = named_unit(viewer)
    current = unit.bids.get(is_current=True)
    initial = {
        "curve": current.offer or current.offer_points or [[unit.max_mw, 0.0]],
        "shape": "offer_points" if current.offer_points else "offer",
        "min_gen_cost": current.min_gen_cost,
        "startup_cost": current.startup_cost,
    }
    form = BidForm(posted(request), initial=initial | current.reserve_offers)
    for product in PRODUCTS:
        form.fields[product] = forms.FloatField(label=f"{PRODUCT_NAMES[product]}, $/MWh", required=False, min_value=0)

    def save(curve: Any, shape: str, min_gen_cost: float | None, startup_cost: float, **reserves: float | None) -> None:
        offered = {product: price for product, price in reserves.items() if price is not None}
        submit_bid(
            viewer.account,
            unit,
            min_gen_cost=min_gen_cost,
            startup_cost=startup_cost,
            reserve_offers=offered,
            **{shape: curve},
        )

    return form_dialog(
        request,
        form,
        save,
        title=f"Bid for {unit}",
        intro=f"Its range is {unit.min_mw:g} to {unit.max_mw:g} MW. The bid stands from the next run on.",
        submit="Submit bid",
        done=f"The bid for {unit} stands from the next run.",
    )

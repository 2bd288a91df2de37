from functools import partial
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import button, dialog, form_dialog, named_unit, posted
from console.actions.fields import CurveField, DailyField, time_field
from console.guards.bodies import takes_files
from console.pages.bids import BID_MODES
from console.viewer import Viewer
from console.widgets.glossary import PRODUCT_NAMES
from market.access import Right, require
from market.bidding import announcements, confirmation, uploads
from market.bidding.submissions import visible_submissions
from market.models import Bid, Unit
from market.operations.bids import TERMS, first_open_moment, submit_bid
from solver.case import PRODUCTS

_TURBINE_FIELDS = ("start_minutes", "min_run_minutes", "min_down_minutes")
_COSTS = ("min_gen_cost", "startup_cost")


def _number(label: str) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, min_value=0)


def _rates(label: str) -> CurveField:
    return CurveField(label=label, pair="a MW and a rate", rows=3, required=False)


class BidForm(forms.Form):
    # Each stands above the field that it names.
    headings = {
        "curve": "Energy",
        "min_mw": "Limits and rates",
        "min_gen_cost": "Starts",
        "regulation_mw": "Reserves",
    }

    curve = CurveField(label="Offer: MW and $/MWh, a pair to a line")
    shape = forms.ChoiceField(
        choices=[("offer", "Steps: each price holds up to its MW"), ("offer_points", "Sloped between the points")]
    )
    bid_mode = forms.ChoiceField(label="Mode", choices=list(BID_MODES.items()), required=False)
    self_schedule_mw = DailyField(label="Self-schedule, MW", required=False)

    min_mw = DailyField(label="Minimum, MW", required=False)
    max_mw = _number("Normal limit, MW")
    emergency_max_mw = _number("Emergency limit, MW")
    emergency_ramp_mw_per_min = _number("Emergency MW/min")
    ramp_curve = _rates("Response rates: up to MW, and MW/min")
    emergency_ramp_curve = _rates("Emergency rates: up to MW, and MW/min")

    min_gen_cost = DailyField(label="At minimum, $/h", required=False)
    startup_cost = DailyField(label="Start-up, $", required=False)
    start_minutes = _number("Start time, min")
    min_run_minutes = _number("Run time, min")
    min_down_minutes = _number("Down time, min")
    most_stops_a_day = forms.IntegerField(label="Stops a day, at most", required=False, min_value=0)
    startup_curve = CurveField(
        label="Start-up by time offline: minutes and $", pair="minutes and dollars", rows=2, required=False
    )

    regulation_mw = _number("Regulation, MW")
    regulation_mw_per_min = _number("Regulation MW/min")
    movement_price = _number("Movement, $/MW")

    def __init__(self, data: Any, unit: Unit, latest: Bid) -> None:
        initial = {name: getattr(latest, name) for name in TERMS} | latest.reserve_offers
        initial |= {name: round(initial[name], 2) for name in _COSTS if isinstance(initial[name], float)}
        initial["curve"] = [[mw, round(price, 2)] for mw, price in latest.offer or latest.offer_points or ()]
        initial["curve"] = initial["curve"] or [[unit.max_mw, 0.0]]
        initial["shape"] = "offer_points" if latest.offer_points else "offer"
        super().__init__(data, initial=initial)
        self.fields["curve"].widget.attrs["data-preview"] = "shape"
        for product in PRODUCTS:
            self.fields[product] = _number(f"{PRODUCT_NAMES[product].replace('minute', 'min')}, $")
        self.headings = self.headings | {"start": "When"}
        self.fields["start"] = time_field("From", "Empty for the earliest.")
        self.fields["end"] = time_field("Expires", "Empty to stand until it is replaced.")
        for name in () if unit.is_fast_start else _TURBINE_FIELDS:
            del self.fields[name]
        for name in self.fields.keys() & set(Bid.UNIT_FIELDS):
            if (registered := getattr(unit, name)) is not None:
                self.fields[name].widget.attrs["placeholder"] = f"{registered:g}"
        self.fields["min_gen_cost"].widget.attrs["placeholder"] = "From the offer"
        if unit.ramp_mw_per_min is not None:
            self.fields["ramp_curve"].widget.attrs["placeholder"] = f"{unit.max_mw:g}  {unit.ramp_mw_per_min:g}"


class RetailBidForm(forms.Form):
    demand_curve = CurveField(
        label="Demand: MW taken and $/MWh, a pair to a line",
        help_text="At most ten, with prices that do not rise. Empty to have it estimated from what the load has done.",
        required=False,
    )


@dialog
def bid(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.BID)
    unit, workspace = named_unit(viewer), viewer.workspace
    opens = first_open_moment(workspace)
    latest = Bid.objects.standing(workspace, opens).get(unit=unit)
    when = f"from {viewer.time(opens)}" if opens > workspace.reached else "from the next run"
    form: forms.Form
    if unit.kind == "retail":
        form, guide = RetailBidForm(posted(request), initial={"demand_curve": latest.demand_curve}), ""
    else:
        form = BidForm(posted(request), unit, latest)
        guide = (
            "An empty field keeps the registered figure, shown in grey. Self-schedule, minimum generation and start-up "
            f"take one number, or times of day as in “{DailyField.EXAMPLE}”. Reserves are per MWh."
        )

    def save(**terms: Any) -> None:
        if "curve" in terms:
            terms[terms.pop("shape")] = terms.pop("curve")
        prices = {product: price for product in PRODUCTS if (price := terms.pop(product, None)) is not None}
        stated = {name: value for name, value in terms.items() if value not in ("", [])}
        submit_bid(viewer.account, unit, reserve_offers=prices, **stated)

    return form_dialog(
        request,
        form,
        save,
        title=f"Bid for {unit}",
        intro=f"It can stand {when}. {guide}",
        submit="Submit bid",
        done=f"The bid for {unit} has passed validation.",
    )


@takes_files(uploads.LARGEST_BYTES)
@dialog
def upload(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.BID)
    form = forms.Form(posted(request), request.FILES or None)
    form.fields["file"] = forms.FileField(label="Excel or CSV file")

    def save(file: UploadedFile) -> None:
        content = file.read(uploads.LARGEST_BYTES + 1)
        uploads.upload_bids(viewer.account, viewer.workspace, file.name or "upload", content)

    intro = "Laid out as the template is, in at most 1 MB. If any row fails, none is taken."
    done = "Every bid has passed validation."
    return form_dialog(request, form, save, title="Upload bids", intro=intro, submit="Upload", done=done)


@button
def answer(request: HttpRequest, viewer: Viewer) -> str:
    submission = get_object_or_404(visible_submissions(viewer.account, viewer.workspace), pk=viewer.row_key)
    confirmation.answer(viewer.account, submission, is_confirmed=(is_yes := viewer.query.get("answer") == "confirm"))
    return f"{submission} is {'confirmed' if is_yes else 'declined'}."


@dialog
def announce(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.ANNOUNCE)
    form = forms.Form(posted(request))
    form.fields["text"] = forms.CharField(label="Message", widget=forms.Textarea(attrs={"rows": 4}))
    save, intro = partial(announcements.make_announcement, viewer.account, viewer.workspace), "Everyone can read it."
    return form_dialog(request, form, save, title="Announce", intro=intro, submit="Announce", done="It is announced.")

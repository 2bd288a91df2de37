"""A commitment's day-ahead inputs: all of them for the market, and those on reliability for an SRE."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

import numpy as np

from market.daily import value_at
from market.forecasting.short_term import Forecast
from market.models import Bid, Term, Workspace
from market.operations.horizons import Horizon, Occasion

Entry = dict[str, Any]
Kind = Term.Kind
# Those that are a list in a case, and those that it keeps by the name of what they are about.
_LISTED = {
    Kind.BID: "bids",
    Kind.BILATERAL: "bilaterals",
    Kind.AREA: "constrained_areas",
    Kind.LOCAL_RULE: "local_rules",
    Kind.LOOP_FLOW: "loop_flows",
}
_FOR_RELIABILITY = (Kind.REQUEST, Kind.LOCAL_RULE)
_FOR_WHOLE_DAYS = (Kind.REGULATOR, Kind.REFERENCE, Kind.AREA, Kind.BLOCK, Kind.NOTIFICATION)


def for_reliability(workspace: Workspace, horizon: Horizon) -> Entry:
    inputs = _terms(workspace, horizon, _FOR_RELIABILITY, set())
    return {"day_ahead": inputs | {"notice_minutes": 0}} if inputs else {}


def as_market(document: Entry, workspace: Workspace, occasion: Occasion, horizon: Horizon, firm: Forecast) -> Entry:
    """`document` has the expected load and weather. Loads bid their share of the one, and `firm` is committed for."""
    assert occasion.posts_at is not None
    zone_mw: dict[str, Any] = defaultdict(float)
    for bus in document["buses"]:
        zone_mw[bus["zone"]] += np.array(firm.load_mw[bus["id"]])
        bus["load_mw"] = np.round(workspace.settings_in_force.bid_load_share * np.array(bus["load_mw"]), 3)
    economic = {item["id"] for item in document.get("transactions", ()) if item["category"] == "economic"}
    resources = {entry["id"]: entry for entry in document["resources"]}
    limited = Bid.objects.standing(workspace, horizon.start, occasion.last_bid).filter(most_stops_a_day__isnull=False)
    inputs = _terms(workspace, horizon, tuple(Kind), economic) | {
        "market_intervals": horizon.market_intervals,
        "notice_minutes": max((horizon.start - occasion.posts_at) / timedelta(minutes=1), 0.0),
        "forecast_load_mw": {zone: mw.round(3) for zone, mw in zone_mw.items()},
        "forecast_max_mw": {
            code: np.clip(mw, 0.0, resources[code]["max_mw"])
            for code, mw in firm.max_mw.items()
            if resources[code].get("kind") in ("wind", "solar")
        },
        "most_stops": {
            code: most
            for code, most in limited.values_list("unit__code", "most_stops_a_day")
            if resources[code].get("start_minutes") is not None
        },
    }
    # What will be flowing at midnight is not decided yet.
    for proxy in document.get("proxies", ()):
        proxy["initial_mw"] = None
    return document | {"day_ahead": inputs}


def entry_of(term: Term, horizon: Horizon) -> Entry:
    """Outside its own time, it is for nothing."""
    covered = [term.covers(begin) for begin in horizon.begins]
    by_interval = {
        name: [value_at(daily, at) * is_so for at, is_so in zip(horizon.local_moments, covered, strict=True)]
        for name, daily in term.values.items()
        if name in ("mw", "units") and term.kind != Kind.REGULATOR
    }
    return term.values | by_interval | ({"order": term.pk} if term.kind == Kind.BILATERAL else {})


def _terms(workspace: Workspace, horizon: Horizon, kinds: tuple[Term.Kind, ...], economic: set[str]) -> Entry:
    inputs: Entry = {}
    terms = Term.objects.counted(workspace).filter(kind__in=kinds, start__lt=horizon.ends[-1])
    seen, day_end = set(), horizon.ends[horizon.market_intervals - 1]
    for term in terms.exclude(end__lte=horizon.start).order_by("start", "pk"):
        # One that only the look-ahead would see does not replace the market day's, or count for all of it.
        if term.kind != Kind.REQUEST and (term.kind, term.code) in seen:
            continue
        if term.start >= day_end and term.kind in _FOR_WHOLE_DAYS:
            continue
        seen.add((term.kind, term.code))
        entry = entry_of(term, horizon)
        if term.kind in _LISTED:
            inputs.setdefault(_LISTED[Kind(term.kind)], []).append({"id": term.code} | entry)
        elif term.kind == Kind.REQUEST:
            requests = inputs.setdefault("reliability_requests", {})
            requests[term.code] = (horizon.overlapping(term.start, term.end) | requests.get(term.code, False)).tolist()
        elif term.kind == Kind.REGULATOR:
            held = {name: [value_at(daily, at) for at in horizon.local_moments] for name, daily in entry.items()}
            inputs.setdefault("regulators", {})[term.code] = held
        elif term.kind == Kind.REFERENCE:
            inputs.setdefault("references", {})[term.code] = entry
        elif term.kind == Kind.NOTIFICATION:
            inputs.setdefault("notification_curves", {})[term.code] = entry["curve"]
        elif term.code in economic:
            inputs.setdefault("block_minutes", {})[term.code] = entry["minutes"]
    return inputs

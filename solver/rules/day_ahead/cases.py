"""Each pass of the day-ahead market is an ordinary case, made here from the one given."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from solver.case import WEATHER_KINDS, Case, DcLine, Resource, Result
from solver.case.day_ahead import DayAheadInputs, LoadBid, Regulator
from solver.case.day_ahead_checks import loop_ends
from solver.case.fields import Item
from solver.case.resources import LaterOffer
from solver.rules.day_ahead.places import weights_at

# Energy does not count in the forecast commitment. This much of its price only keeps that dispatch well defined.
_ENERGY_SHARE = 0.01
_SURPLUS_PRICE = 0.01
# Uplift is a small part of the day's cost, so the same dollars are a wider gap.
_UPLIFT_GAP_FACTOR = 3


def inputs_of(case: Case) -> DayAheadInputs:
    """A case that has none gives no notice before its start."""
    return case.day_ahead or DayAheadInputs(notice_minutes=0.0)


def physical(case: Case) -> Case:
    """With its notification times, loop flows and phase-angle regulators, and without the bids of loads."""
    inputs = inputs_of(case)
    resources = [_notified(resource, inputs) for resource in case.resources]
    for flow in inputs.loop_flows:
        mw = np.array(flow.mw)
        for name, bus, sign in zip(loop_ends(flow.id), (flow.from_bus, flow.to_bus), (1, -1), strict=True):
            fixed = {"min_mw": sign * mw, "max_mw": sign * mw, "offer": [[0, 0]], "reserve_products": []}
            resources.append(Resource.model_validate({"id": name, "bus": bus} | fixed))
    return _with(case, resources=resources, **_regulated(case, inputs.regulators))


def with_bids(case: Case) -> Case:
    return _with(case, resources=[*case.resources, *(_as_resource(case, bid) for bid in inputs_of(case).bids)])


def with_online(case: Case, online: pd.DataFrame) -> Case:
    """With its resources held on wherever `online` has a 1, unless the case holds them off."""

    def held(resource: Resource) -> Resource:
        pins = zip(resource.commitment or (None,) * len(online), online[resource.id], strict=True)
        return changed(resource, commitment=tuple(1 if is_on and pin is None else pin for pin, is_on in pins))

    return _with(
        case, resources=[held(r) if r.id in online and r.start_minutes is not None else r for r in case.resources]
    )


def with_requests(case: Case) -> Case:
    """With the units that are requested for reliability held on, whatever notice they need."""
    return with_online(case, pd.DataFrame(inputs_of(case).reliability_requests, index=range(len(case.intervals))))


def with_schedules(case: Case, transaction_mw: pd.DataFrame) -> Case:
    """With these transactions settled."""
    settled = [
        changed(item, scheduled_mw=tuple(transaction_mw[item.id])) if item.id in transaction_mw else item
        for item in case.transactions
    ]
    return _with(case, transactions=settled)


def with_less_load(case: Case, cut_mw: pd.DataFrame, short: Result) -> Case:
    """Where load is cut, the bids to buy that `short` left out are withdrawn, or they would set the price."""
    if not len(cut_mw.columns):
        return case
    is_whole, buying = (cut_mw == 0).all(axis=1).to_numpy(), {bid.id for bid in inputs_of(case).bids}

    def open_mw(bid_mw: Any, taken_mw: pd.Series) -> tuple[float, ...]:
        return tuple(np.where(is_whole | (taken_mw != 0), bid_mw, 0.0).tolist())

    resources = [
        changed(r, min_mw=open_mw(r.min_mw, short.basepoint_mw[r.id])) if r.id in buying else r for r in case.resources
    ]
    transactions = [
        item if item.source else changed(item, mw=open_mw(item.mw, short.transaction_mw[item.id]))
        for item in case.transactions
    ]
    buses = [
        changed(bus, load_mw=tuple(bus.load_mw - cut_mw[bus.id].to_numpy())) if bus.id in cut_mw else bus
        for bus in case.buses
    ]
    return _with(case, buses=buses, resources=resources, transactions=transactions)


def as_forecast(case: Case) -> Case:
    """With the load and the weather that are expected, rather than bid."""
    inputs, buses = inputs_of(case), {bus.id: bus for bus in case.buses}
    load_mw = case.per_interval(bus.load_mw for bus in case.buses)
    for zone, zone_mw in inputs.forecast_load_mw.items():
        rows = [row for row, bus in enumerate(case.buses) if bus.zone == zone]
        weights = np.maximum(load_mw[rows], 0.0)
        weights += weights.sum(axis=0) == 0
        spread_mw = load_mw[rows] + (np.array(zone_mw) - load_mw[rows].sum(axis=0)) * weights / weights.sum(axis=0)
        buses |= {
            case.buses[row].id: changed(case.buses[row], load_mw=tuple(mw))
            for row, mw in zip(rows, spread_mw.tolist(), strict=True)
        }

    def expected(resource: Resource) -> Resource:
        max_mw, min_mw = case.per_interval([inputs.forecast_max_mw[resource.id], resource.min_mw])
        return changed(resource, max_mw=tuple(max_mw), min_mw=tuple(np.minimum(min_mw, max_mw)), emergency_max_mw=None)

    resources = [expected(r) if r.id in inputs.forecast_max_mw else r for r in case.resources]
    return _with(case, buses=buses.values(), resources=resources)


def at_least_uplift(case: Case, earlier: Result, min_gen_cost: np.ndarray) -> Case:
    """For adding to an earlier commitment, at the cost of starts and of what its prices leave of minimum generation.

    `min_gen_cost` is in $/h, by resource and interval.
    """
    resources = []
    for resource, cost in zip(case.resources, min_gen_cost, strict=True):
        terms: dict[str, Any] = _scaled_offers(resource, _ENERGY_SHARE)
        min_mw, max_mw = case.per_interval([resource.min_mw, resource.max_mw])
        online, lmp = earlier.online[resource.id].to_numpy() == 1, earlier.lmp[resource.bus].to_numpy()
        if resource.kind not in {"storage", "retail", *WEATHER_KINDS}:
            # Regulation needs room below the earlier MW.
            kept_mw = earlier.basepoint_mw[resource.id] - earlier.reserve_mw["regulation"][resource.id]
            uplift = np.maximum(cost - lmp * min_mw, _ENERGY_SHARE * np.abs(cost))
            terms["min_mw"] = tuple(np.clip(kept_mw.to_numpy().round(6) * online, min_mw, max_mw))
            terms["min_gen_cost"] = tuple(uplift * ~online)
        resources.append(changed(resource, **terms))
    # The earlier MW may be more than the forecast, which is no reason to commit anything.
    settings = changed(case.settings, surplus_curve=((None, _SURPLUS_PRICE),))
    settings = changed(settings, mip_gap=_UPLIFT_GAP_FACTOR * settings.mip_gap)
    return with_online(_with(case, resources=resources, settings=settings), earlier.online)


def changed(item: Any, **fields: Any) -> Any:
    """A copy, unchecked."""
    return item.model_copy(update=fields)


def _with(case: Case, **fields: Any) -> Case:
    fields = {name: value if isinstance(value, Item | str) else tuple(value) for name, value in fields.items()}
    return changed(case, **fields).in_id_order()


def _scaled_offers(resource: Resource, share: float) -> dict[str, Any]:
    def curves(offer: Resource | LaterOffer) -> dict[str, Any]:
        given = {name: curve for name in ("offer", "offer_points") if (curve := getattr(offer, name))}
        return {name: tuple((mw, share * price) for mw, price in curve) for name, curve in given.items()}

    return curves(resource) | {
        "later_offers": tuple(changed(later, **curves(later)) for later in resource.later_offers),
        "reserve_offers": {product: share * price for product, price in resource.reserve_offers.items()},
    }


def _notified(resource: Resource, inputs: DayAheadInputs) -> Resource:
    """A unit that is still running at posting needs no notice, and a curve by time down replaces its own."""
    if resource.start_minutes is None or resource.online:
        return resource
    down_minutes = np.inf if resource.minutes_in_state is None else resource.minutes_in_state - inputs.notice_minutes
    curve, needed_minutes = inputs.notification_curves.get(resource.id), resource.start_minutes
    if down_minutes < 0 or curve:
        needed_minutes = float(np.interp(down_minutes, *np.array(curve).T)) if down_minutes >= 0 else 0.0
    # Within the notice given it makes no difference, but for which units are turbines.
    is_in_time = needed_minutes <= inputs.notice_minutes
    return changed(
        resource, start_minutes=min(resource.start_minutes, inputs.notice_minutes) if is_in_time else needed_minutes
    )


def _as_resource(case: Case, bid: LoadBid) -> Resource:
    shares, mw = weights_at(case, bid.at), np.array(bid.mw)
    entry = {"id": bid.id, "bus": next(iter(shares)), "shares": shares, "reserve_products": []}
    curve = [[max(mw.max(), 1.0), bid.price]]
    if bid.kind == "virtual_supply":
        return Resource.model_validate(entry | {"kind": "aggregator", "max_mw": mw, "offer": curve})
    return Resource.model_validate(entry | {"kind": "retail", "min_mw": -mw, "max_mw": 0, "demand_curve": curve})


def _regulated(case: Case, regulators: Mapping[str, Regulator]) -> dict[str, Any]:
    """A regulator's flow no longer follows the angles, so its branch becomes a line whose flow is chosen."""
    if not regulators:
        return {}
    lines, held_mw = list(case.dc_lines), {}
    for branch in (branch for branch in case.branches or () if branch.id in regulators):
        terms = regulators[branch.id]
        ends = (terms.min_mw, terms.max_mw) if terms.mw is None else (terms.mw, terms.mw)
        rating_mw, in_service = case.per_interval([branch.limit_mw, branch.in_service], np.inf)
        rating_mw = np.where(in_service, rating_mw - branch.margin_mw, 0.0)
        held_mw[branch.id], max_mw = np.clip(case.per_interval(ends), -rating_mw, rating_mw)
        link = {"id": branch.id, "from_bus": branch.from_bus, "to_bus": branch.to_bus}
        lines.append(DcLine.model_validate(link | {"min_mw": held_mw[branch.id], "max_mw": max_mw}))
    interfaces = []
    for interface in case.interfaces:
        free = {name: weight for name, weight in interface.branches.items() if name not in regulators}
        taken_mw = sum(
            (weight * held_mw[name] for name, weight in interface.branches.items() if name in regulators),
            np.zeros(len(case.intervals)),
        )
        limits = {
            name: tuple(np.maximum(limit_mw - sign * taken_mw, interface.margin_mw))
            for name, sign in (("limit_mw", 1), ("reverse_limit_mw", -1))
            if (limit_mw := getattr(interface, name)) is not None
        }
        interfaces += [changed(interface, branches=free, **limits)] * bool(free)
    contingencies = case.contingencies
    if contingencies != "all":
        rest = ((item, tuple(name for name in item.branches if name not in regulators)) for item in contingencies)
        contingencies = tuple(changed(item, branches=names) for item, names in rest if names)
    branches = [branch for branch in case.branches or () if branch.id not in regulators]
    return {"branches": branches, "dc_lines": lines, "interfaces": interfaces, "contingencies": contingencies}

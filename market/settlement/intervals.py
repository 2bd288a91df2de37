"""Putting each interval's determinants on record as it ends, while its runs are still at hand."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db.models import QuerySet

from market.forecasting.series import Series
from market.models import BilledInterval, LongStart, MarketDay, Posting, Workspace
from market.operations import store
from market.prepared import prepared
from market.settlement import positions, rents
from market.settlement.bid_terms import MovementBids, raised_since_commitment
from market.settlement.meters import Metered
from market.settlement.owners import Key, Owners
from market.settlement.positions import Position
from market.settlement.priced import PricedRun, priced_run
from solver.case import Resource
from solver.case.result import row
from solver.explain.solved import at

Rows = dict[Key, dict[str, Any]]
_GUARANTEED_KINDS = ("generator", "load")


def record_interval(
    posting: Posting, series: Series, start: datetime, end: datetime, metered: Metered, as_dispatched: bool
) -> None:
    """It lies within one hour. `as_dispatched`, the plant and the load are taken to have done just as dispatched."""
    workspace, minutes = posting.workspace, (end - start) / timedelta(minutes=1)
    run, interval = priced_run(posting.source), posting.source_interval
    owners = Owners(workspace, series, workspace.floor(start, 60))
    rows: Rows = defaultdict(dict)
    sold: dict[Key, Position] = {}
    per_hour: Any = Counter()
    contract_mw = owners.firm_mw | owners.non_firm_mw

    day = _posted_day(workspace, start).first()
    market = (priced_run(day.run), (start - day.start) // timedelta(hours=1)) if day and day.run else None
    if day and market:
        movement = MovementBids(workspace, start, day.last_bid)
        sold = positions.scheduled(*market, owners)
        per_hour.update(rents.day_ahead_rents(*market, positions.injections(sold, market[0])))
        decided = market[0].result.day_ahead
        assert decided is not None
        agreed_mw = {code: mw for code, mw in row(decided.bilateral_mw, market[1]).items() if code in owners.firm_mw}
        sold |= positions.contracted(market[0], owners, agreed_mw)
        for key, price in positions.prices_of(sold, *market).items():
            rows[key] |= {"da_energy_mw": sold[key].mw, "da_lmp": price}
        _add_services(rows, "da", *market, owners, _reserve_prices(*market), movement)
        _add_day_ahead_costs(rows, *market, owners, is_first=start == workspace.floor(start, 60))

    held = positions.scheduled(run, interval, owners) | dict(positions.contracted(run, owners, contract_mw))
    held = {key: position.at(0.0) for key, position in sold.items()} | held
    basepoint_mw = {key: position.mw for key, position in held.items()}
    if not as_dispatched:
        actual_mw = {owners.units[code]: mw for code, mw in metered.actual_mw.items()}
        actual_mw |= {key: -mw for (key, _), mw in zip(owners.loads, metered.load_mw, strict=True)}
        held |= {key: held[key].at(mw) for key, mw in actual_mw.items()}
        basepoint_mw |= {owners.units[code]: mw for code, mw in metered.basepoint_mw.items()}
    for key, price in positions.prices_of(held, run, interval).items():
        rows[key] |= {"actual_mw": held[key].mw, "basepoint_mw": basepoint_mw[key], "rt_lmp": price}
    movement = MovementBids(workspace, start)
    movement_price = _add_services(rows, "rt", run, interval, owners, posting.reserve_price, movement)
    for code, mw in metered.movement_mw.items() if not as_dispatched else ():
        rows[owners.units[code]] |= {"movement_mw": mw, "movement_price": movement_price if mw else 0.0}
    _add_real_time_costs(rows, run, interval, owners, metered.started, posting.run.is_pickup)
    for code, (added, most_for_a_start) in raised_since_commitment(workspace, start).items():
        _take_off_raises(
            rows[owners.units[code]], at(run.resources[code].min_mw, interval) or 0.0, added, most_for_a_start
        )
    for order in _aborted_starts(workspace, start, end):
        rows[owners.units[order.unit.code]]["aborted_start_cost"] = order.accrued(end)

    bought_back = {key: held[key].at(position.mw) for key, position in sold.items()}
    actual, bought = positions.injections(held, run), positions.injections(bought_back, run)
    per_hour.update(rents.balancing_rents(run, interval, actual, bought, market))
    BilledInterval.objects.create(
        workspace=workspace,
        posting=posting,
        start=start,
        minutes=minutes,
        run=posting.source,
        movement_price=movement_price,
        rents={name: dollars * minutes / 60 for name, dollars in per_hour.items()},
        rows=store.pack(
            [
                {"kind": key[0], "resource": key[1], "participant": key[2], "weights": held[key].weights}
                | {name: value for name, value in cells.items() if value}
                for key, cells in rows.items()
                if any(
                    value for name, value in cells.items() if name.endswith(("_mw", "_cost")) and "limit" not in name
                )
            ]
        ),
    )


@prepared
def _posted_day(workspace: Workspace, moment: datetime) -> QuerySet[MarketDay]:
    days = MarketDay.objects.filter(workspace=workspace, state=MarketDay.State.POSTED)
    return days.filter(start__lte=moment, end__gt=moment).select_related("run").order_by("-start")[:1]


@prepared
def _aborted_starts(workspace: Workspace, start: datetime, end: datetime) -> QuerySet[LongStart]:
    return LongStart.objects.filter(workspace=workspace, aborted_at__gte=start, aborted_at__lt=end)


def _reserve_prices(run: PricedRun, interval: int) -> dict[str, dict[str, float]]:
    return {product: row(table, interval) for product, table in run.result.reserve_price.items()}


def _add_services(
    rows: Rows,
    market: str,
    run: PricedRun,
    interval: int,
    owners: Owners,
    prices: Mapping[str, Mapping[str, float]],
    movement: MovementBids,
) -> float:
    """Returns the price of movement. A dispatch under `ercot` buys no services, so the day-ahead awards stand."""
    zone_of, movement_price = {bus.id: bus.zone for bus in run.case.buses}, 0.0
    for product, table in run.result.reserve_mw.items():
        awarded_mw, for_movement = row(table, interval), 0.0
        if product == "regulation":
            movement_price = movement.price(run, awarded_mw)
            for_movement = movement.multiplier * movement_price
        for code, key in owners.units.items():
            cells, sold_mw = rows[key], rows[key].get(f"da_{product}_mw", 0.0)
            cells[f"{market}_{product}_mw"] = mw = sold_mw if run.result.sced else awarded_mw[code]
            # Under-generation is charged at the regulation price.
            if mw or sold_mw or (market, product) == ("rt", "regulation"):
                price = prices[product][zone_of[run.resources[code].bus]]
                cells[f"{market}_{product}_price"] = round(max(price - for_movement, 0.0), 10)
    return movement_price


def _add_day_ahead_costs(rows: Rows, run: PricedRun, hour: int, owners: Owners, *, is_first: bool) -> None:
    cost = run.bid_cost(row(run.result.basepoint_mw, hour), hour)
    for code, key in owners.units.items():
        unit, cells = run.resources[code], rows[key]
        cells["guaranteed"] = _is_committed(unit) and at(unit.self_schedule_mw, hour) is None
        if cells["guaranteed"]:
            # At most what it was paid, as part of a regulation offer is for movement.
            for_reserves = sum(
                cells[f"da_{product}_mw"] * min(price, cells.get(f"da_{product}_price", 0.0))
                for product, price in unit.reserve_offers.items()
            )
            cells["da_bid_cost"] = round(cost[code] + for_reserves, 7)
            cells["da_startup_cost"] = run.startup_cost[code][hour] * is_first


def _add_real_time_costs(
    rows: Rows, run: PricedRun, interval: int, owners: Owners, started: Mapping[str, float | None], is_pickup: bool
) -> None:
    """Output above the basepoint was not asked for, so its cost is not guaranteed."""
    units = {code: rows[key] for code, key in owners.units.items()}
    made = run.bid_cost({code: min(c["actual_mw"], c["basepoint_mw"]) for code, c in units.items()}, interval)
    sold = run.bid_cost({code: cells.get("da_energy_mw", 0.0) for code, cells in units.items()}, interval)
    for code, cells in units.items():
        unit = run.resources[code]
        cells |= {"upper_limit_mw": at(unit.max_mw, interval), "reserve_pickup": is_pickup}
        cells["self_scheduled"] = at(unit.self_schedule_mw, interval) is not None
        if cells.setdefault("guaranteed", _is_committed(unit)):
            cells["rt_bid_cost"] = round(max(made[code] - sold[code], 0.0), 7)
            cells["rt_startup_cost"] = _startup_cost(unit, interval, started[code]) if code in started else 0.0


def _take_off_raises(cells: dict[str, Any], min_mw: float, added: float, most_for_a_start: float) -> None:
    """A unit that has been committed cannot be stopped at once, so it may not name its own guarantee."""
    if cells["guaranteed"]:
        made, sold = (
            min(max(mw, 0.0) / max(min_mw, 1e-6), 1.0)
            for mw in (min(cells["actual_mw"], cells["basepoint_mw"]), cells.get("da_energy_mw", 0.0))
        )
        cells["rt_bid_cost"] = round(max(cells["rt_bid_cost"] - added * max(made - sold, 0.0), 0.0), 7)
        cells["rt_startup_cost"] = min(cells["rt_startup_cost"], most_for_a_start)


def _is_committed(unit: Resource) -> bool:
    return unit.start_minutes is not None and unit.kind in _GUARANTEED_KINDS


def _startup_cost(unit: Resource, interval: int, offline_minutes: float | None) -> float:
    if not unit.startup_curve:
        return at(unit.startup_cost, interval) or 0.0
    return float(np.interp(np.inf if offline_minutes is None else offline_minutes, *np.array(unit.startup_curve).T))

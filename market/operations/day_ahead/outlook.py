"""Whether each of the next seven days has capacity enough, and the long starts that are ordered if not."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate, pairwise

import numpy as np

from market.access import Right, require
from market.daily import all_values
from market.forecasting.series import Series
from market.models import Account, Alarm, Bid, LongStart, Outage, ReserveRequirement, Run, Unit, Workspace
from market.operations.alarms import Condition, reconcile
from market.operations.changes import audit, changing
from market.operations.forecasts.published import in_use
from market.operations.horizons import FIRM_WIND_SHARE
from market.operations.schedules import Schedules
from market.operations.systems import series_of
from solver.case import DEMAND_KINDS, PRESCHEDULED
from solver.rules.day_ahead.outlook import Assessment, Candidate, long_starts

DAYS = 7
DAY = timedelta(days=1)


@dataclass(frozen=True)
class Day:
    start: datetime
    # The hour with the least to spare, which with sun or outages need not be that of the highest load.
    tightest_at: datetime
    # Without the long starts, and what each of those units would add.
    assessment: Assessment
    long_start_mw: dict[str, float]


def assess(workspace: Workspace, series: Series) -> list[Day]:
    """From tomorrow on."""
    edges = list(
        accumulate(
            range(DAYS), lambda at, _: workspace.midnight_after(at), initial=workspace.midnight_after(workspace.reached)
        )
    )
    hours = [edges[0] + timedelta(hours=n) for n in range((edges[-1] - edges[0]) // timedelta(hours=1))]
    seconds, expected = np.array([hour.timestamp() + 1_800 for hour in hours]), in_use(workspace, series).forecast
    units = list(Unit.objects.filter(workspace=workspace).exclude(kind__in=["retail", *DEMAND_KINDS]).order_by("pk"))

    installed_mw = np.array([np.full(len(hours), unit.max_mw) for unit in units]).reshape(len(units), len(hours))
    maintained_mw, row_of = installed_mw.copy(), {unit.pk: row for row, unit in enumerate(units)}
    for outage in Outage.objects.known_to(workspace).not_over(edges[0]).filter(unit__in=row_of):
        is_out = [outage.start < at + timedelta(hours=1) and (outage.end is None or at < outage.end) for at in hours]
        row = row_of[outage.unit_id or 0]
        maintained_mw[row, is_out] = np.minimum(maintained_mw[row, is_out], outage.available_mw or 0.0)
    firm_mw, weather_mw = maintained_mw.copy(), expected.max_mw.at(seconds)
    for row, unit in enumerate(units):
        if unit.code in expected.max_mw.position:
            share = FIRM_WIND_SHARE[Run.Kind.SCUC] if unit.kind == "wind" else 1.0
            firm_mw[row] = np.minimum(firm_mw[row], share * weather_mw[:, expected.max_mw.position[unit.code]])
        firm_mw[row] *= 1 - workspace.settings_in_force.turbine_outage_share * unit.is_fast_start
        firm_mw[row] *= unit.scheduled_online or unit.start_minutes is not None
    is_long = np.array([_is_long(unit) for unit in units], dtype=bool)
    capability_mw = firm_mw[~is_long].sum(axis=0)
    load_mw = expected.load_mw.at(seconds).sum(axis=1) + _firm_export_mw(workspace, hours)
    reserve_mw = _reserve_mw(workspace, series, seconds)

    found = []
    for start, end in pairwise(edges):
        at = min(
            (n for n, hour in enumerate(hours) if start <= hour < end),
            key=(capability_mw - load_mw - reserve_mw).__getitem__,
        )
        whole_mw, left_mw = installed_mw[:, at].sum(), maintained_mw[:, at].sum()
        figures = whole_mw, whole_mw - left_mw, left_mw - capability_mw[at], load_mw[at], reserve_mw[at]
        long_mw = {units[row].code: float(firm_mw[row, at]) for row in np.flatnonzero(is_long)}
        found.append(Day(start, hours[at], Assessment(*map(float, figures)), long_mw))
    return found


def under_way(workspace: Workspace) -> list[LongStart]:
    starts = LongStart.objects.filter(workspace=workspace, aborted_at=None, ready_at__gt=workspace.reached)
    return list(starts.select_related("unit"))


def surplus_mw(day: Day, starts: list[LongStart]) -> float:
    ready = (start.unit.code for start in starts if start.ready_at <= day.tightest_at)
    return day.assessment.surplus_mw + sum(day.long_start_mw.get(code, 0.0) for code in ready)


def evaluate_now(account: Account, workspace: Workspace) -> None:
    require(account, Right.DAY_AHEAD)
    with changing(workspace):
        evaluate(workspace, series_of(workspace))
        audit(workspace, account, "assessed the next seven days", "Outlook", {}, {})


def evaluate(workspace: Workspace, series: Series) -> None:
    """Order the long starts that cannot wait for tomorrow, and abort those not needed. Call it inside `changing`."""
    now, week = workspace.reached, assess(workspace, series)
    starting = {start.unit.code: start for start in under_way(workspace)}
    units = {unit.code: unit for unit in Unit.objects.filter(workspace=workspace, code__in=week[0].long_start_mw)}
    bids = {bid.unit.code: bid for bid in Bid.objects.standing(workspace, now).filter(unit__in=units.values())}
    orders = {code: starting.get(code) or _order(unit, bids[code], now) for code, unit in units.items()}
    candidates = [
        Candidate(
            code,
            [day.long_start_mw[code] * (order.ready_at <= day.tightest_at) for day in week],
            order.startup_cost - order.accrued(now) + 24 * _min_gen_cost(units[code], bids[code]),
        )
        for code, order in orders.items()
    ]
    needed = long_starts([day.assessment.surplus_mw for day in week], candidates)
    for code, order in orders.items():
        # One that is ready today is wanted for a day that is no longer in the week.
        if code in starting and code not in needed and order.ready_at >= week[0].start:
            LongStart.objects.filter(pk=order.pk).update(aborted_at=now)
            order.unit.transitions.filter(done=False).delete()
        elif code in needed and code not in starting and order.ready_at + DAY > week[needed[code]].tightest_at:
            order.save()
            order.unit.transitions.filter(done=False).delete()
            start = {"run_id": workspace.last_run(), "at": order.ready_at, "online": True, "binding": True}
            order.unit.transitions.create(workspace=workspace, **start)
    short = [(day, mw) for day in week if (mw := surplus_mw(day, [orders[code] for code in needed])) < 0]
    reconcile(workspace, "outlook", [_deficiency(workspace, short)] if short else [])


def _is_long(unit: Unit) -> bool:
    return not unit.scheduled_online and (unit.start_minutes or 0.0) > DAY / timedelta(minutes=1)


def _order(unit: Unit, bid: Bid, now: datetime) -> LongStart:
    """It is ready on the hour."""
    ready_at = unit.workspace.floor(now + timedelta(minutes=(unit.start_minutes or 0.0) + 59), 60)
    dollars = max([*all_values(bid.startup_cost or 0.0), *(dollars for _, dollars in bid.startup_curve or ())])
    return LongStart(workspace=unit.workspace, unit=unit, began_at=now, ready_at=ready_at, startup_cost=dollars)


def _min_gen_cost(unit: Unit, bid: Bid) -> float:
    if bid.min_gen_cost is not None:
        return max(all_values(bid.min_gen_cost))
    return unit.min_mw * (bid.offer or bid.offer_points or [[0.0, 0.0]])[0][1]


def _firm_export_mw(workspace: Workspace, hours: list[datetime]) -> np.ndarray:
    schedules = Schedules(workspace, hours[0])
    firm = [row for row in schedules.transactions if row.category in PRESCHEDULED]
    return -np.array([sum(schedules.net_mw({row: schedules.bid_mw(row, at) for row in firm}).values()) for at in hours])


def _reserve_mw(workspace: Workspace, series: Series, seconds: np.ndarray) -> np.ndarray:
    """Regulation, and the largest of the other requirements, as they count toward one another."""
    curves, most_mw = series.forecast.reserve_mw, np.zeros((2, len(seconds)))
    for row in ReserveRequirement.objects.filter(workspace=workspace):
        mw = curves.at(seconds)[:, curves.position[row.code]] if row.mw is None else row.mw
        most_mw[int(row.product == "regulation")] = np.maximum(most_mw[int(row.product == "regulation")], mw)
    return most_mw.sum(axis=0)


def _deficiency(workspace: Workspace, short: list[tuple[Day, float]]) -> Condition:
    return Condition(
        key="deficiency",
        priority=Alarm.Priority.LOW,
        title="Capacity is short in the week ahead",
        detail="; ".join(f"{-mw:,.0f} MW on {workspace.local(day.tightest_at):%a %d %b at %H:%M}" for day, mw in short),
        advice="Ask participants for more bids, and move outages out of those days.",
        subject_kind="outlook",
    )

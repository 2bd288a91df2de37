"""Which units have missed the basepoint that has just fallen due."""

from datetime import timedelta

from market.models import Outage, Posting, Reading, Run
from market.operations.store import read
from solver import Case
from solver.case import DEMAND_KINDS, WEATHER_KINDS

# As a share of its maximum, where that is more than the market's `deviation_tolerance_mw`.
TOLERANCE_SHARE = 0.03


def astray_mw(run: Run, case: Case, actual_mw: dict[str, float | None], previous: Posting | None) -> dict[str, float]:
    """By unit: its output less that basepoint. A run out of turn, when none is due, keeps the last verdict."""
    if previous is None:
        return {}
    posted = read(previous.values)
    if run.start < previous.start + timedelta(minutes=previous.minutes):
        return posted["astray_mw"]
    # As regulation runs out, AGC leans on every unit that it can, and none is to blame for going its way.
    reading = Reading.objects.filter(workspace=run.workspace, at=run.start).first()
    is_leaning = reading and abs(reading.regulation_mw) > sum(posted["regulation_mw"].values()) / 2
    leaning_mw = reading.regulation_mw if reading and is_leaning else 0.0
    outages = Outage.objects.in_force(run.start).filter(workspace=run.workspace)
    excused = set(outages.filter(start__gte=previous.start).values_list("unit__code", flat=True))
    found = {}
    for resource in case.resources:
        mw, is_load = actual_mw[resource.id], resource.kind in DEMAND_KINDS
        is_called = is_load and resource.bid_mode == "self_fixed"
        if mw is None or is_called or resource.id in excused or resource.kind in {"retail", *WEATHER_KINDS}:
            continue
        miss_mw, most_mw = mw - posted["basepoint_mw"][resource.id], posted["hdl_mw"][resource.id]
        tolerance_mw = max(case.settings.deviation_tolerance_mw, TOLERANCE_SHARE * most_mw)
        if abs(miss_mw) > tolerance_mw + posted["regulation_mw"][resource.id] and (
            is_load or miss_mw * leaning_mw <= 0
        ):
            found[resource.id] = round(miss_mw, 3)
    return found

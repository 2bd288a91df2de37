"""When each kind of run is due, how far it looks, and how hard it tries."""

from datetime import datetime

from market.models import Run

RTD_MINUTES = 5
RTC_MINUTES = 15
# Minutes in an interval, and intervals in a run. The base commitment looks half a day past its own.
_GRIDS = {Run.Kind.RTD: (RTD_MINUTES, 12), Run.Kind.RTC: (RTC_MINUTES, 10), Run.Kind.SCUC: (60, 36)}
# Slow units cannot answer a lull, so the base commitment counts on only part of the wind.
FIRM_WIND_SHARE: dict[str, float] = {Run.Kind.RTC: 1.0, Run.Kind.SCUC: 0.6}
_EFFORT = {
    Run.Kind.RTD: {"mip_gap": 2e-3, "time_limit_seconds": 30.0},
    Run.Kind.RTC: {"mip_gap": 3e-3, "time_limit_seconds": 30.0},
    Run.Kind.SCUC: {"mip_gap": 2e-2, "time_limit_seconds": 90.0},
}
# A market's first base commitment is rough and short, so that dispatch can begin within seconds.
_START_UP_EFFORT = {"mip_gap": 0.05, "time_limit_seconds": 10.0}
_START_UP_MOST_INTERVALS = 12


def intervals(kind: str, trigger: str, local_start: datetime) -> list[float]:
    """A commitment run out of turn begins with a short interval, so that starts and stops stay on their grid."""
    minutes, count = _GRIDS[Run.Kind(kind)]
    if trigger == Run.Trigger.START_UP:
        count = min(count, _START_UP_MOST_INTERVALS)
    first = minutes if kind == Run.Kind.RTD else minutes - local_start.minute % minutes
    return [float(first)] + [float(minutes)] * (count - 1)


def effort(kind: str, trigger: str) -> dict[str, float]:
    is_rough = trigger == Run.Trigger.START_UP and kind == Run.Kind.SCUC
    return _START_UP_EFFORT if is_rough else _EFFORT[Run.Kind(kind)]

"""When each kind of run is due, how far it looks, and how hard it tries."""

from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

from market.models import Run
from solver.case.resources import FAST_START_MINUTES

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


@dataclass(frozen=True)
class Occasion:
    """Which run, when and why. A real-time run has a reason only if it was asked for."""

    kind: str
    trigger: str
    start: datetime
    reason: str = ""


def intervals(occasion: Occasion, local_minute: int) -> list[float]:
    """A run out of turn begins with short intervals, and then keeps to its own grid."""
    minutes, count = _GRIDS[Run.Kind(occasion.kind)]
    if occasion.trigger == Run.Trigger.START_UP:
        count = min(count, _START_UP_MOST_INTERVALS)
    if occasion.kind == Run.Kind.RTD:
        # A basepoint always has its five minutes; out of turn, the second interval gets back onto the grid.
        return [float(minutes), float(minutes - local_minute % minutes)] + [float(minutes)] * (count - 2)
    edges = set(range(minutes, minutes * count + 1, minutes))
    since_edge = local_minute % minutes
    if occasion.kind == Run.Kind.RTC and occasion.reason:
        # Something has happened, so a turbine should not have to wait for a quarter hour after its notice.
        edges |= set(range(RTD_MINUTES, since_edge + FAST_START_MINUTES + RTD_MINUTES, RTD_MINUTES))
    ahead = [since_edge, *sorted(edge for edge in edges if edge > since_edge)]
    return [float(end - begin) for begin, end in pairwise(ahead)]


def effort(occasion: Occasion) -> dict[str, float]:
    is_rough = occasion.trigger == Run.Trigger.START_UP and occasion.kind == Run.Kind.SCUC
    return _START_UP_EFFORT if is_rough else _EFFORT[Run.Kind(occasion.kind)]

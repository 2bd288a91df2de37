"""When each kind of run is due, how far it looks, and how hard it tries."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import accumulate, pairwise

import numpy as np

from market.models import CorrectiveAction, Run, Workspace
from market.operations.procedures import procedures_of
from solver.case import MODES, Settings
from solver.case.corrective import CORRECTIVE_START_MINUTES, PICKUP_MODES
from solver.case.resources import FAST_START_MINUTES

RTD_MINUTES = 5
RTC_MINUTES = 15
PICKUP_MINUTES = CORRECTIVE_START_MINUTES
# Minutes in an interval, and intervals in a run. An SRE looks half a day past its own.
_GRIDS = {Run.Kind.RTD: (RTD_MINUTES, 12), Run.Kind.RTC: (RTC_MINUTES, 10), Run.Kind.SCUC: (60, 36)}
_QUARTER_HOUR_GRID = (RTC_MINUTES, 5)
# Minutes after the market day, without which units would stop in its last hours and be missing the next morning.
_DAY_AHEAD_LOOKS_ON = [180.0] * 4
# Slow units cannot answer a lull, so their commitment counts on only part of the wind.
FIRM_WIND_SHARE: dict[str, float] = {Run.Kind.RTC: 1.0, Run.Kind.SCUC: 0.6}
_EFFORT = {
    Run.Kind.RTD: {"mip_gap": 2e-3, "time_limit_seconds": 30.0, "delivery_factor_tolerance": 1e-3},
    Run.Kind.RTC: {"mip_gap": 3e-3, "time_limit_seconds": 30.0, "delivery_factor_tolerance": 1e-2},
    Run.Kind.SCUC: {"mip_gap": 2e-2, "time_limit_seconds": 90.0, "delivery_factor_tolerance": 1e-1},
}
_DAY_AHEAD_EFFORT = {"mip_gap": 1e-2, "time_limit_seconds": 90.0, "delivery_factor_tolerance": 1e-2}
# A market's first SRE is rough and short, so that dispatch can begin within seconds.
_START_UP_EFFORT = {"mip_gap": 0.05, "time_limit_seconds": 10.0, "delivery_factor_tolerance": 1e-1}
_START_UP_MOST_INTERVALS = 12
# So long that the gap ends a search, and not the wall clock. Only then can a drill or a back-test be repeated.
UNHURRIED = {"time_limit_seconds": 600.0}


@dataclass(frozen=True)
class Occasion:
    """Which run, when and why. A real-time run has a reason only if it was asked for."""

    kind: str
    trigger: str
    start: datetime
    reason: str = ""
    # Of a corrective action, and the operator's call for it if there was one.
    mode: str = ""
    action: CorrectiveAction | None = None
    # Of a dispatch in open loop, or the day-ahead market, which also says when it is to be posted.
    role: str = ""
    posts_at: datetime | None = None
    # Of a day-ahead market whose bids have closed: the last that counts.
    last_bid: int | None = None
    # As they stood when it began. A case has only their effects.
    load_offset_mw: float = 0.0
    non_spin_deployed: bool = False

    @property
    def commits(self) -> bool:
        """Whether it is a dispatch that may start turbines."""
        return bool(self.mode) and MODES[self.mode].commits


class Horizon:
    def __init__(self, workspace: Workspace, occasion: Occasion) -> None:
        self.start = occasion.start
        lead_minutes = procedures_of(workspace).rtc_lead_minutes
        if lead_minutes and occasion.kind == Run.Kind.RTC and occasion.trigger != Run.Trigger.START_UP:
            # Out of turn, it still begins where a dispatch does.
            self.start += timedelta(minutes=lead_minutes + -workspace.local(self.start).minute % RTD_MINUTES)
        self.minutes = _intervals(workspace, occasion, workspace.local(self.start).minute)
        self.market_intervals = len(self.minutes)
        if occasion.role == Run.Role.DAY_AHEAD:
            self.start = workspace.midnight_after(occasion.start)
            hours, rest = divmod((workspace.midnight_after(self.start) - self.start) / timedelta(minutes=1), 60)
            day = [60.0] * int(hours) + [rest] * bool(rest)
            self.minutes, self.market_intervals = day + _DAY_AHEAD_LOOKS_ON, len(day)
        edges = [self.start + timedelta(minutes=offset) for offset in accumulate(self.minutes, initial=0.0)]
        self.begins, self.ends = edges[:-1], edges[1:]
        # From when the run is made.
        self.edges_minutes = np.array([(edge - occasion.start) / timedelta(minutes=1) for edge in edges])
        # What is scheduled by the clock is read at an interval's last moment, as basepoints are for its end.
        self.local_moments = [workspace.local(end - timedelta.resolution) for end in self.ends]

    def overlapping(self, start: datetime, end: datetime | None) -> np.ndarray:
        spans = zip(self.begins, self.ends, strict=True)
        return np.array([start < last and (end is None or end > first) for first, last in spans])


def _dispatch_intervals(workspace: Workspace, occasion: Occasion, local_minute: int) -> list[float]:
    """The first is the basepoint's own. The second gets back onto the grid."""
    first = PICKUP_MINUTES if occasion.commits or occasion.mode in PICKUP_MODES else RTD_MINUTES
    minutes, count = _GRIDS[Run.Kind.RTD]
    if workspace.settings_in_force.rtd_grid == "quarter_hours":
        minutes, count = _QUARTER_HOUR_GRID
    return [float(first), float(minutes - (local_minute + first) % minutes)] + [float(minutes)] * (count - 2)


def _sced_intervals(settings: Settings, local_minute: int) -> list[float]:
    """Five minutes, and then the clock's marks: every five, or in scheme 2 every fifteen from the first of those."""
    edges, is_coarse = [0, RTD_MINUTES], False
    for ahead in range(RTD_MINUTES, settings.study_minutes + 1):
        minute = local_minute + ahead
        if ahead > RTD_MINUTES and minute % (RTC_MINUTES if is_coarse else RTD_MINUTES) == 0:
            edges.append(ahead)
        is_coarse |= settings.interval_scheme == 2 and minute % RTC_MINUTES == 0
    return [float(end - begin) for begin, end in pairwise(edges)]


def _intervals(workspace: Workspace, occasion: Occasion, local_minute: int) -> list[float]:
    """A run out of turn begins with short intervals, and then keeps to its own grid."""
    if occasion.role == Run.Role.SCED:
        return [float(RTD_MINUTES)]
    if occasion.kind == Run.Kind.RTD and procedures_of(workspace).is_sced:
        return _sced_intervals(workspace.settings_in_force, local_minute)
    if occasion.kind == Run.Kind.RTD:
        return _dispatch_intervals(workspace, occasion, local_minute)
    minutes, count = _GRIDS[Run.Kind(occasion.kind)]
    if occasion.trigger == Run.Trigger.START_UP:
        count = min(count, _START_UP_MOST_INTERVALS)
    edges = set(range(minutes, minutes * count + 1, minutes))
    since_edge = local_minute % minutes
    is_on_time = occasion.trigger == Run.Trigger.SCHEDULE and procedures_of(workspace).rtc_lead_minutes
    if occasion.kind == Run.Kind.RTC and occasion.reason and not is_on_time:
        # Something has happened, so a turbine should not have to wait for a quarter hour after its notice.
        edges |= set(range(RTD_MINUTES, since_edge + FAST_START_MINUTES + RTD_MINUTES, RTD_MINUTES))
    ahead = [since_edge, *sorted(edge for edge in edges if edge > since_edge)]
    return [float(end - begin) for begin, end in pairwise(ahead)]


def effort(occasion: Occasion) -> dict[str, float]:
    if occasion.role == Run.Role.DAY_AHEAD:
        return _DAY_AHEAD_EFFORT
    is_rough = occasion.trigger == Run.Trigger.START_UP and occasion.kind == Run.Kind.SCUC
    return _START_UP_EFFORT if is_rough else _EFFORT[Run.Kind(occasion.kind)]

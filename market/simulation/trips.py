"""Units that trip at random. The market learns of each only as it happens, as an ordinary outage."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import default_rng

from market.clock import TICK
from market.models import Outage, Posting, Telemetry, Unit, Workspace
from market.operations.changes import changing
from market.operations.outages import outage_began_or_ended
from market.simulation.loop import ClosedLoop
from solver.case import DEMAND_KINDS

MOST_A_DAY = 288
LEAST_REPAIR_MINUTES, MEAN_REPAIR_MINUTES = 30, 8 * 60
_TICKS_A_DAY = timedelta(days=1) // TICK


class Trips:
    """Runs a closed loop with so many trips a day, on average. Their times follow from the workspace's seed alone."""

    def __init__(self, loop: ClosedLoop, per_day: float) -> None:
        self._loop, self._workspace, self._chance = loop, loop.workspace, per_day / _TICKS_A_DAY
        self._random = default_rng(self._workspace.seed)
        self._next_at = self._after(self._workspace.reached)
        self.made: list[dict[str, Any]] = []

    def run_until(self, end: datetime) -> None:
        while self._next_at < end:
            self._loop.run_until(self._next_at)
            self._trip()
            self._next_at = self._after(self._next_at)
        self._loop.run_until(end)

    def _after(self, moment: datetime) -> datetime:
        # No simulation lasts so long, and the draw for a tiny chance could pass the year 9999.
        ticks = min(int(self._random.geometric(max(self._chance, 1e-15))), 1_000 * _TICKS_A_DAY)
        return moment + ticks * TICK

    def _trip(self) -> None:
        """Every MW that is being generated is as likely to be lost as any other."""
        place = self._random.random()
        repair_minutes = LEAST_REPAIR_MINUTES + self._random.exponential(MEAN_REPAIR_MINUTES - LEAST_REPAIR_MINUTES)
        with changing(workspace := self._workspace):
            if not (output_mw := _generating(workspace)):
                return
            total_mw = np.cumsum(list(output_mw.values()))
            unit = list(output_mw)[int(np.searchsorted(total_mw, place * total_mw[-1]))]
            back_at = workspace.reached + timedelta(minutes=round(repair_minutes))
            outage = Outage.objects.create(
                workspace=workspace,
                unit=unit,
                start=workspace.reached,
                end=back_at,
                reason="Tripped",
                entered_by="protection",
                entered_after_run=workspace.last_run(),
            )
            outage_began_or_ended(outage)
        times = {"start": workspace.local(outage.start).isoformat(), "end": workspace.local(back_at).isoformat()}
        self.made.append({"unit": unit.code, "lost_mw": round(output_mw[unit], 3)} | times)


def shortages(workspace: Workspace) -> list[dict[str, Any]]:
    """Each binding interval that left load unserved, for as long as it stood."""
    posted = Posting.objects.filter(workspace=workspace).order_by("pk").values_list("start", "shortage_mw")
    return [
        {
            "shortage_mw": round(mw, 6),
            "start": workspace.local(start).isoformat(),
            "end": workspace.local(end).isoformat(),
        }
        for (start, mw), (end, _) in pairwise([*posted, (workspace.reached, 0.0)])
        if round(mw, 6) and end > start
    ]


def _generating(workspace: Workspace) -> dict[Unit, float]:
    reported = Telemetry.of(workspace).units
    units = Unit.objects.filter(workspace=workspace).exclude(kind__in=["retail", *DEMAND_KINDS]).order_by("pk")
    return {unit: mw for unit in units if (mw := reported[unit.code]["mw"] or 0.0) > 0}

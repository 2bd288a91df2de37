"""Each unit's state as a run is to start from it: as telemetered, as of the last run, or projected ahead."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from market.models import Run, Telemetry, Unit, Workspace
from market.operations import store
from market.operations.commitments import Schedule
from market.operations.horizons import Horizon, Occasion
from market.operations.postings import latest_posting, on_the_way
from market.operations.procedures import procedures_of
from solver.rules.nyiso.passes import TELEMETRY_AGE_MINUTES


class States:
    def __init__(
        self, workspace: Workspace, occasion: Occasion, horizon: Horizon, telemetry: Telemetry, schedule: Schedule
    ) -> None:
        self._start, self._telemetry, self._schedule = horizon.start, telemetry, schedule
        self._is_projected = horizon.start > occasion.start
        self._is_day_ahead = occasion.role == Run.Role.DAY_AHEAD
        # By field and then by unit: what replaces telemetry, or goes with it.
        self._known: dict[str, dict[str, float | None]] = {}
        posting = latest_posting(workspace)
        if posting and self._is_projected:
            result = store.cached(posting.source).result
            ends = [*result.lmp.index[1:], result.start + timedelta(minutes=sum(result.intervals))]
            seconds = np.array([end.timestamp() for end in ends])
            self._known = {
                "initial_mw": _between(result.basepoint_mw, seconds, horizon.start.timestamp()),
                "initial_mwh": _between(result.storage_mwh, seconds, horizon.start.timestamp()),
            }
        elif posting and occasion.kind == Run.Kind.RTD and procedures_of(workspace).carries_basepoints:
            posted = store.read(posting.values)
            self._known = {"previous_ideal_mw": dict(on_the_way(posting, posted, "ideal_mw", occasion.start))}
            # In and just after corrective action, only fresh telemetry says where the units are.
            is_last_run = occasion.start - posting.start == timedelta(minutes=TELEMETRY_AGE_MINUTES)
            if is_last_run and not occasion.mode and not posting.source.mode:
                self._known |= {"initial_mw": posted["actual_mw"], "previous_basepoint_mw": posted["basepoint_mw"]}

    def of(self, unit: Unit) -> dict[str, Any]:
        reported = self._telemetry.units[unit.code]
        online, since = reported["online"], reported["since"]
        change = self._schedule.last_change(unit, before=self._start) if self._is_projected else None
        if change:
            online, since = change.online, change.at.timestamp()
        state: dict[str, Any] = {"online": online, "initial_mw": reported["mw"], "initial_mwh": reported.get("mwh")}
        state |= {name: mw[unit.code] for name, mw in self._known.items() if mw.get(unit.code) is not None}
        if since is not None:
            state["minutes_in_state"] = (self._start.timestamp() - since) / 60
        if unit.capacity_mwh is not None:
            state["initial_mwh"] = min(max(state["initial_mwh"] or 0.0, 0.0), unit.capacity_mwh)
        if self._is_day_ahead:
            # Nothing says yet what a unit will be making at midnight, and RTC will long have stopped its turbines.
            state |= {"initial_mw": None} | ({"online": False, "minutes_in_state": None} if unit.is_fast_start else {})
        return {name: value for name, value in state.items() if value is not None}


def _between(table: pd.DataFrame, seconds: np.ndarray, moment: float) -> dict[str, float | None]:
    """Each column at a moment, along straight lines between the ends of the intervals."""
    weights = [np.interp(moment, seconds, one_hot) for one_hot in np.eye(len(seconds))]
    return dict(zip(table.columns, (weights @ table.to_numpy(float)).round(6).tolist(), strict=True))

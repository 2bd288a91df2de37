"""A case's resources and horizon as arrays. Tables have a row for each resource and a column for each interval."""

from copy import copy
from typing import Any, Self

import numpy as np

from solver.case import WEATHER_KINDS, Case
from solver.model.ramps import Ramps, slowest

# Interval boundaries are sums of floats; this keeps "exactly 60 minutes" from counting as less.
MINUTE_TOLERANCE = 1e-9


class Fleet:
    def __init__(self, case: Case) -> None:
        self.resources = resources = case.resources
        self.ids = [resource.id for resource in resources]
        self.minutes = np.array(case.intervals)
        self.hours = self.minutes / 60
        self.ends_minutes = np.cumsum(self.minutes)
        self.begins_minutes = self.ends_minutes - self.minutes
        self.shape = len(resources), len(self.minutes)

        self.min_mw = case.per_interval(resource.min_mw for resource in resources)
        self.max_mw = case.per_interval(resource.max_mw for resource in resources)
        self.emergency_min_mw = np.minimum(self.min_mw, 0.0)
        self.emergency_max_mw = np.fmax(self.max_mw, case.per_interval(r.emergency_max_mw for r in resources))
        self.self_schedule_mw = case.per_interval(resource.self_schedule_mw for resource in resources)
        self.is_self_scheduled = ~np.isnan(self.self_schedule_mw)
        self.is_self_fixed = (
            self.is_self_scheduled & np.array([r.bid_mode == "self_fixed" for r in resources], bool)[:, None]
        )
        self.rates = [resource.ramp_curve or resource.ramp_mw_per_min for resource in resources]
        self.ramps = Ramps.of(self.rates, self.shape[1])
        envelopes = [resource.ramp_envelope for resource in resources]
        self.has_envelope = np.array([envelope is not None for envelope in envelopes], dtype=bool)[:, None]
        # A column for each of these, infinite where it is not given.
        self.envelope = [
            np.nan_to_num(np.array([getattr(each, name, None) for each in envelopes], float), nan=np.inf)[:, None]
            for name in ("up_mw_per_min", "down_mw_per_min", "startup_mw", "shutdown_mw")
        ]
        slowest_rate = np.nan_to_num(slowest(self.rates), nan=np.inf)
        emergency_rate = slowest([resource.emergency_ramp_curve for resource in resources])
        emergency_rate = np.where(np.isnan(emergency_rate), slowest_rate, emergency_rate)
        self.reserve_mw_per_min = self.column("emergency_ramp_mw_per_min", absent=emergency_rate)
        self.regulation_mw_per_min = self.column("regulation_mw_per_min", absent=slowest_rate)
        # Where a resource must keep its MW of the interval before.
        self.continues_block = np.zeros(self.shape, dtype=bool)
        self.has_spinning_bids = case.settings.spinning_bids
        self.initial_mw = self.column("initial_mw")
        self.previous_basepoint_mw = self.column("previous_basepoint_mw", absent=self.initial_mw)
        self.previous_ideal_mw = self.column("previous_ideal_mw", absent=self.previous_basepoint_mw)
        self.follows_weather = np.array([resource.kind in WEATHER_KINDS for resource in resources], dtype=bool)

        self.was_online = self.column("online").astype(bool)
        self.minutes_in_state = self.column("minutes_in_state", absent=np.inf)
        self.start_minutes = self.column("start_minutes", absent=np.inf)
        self.min_run_minutes = self.column("min_run_minutes")
        self.min_down_minutes = self.column("min_down_minutes")
        self.startup_cost = case.per_interval(resource.startup_cost for resource in resources)
        self.startup_curves = {unit: np.array(r.startup_curve).T for unit, r in enumerate(resources) if r.startup_curve}
        # 0 or 1 where the case fixes a state, NaN where it does not.
        self.pinned = case.per_interval(resource.commitment for resource in resources)

        self.storage = np.flatnonzero([resource.kind == "storage" for resource in resources])
        self.capacity_mwh = self.column("capacity_mwh")
        self.initial_mwh = self.column("initial_mwh", absent=0.0)
        self.charge_efficiency = self.column("charge_efficiency")
        self.discharge_efficiency = self.column("discharge_efficiency")
        self.retention = self.column("retention_per_hour") ** self.hours
        # The least and the most level at the end of each interval: as the store is asked, and as its services need.
        self.service_mwh = np.zeros(self.shape), self.capacity_mwh * np.ones(self.shape)
        is_last = np.arange(self.shape[1]) == self.shape[1] - 1
        self.target_mwh = (
            self.column("target_mwh", absent=0.0) * is_last,
            np.where(is_last, self.column("target_max_mwh", absent=self.capacity_mwh), self.capacity_mwh),
        )

        overrides = {override.resource: override for override in case.overrides}
        self.override_hdl_mw, self.override_ldl_mw = (
            np.array([getattr(overrides.get(name), limit, None) for name in self.ids], dtype=float)[:, None]
            for limit in ("hdl_mw", "ldl_mw")
        )

    def changed(self, **attributes: Any) -> Self:
        """A copy as a rulebook would have it."""
        fleet = copy(self)
        vars(fleet).update(attributes)
        return fleet

    def column(self, field: str, absent: float | np.ndarray = np.nan) -> np.ndarray:
        """One number for each resource, shaped to broadcast over intervals."""
        values = np.array([getattr(resource, field) for resource in self.resources], dtype=float)[:, None]
        return np.where(np.isnan(values), absent, values)

    def follow(self, pinned: np.ndarray) -> np.ndarray:
        """The commitment that changes state only where `pinned` says so."""
        online, state = np.empty(self.shape, dtype=bool), self.was_online[:, 0]
        for interval, pins in enumerate(pinned.T):
            online[:, interval] = state = np.where(np.isnan(pins), state, pins == 1)
        return online

    def changes(self, online: np.ndarray) -> np.ndarray:
        """1 for a start, -1 for a stop."""
        return np.diff(online.astype(int), prepend=self.was_online.astype(int), axis=1)

    def minutes_held(self, online: np.ndarray) -> np.ndarray:
        """How long each resource has been in its state when each interval begins."""
        changed_at = np.where(self.changes(online) != 0, self.begins_minutes, -self.minutes_in_state)
        return self.begins_minutes - np.maximum.accumulate(changed_at, axis=1)

    def startup_dollars(self, online: np.ndarray) -> np.ndarray:
        """What each start of this commitment costs."""
        changes, dollars = self.changes(online), self.startup_cost.copy()
        if self.startup_curves:
            stopped_at = np.maximum.accumulate(
                np.where(changes < 0, self.begins_minutes, -self.minutes_in_state), axis=1
            )
            for unit in self.startup_curves:
                dollars[unit] = self.startup_after(unit, self.begins_minutes - stopped_at[unit])
        return dollars * (changes > 0)

    def startup_after(self, unit: int, offline_minutes: np.ndarray) -> np.ndarray:
        """A unit's start-up curve, read a hair late so that the later cost holds at a jump."""
        return np.interp(offline_minutes + MINUTE_TOLERANCE, *self.startup_curves[unit])

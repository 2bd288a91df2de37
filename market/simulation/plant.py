"""The simulated plant: units that follow their basepoints, under load and weather that depart from the forecast."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from market.clock import TICK
from market.forecasting.series import Series
from market.models import Reading, Telemetry, Unit
from market.models.telemetry import RECENT_TICKS, UnitTelemetry
from market.settlement.meters import Meters
from market.simulation.agc import deploy
from solver.case import DEMAND_KINDS, WEATHER_KINDS

AGC_CYCLES_PER_TICK = 6
# Standard deviations: of a unit's miss as a share of its maximum, and of load as a share of itself.
UNIT_NOISE = 0.002
LOAD_NOISE = 0.001
# The share of each noise that is left after a tick.
NOISE_MEMORY = 0.8
_DECIMALS = 6


@dataclass(frozen=True)
class Orders:
    """What the market and the outages ask of the plant for one tick. Arrays are by unit unless they say otherwise."""

    basepoint_mw: np.ndarray
    # By when the basepoints are to be reached, and whether they are new since the last tick.
    due: datetime
    is_new: bool
    # Whether units move at their emergency rates.
    is_emergency: bool
    regulation_mw: np.ndarray
    # Dispatched at one level, so AGC leaves it there.
    is_fixed: np.ndarray
    # A wind or solar unit runs free unless the market held it below its forecast.
    is_curtailed: np.ndarray
    online: np.ndarray
    tripped: np.ndarray
    # Overrides and derates; infinite without.
    floor_mw: np.ndarray
    cap_mw: np.ndarray
    island: np.ndarray
    # [island, load series]
    load_shares: np.ndarray
    # [AGC cycle, island]: what DC lines and neighbours bring in, less losses.
    import_mw: np.ndarray
    # A trainer's faults. The two swings are by AGC cycle.
    is_stuck: np.ndarray
    added_load_mw: np.ndarray
    wind_share: np.ndarray


class Plant:
    def __init__(self, units: list[Unit], series: Series, seed: int) -> None:
        def column(name: str, absent: float = 0.0) -> np.ndarray:
            return np.array(
                [absent if (value := getattr(unit, name)) is None else value for unit in units], dtype=float
            )

        self.codes = [unit.code for unit in units]
        self._series, self._seed = series, seed
        self._min_mw, self._max_mw = column("min_mw"), column("max_mw")
        self._emergency_mw = np.maximum(self._max_mw, column("emergency_max_mw", -np.inf))
        self._cycle_minutes = TICK.total_seconds() / 60 / AGC_CYCLES_PER_TICK
        self._step_mw = column("ramp_mw_per_min", np.inf) * self._cycle_minutes
        self._emergency_step_mw = np.maximum(self._step_mw, column("emergency_ramp_mw_per_min") * self._cycle_minutes)
        self._is_demand = np.array([unit.kind in {"retail", *DEMAND_KINDS} for unit in units], dtype=bool)
        self._capacity_mwh = column("capacity_mwh", np.inf)
        self._is_storage = np.isfinite(self._capacity_mwh)
        self._charging, self._discharging = column("charge_efficiency"), column("discharge_efficiency")
        self._retention = column("retention_per_hour") ** (self._cycle_minutes / 60)
        self._is_wind = [unit.kind == "wind" for unit in units]
        self._follows_weather = np.array([unit.kind in WEATHER_KINDS for unit in units], dtype=bool)
        position = {code: index for index, code in enumerate(self.codes)}
        self._with_max = [position[name] for name in series.actual.max_mw.names]
        self._with_min = [position[name] for name in series.actual.min_mw.names]

    def scan(self, telemetry: Telemetry, now: datetime) -> None:
        """Report load and weather before any unit has moved, as the first run needs them."""
        moment = np.array([now.timestamp()])
        self._report_weather(telemetry, self._series.actual.load_mw.at(moment)[0], self._weather(moment)[1][0])

    def tick(self, telemetry: Telemetry, orders: Orders, now: datetime, meters: Meters | None = None) -> Reading:
        """Run for one tick from `now`, and update `telemetry` in place."""
        reported: list[UnitTelemetry] = [telemetry.units[code] for code in self.codes]
        output_mw = np.array([unit["mw"] for unit in reported], dtype=float)
        output_mw = np.where(np.isnan(output_mw), orders.basepoint_mw, output_mw) * ~orders.tripped
        level_mwh = np.array([unit.get("mwh", 0.0) for unit in reported])
        path_mw = output_mw if orders.is_new else np.array(telemetry.plant_state["path_mw"])
        unit_noise, load_noise = self._noise(telemetry.plant_state, now)

        moments = now.timestamp() + 60 * self._cycle_minutes * np.arange(1, AGC_CYCLES_PER_TICK + 1)
        load_mw = self._series.actual.load_mw.at(moments) * (1 + load_noise)
        load_mw *= np.maximum(1 + orders.added_load_mw / np.maximum(load_mw.sum(axis=1), 1e-9), 0.0)[:, None]
        low_mw, available_mw = self._weather(moments)
        available_mw = np.minimum(available_mw * np.where(self._is_wind, orders.wind_share[:, None], 1.0), self._max_mw)
        totals, metered = [], []
        for cycle, moment in enumerate(moments):
            cycles_left = max((orders.due.timestamp() - moment) / 60 / self._cycle_minutes + 1, 1.0)
            path_mw = path_mw + (orders.basepoint_mw - path_mw) / cycles_left
            wanted_mw = orders.load_shares @ load_mw[cycle] - orders.import_mw[cycle]
            start_mw, aim_mw, alone_mw, in_control, tiers = self._ranges(
                orders, output_mw, path_mw, unit_noise, level_mwh, low_mw[cycle], available_mw[cycle]
            )
            output_mw = deploy(start_mw, wanted_mw, orders.island, tiers)
            drawn_mw = np.where(output_mw > 0, output_mw / self._discharging, output_mw * self._charging)
            level_mwh = level_mwh * self._retention - drawn_mw * self._cycle_minutes / 60
            made_mw = output_mw.sum()
            agc_mw = np.where(in_control, output_mw - alone_mw, 0.0)
            totals.append([load_mw[cycle].sum(), made_mw, agc_mw.sum(), made_mw - wanted_mw.sum()])
            if meters:
                served_mw = _served_mw(orders, load_mw[cycle], wanted_mw, output_mw)
                metered.append((output_mw, aim_mw + agc_mw, agc_mw * (orders.regulation_mw > 0), served_mw))
        if meters:
            meters.add(*map(np.array, zip(*metered, strict=True)))

        for index, (unit, mw) in enumerate(zip(reported, output_mw.round(_DECIMALS).tolist(), strict=True)):
            if unit["online"] != (online := bool(orders.online[index])):
                if meters and online:
                    meters.note_start(self.codes[index], unit["since"] and (now.timestamp() - unit["since"]) / 60)
                unit["online"], unit["since"] = online, now.timestamp()
            unit["mw"] = mw + 0.0
            if self._is_storage[index]:
                unit["mwh"] = float(level_mwh[index])
        self._report_weather(telemetry, load_mw[-1], available_mw[-1])
        telemetry.plant_state.update(path_mw=path_mw.tolist(), unit_noise=unit_noise.tolist(), load_noise=load_noise)
        load, generation, regulation, ace = np.mean(totals, axis=0).round(_DECIMALS).tolist()
        return Reading(at=now + TICK, load_mw=load, generation_mw=generation, regulation_mw=regulation, ace_mw=ace)

    def _ranges(
        self,
        orders: Orders,
        output_mw: np.ndarray,
        path_mw: np.ndarray,
        noise: np.ndarray,
        level_mwh: np.ndarray,
        low_mw: np.ndarray,
        available_mw: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, list[tuple[np.ndarray, np.ndarray]]]:
        """Where each unit would go if AGC let go now, where it is asked to be, where it would be had AGC never acted,
        whether AGC may move it, and the tiers in which it does.
        """
        hours = self._cycle_minutes / 60
        most_mw = np.where(self._follows_weather, available_mw, np.maximum(self._emergency_mw, output_mw))
        most_mw = np.where(self._is_storage, np.minimum(most_mw, level_mwh * self._discharging / hours), most_mw)
        least_mw = np.where(self._is_storage, (level_mwh - self._capacity_mwh) / self._charging / hours, -np.inf)
        most_mw, least_mw = np.where(orders.tripped, 0.0, most_mw), np.where(orders.tripped, 0.0, least_mw)

        step_mw = np.where(orders.is_stuck, 0.0, self._emergency_step_mw if orders.is_emergency else self._step_mw)

        def reachable(mw: np.ndarray) -> np.ndarray:
            return np.clip(np.clip(mw, output_mw - step_mw, output_mw + step_mw), least_mw, most_mw)

        high_mw = np.maximum(np.minimum(available_mw, orders.cap_mw), orders.floor_mw)
        low_mw = np.minimum(np.maximum(low_mw, orders.floor_mw), high_mw)
        aim_mw = np.where(self._follows_weather & ~orders.is_curtailed & orders.online, high_mw, path_mw)
        # A unit that is starting, stopping or on its way to an override takes no part in control.
        in_control = orders.online & (aim_mw >= low_mw - 1e-6) & ((aim_mw <= high_mw + 1e-6) | self._follows_weather)
        in_control &= (self._follows_weather | ~orders.is_fixed) & ~self._is_demand & ~orders.is_stuck
        missed_mw = np.clip(aim_mw + noise * self._max_mw * ~self._follows_weather, low_mw, high_mw)
        start_mw = reachable(np.where(in_control, missed_mw, aim_mw))

        def tier(
            members: np.ndarray, down_mw: np.ndarray | float, up_mw: np.ndarray | float
        ) -> tuple[np.ndarray, np.ndarray]:
            ends = np.maximum(aim_mw - down_mw, low_mw), np.minimum(aim_mw + up_mw, high_mw)
            lowest_mw, highest_mw = (np.where(members & in_control, reachable(end), start_mw) for end in ends)
            return lowest_mw, highest_mw

        return (
            start_mw,
            aim_mw,
            np.clip(missed_mw, least_mw, most_mw),
            in_control,
            [
                tier(orders.regulation_mw > 0, orders.regulation_mw, orders.regulation_mw),
                # When regulation runs out, every dispatchable unit assists; last, wind and solar are turned down.
                tier(~self._follows_weather, np.inf, np.inf),
                tier(in_control, np.inf, np.where(self._follows_weather, 0.0, np.inf)),
            ],
        )

    def _noise(self, state: dict, now: datetime) -> tuple[np.ndarray, float]:
        """Drawn from the seed and the time alone, so that a restart changes nothing."""
        draws = np.random.default_rng([self._seed, abs(int(now.timestamp()))]).standard_normal(len(self.codes) + 1)
        draws *= np.sqrt(1 - NOISE_MEMORY**2)
        return (
            NOISE_MEMORY * np.array(state.get("unit_noise", 0.0)) + UNIT_NOISE * draws[:-1],
            float(NOISE_MEMORY * state.get("load_noise", 0.0) + LOAD_NOISE * draws[-1]),
        )

    def _weather(self, moments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[moment, unit]: the least that must be taken, and the most that is available."""
        low_mw, high_mw = np.tile(self._min_mw, (len(moments), 1)), np.tile(self._max_mw, (len(moments), 1))
        low_mw[:, self._with_min] = self._series.actual.min_mw.at(moments)
        high_mw[:, self._with_max] = self._series.actual.max_mw.at(moments)
        return low_mw, np.minimum(high_mw, self._max_mw)

    def _report_weather(self, telemetry: Telemetry, load_mw: np.ndarray, available_mw: np.ndarray) -> None:
        telemetry.load_mw = dict(zip(self._series.actual.load_mw.names, load_mw.tolist(), strict=True))
        for index in self._with_max:
            unit = telemetry.units[self.codes[index]]
            unit["available_mw"] = mw = round(float(available_mw[index]), _DECIMALS)
            if self._is_wind[index]:
                unit["recent_mw"] = [mw, *unit.get("recent_mw", ())][:RECENT_TICKS]


def _served_mw(orders: Orders, load_mw: np.ndarray, wanted_mw: np.ndarray, output_mw: np.ndarray) -> np.ndarray:
    """By load series. What an island cannot make, its load goes without."""
    short_mw = np.maximum(wanted_mw - np.bincount(orders.island, output_mw, len(wanted_mw)), 0.0)
    positive_mw = np.maximum(load_mw, 0.0)
    lacking = np.minimum(short_mw / np.maximum(orders.load_shares @ positive_mw, 1e-9), 1.0)
    return load_mw - positive_mw * (lacking @ orders.load_shares)

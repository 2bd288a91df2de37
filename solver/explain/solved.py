"""A solved run, with the sensitivities and lookups that explanations share."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from solver.case import Constraint, Pass, Resource
from solver.case.fields import OpenSeries
from solver.case.refusals import suggestion
from solver.errors import CaseError
from solver.model.grid import Grid
from solver.rules import as_solved
from solver.save_case import SaveCase

_WITHIN_MW = 1e-4


class Solved:
    def __init__(self, saved: SaveCase) -> None:
        if saved.result.pricing is None:
            raise CaseError(f"this run failed, so it has nothing to explain: {saved.result.error}")
        self.saved, self.result, self.case = saved, saved.result, as_solved(saved.case, saved.result)
        self.pricing: Pass = saved.result.pricing
        self.resources = {resource.id: resource for resource in self.case.resources}

    @cached_property
    def grid(self) -> Grid:
        return Grid(self.case)

    def bus_position(self, bus: str) -> int:
        known = [item.id for item in self.case.buses]
        if bus not in known:
            raise CaseError(f"bus: unknown bus {bus!r:.100}{suggestion(bus, known)}")
        return known.index(bus)

    def check_interval(self, interval: int) -> None:
        if not 0 <= interval < len(self.case.intervals):
            raise CaseError(f"interval: the run has {len(self.case.intervals)}")

    def is_deenergised(self, bus: str, interval: int) -> bool:
        return bus in self.result.deenergised and bool(cell(self.result.deenergised, bus, interval))

    def shift_factors(self, row: Constraint, interval: int) -> np.ndarray:
        """By bus: the change in its flow toward its limit for 1 MW sent from there to the reference."""
        if row.branch or row.interface:
            return self.grid.shift_factors(row, interval)
        supplied = next(item for item in (self.case.ercot.constraints if self.case.ercot else ()) if item.id == row.id)
        return self.grid.less_reference(
            np.array([supplied.shift_factors.get(b.id, 0.0) for b in self.case.buses]), interval
        )

    def lmp_at(self, resource: Resource, interval: int) -> float:
        if resource.shares is None and resource.kind != "aggregator":
            return cell(self.result.lmp, resource.bus, interval)
        at_resources = self.grid.resources_to_buses.T @ self.result.lmp.iloc[interval].to_numpy()
        return float(at_resources[list(self.resources).index(resource.id)])

    def offer_prices(self, resource: str, interval: int, mw: float) -> tuple[float | None, float | None]:
        """What the pricing pass paid for the last MW up to `mw`, and would pay for the next."""
        return prices_around(pieces_of(self.pricing, resource, interval), mw)


def pieces_of(priced: Pass, resource: str, interval: int) -> list[list[float]]:
    return priced.interval_offers[resource][interval] if resource in priced.interval_offers else priced.offers[resource]


def prices_around(pieces: Sequence[Sequence[float]], mw: float) -> tuple[float | None, float | None]:
    def price(near_mw: float) -> float | None:
        for from_mw, to_mw, first, last in pieces:
            if from_mw <= near_mw <= to_mw and to_mw > from_mw:
                return first + (last - first) * (min(max(mw, from_mw), to_mw) - from_mw) / (to_mw - from_mw)
        return None

    return price(mw - _WITHIN_MW), price(mw + _WITHIN_MW)


def has_ramp_limit(resource: Resource) -> bool:
    return any(limit is not None for limit in (resource.ramp_mw_per_min, resource.ramp_curve, resource.ramp_envelope))


def cell(table: pd.DataFrame, item: str, interval: int) -> float:
    return float(table[item].iloc[interval])


def at(series: OpenSeries | None, interval: int) -> float | None:
    return series[interval] if isinstance(series, tuple) else series

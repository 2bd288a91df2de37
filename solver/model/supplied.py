"""Constraints that come with their own shift factors, and need no network."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import cvxpy as cp
import numpy as np

from solver.backends.program import RowKind
from solver.case import Case, Constraint
from solver.case.ercot import SuppliedConstraint
from solver.case.fields import PenaltyCurve
from solver.case.result import tidy
from solver.model.grid import Grid
from solver.model.limits import MW_TOLERANCE
from solver.model.statement import Statement, curve_steps


@dataclass(frozen=True)
class Supplied:
    """A row for each constraint."""

    items: Sequence[SuppliedConstraint]
    curves: list[PenaltyCurve]
    by_bus: np.ndarray
    by_resource: np.ndarray
    limit_mw: np.ndarray
    # By interval: the flow with every resource at 0 MW.
    idle_flow_mw: np.ndarray

    @classmethod
    def of(cls, case: Case, grid: Grid, items: Sequence[SuppliedConstraint], net_import_mw: np.ndarray) -> Self:
        by_bus = np.zeros((len(items), len(case.buses)))
        for row, item in enumerate(items):
            by_bus[row, grid.topology.positions(item.shift_factors)] = list(item.shift_factors.values())
        by_resource, by_proxy = by_bus @ grid.resources_to_buses, by_bus @ grid.proxies_to_buses
        initial_mw = case.per_interval((resource.initial_mw for resource in case.resources), 0.0)
        import_change_mw = net_import_mw - case.per_interval((proxy.initial_mw for proxy in case.proxies), 0.0)
        flow_mw = case.per_interval(item.flow_mw for item in items)
        return cls(
            items=items,
            curves=[case.settings.overload_curve(0.0, item.max_shadow_price) for item in items],
            by_bus=by_bus,
            by_resource=by_resource,
            limit_mw=case.per_interval(item.limit_mw for item in items),
            idle_flow_mw=flow_mw - by_resource @ initial_mw + by_proxy @ import_change_mw,
        )

    def report(self, output_mw: np.ndarray, shadow_price: np.ndarray, near_fraction: float) -> list[Constraint]:
        flow_mw, count = self.idle_flow_mw + self.by_resource @ output_mw, output_mw.shape[1]
        excess_mw = np.where(flow_mw - self.limit_mw > 10 * MW_TOLERANCE, flow_mw - self.limit_mw, 0.0)
        is_listed = ((shadow_price > 0) | (excess_mw > 0) | (flow_mw >= near_fraction * self.limit_mw)).any(axis=1)
        return [
            Constraint(
                id=self.items[row].id,
                branch=None,
                interface=None,
                contingency=self.items[row].contingency,
                flow_mw=tidy(flow_mw[row]).tolist(),
                direction=[1] * count,
                limit_mw=self.limit_mw[row].tolist(),
                shadow_price=tidy(shadow_price[row]).tolist(),
                violation_mw=tidy(excess_mw[row]).tolist(),
                max_shadow_price=self.curves[row][-1][1],
                relaxed=[0] * count,
            )
            for row in np.flatnonzero(is_listed).tolist()
        ]


def state_supplied(statement: Statement, supplied: Supplied, output_mw: cp.Variable | None) -> cp.Constraint:
    curves = [curve_steps(curve) for curve in supplied.curves]
    overload = statement.violation(curves, np.abs(supplied.limit_mw), weight=statement.penalty_weight)
    moved_mw = 0 if output_mw is None else supplied.by_resource @ output_mw
    return statement.require(moved_mw - overload.total <= supplied.limit_mw - supplied.idle_flow_mw, RowKind.SHARED)

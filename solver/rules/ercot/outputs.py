"""What a dispatch keeps besides the model's own result (FR30, FR31)."""

import numpy as np

from solver.case import Constraint, Pass, Result, Sced
from solver.case.result import tidy
from solver.model.interchange import clock_minutes
from solver.model.problem import Problem
from solver.model.report import Report
from solver.rules.ercot.mitigation import Mitigation
from solver.rules.ercot.preparation import Prepared

_AT_LIMIT_MW = 1e-4
_LEAST_WEIGHT_MW = 1e-3
_LEAST_FACTOR = 1e-4


def outputs(
    report: Report, result: Result, prepared: Prepared, mitigation: Mitigation, step1: Pass, step1_pricing: Pass
) -> Sced:
    assert result.pricing is not None
    problem, online = prepared.problem, prepared.limits.online
    case, fleet, grid = problem.case, problem.fleet, problem.grid
    mw, low_mw, high_mw, lmp = (
        table.to_numpy(float).T
        for table in (result.basepoint_mw, result.pricing.low_mw, result.pricing.high_mw, result.lmp)
    )
    at_high, at_low = mw >= high_mw - _AT_LIMIT_MW, mw <= low_mw + _AT_LIMIT_MW
    resource_lmp, scheduled = (
        grid.resources_to_buses.T @ lmp,
        np.flatnonzero(~np.isnan(prepared.schedule_mw).all(axis=1)),
    )
    quarter = clock_minutes(case) // 15
    weights = np.maximum(np.abs(mw[fleet.storage]), _LEAST_WEIGHT_MW) * fleet.minutes
    same_quarter = quarter[:, None] == quarter
    return Sced(
        load_mw=tidy(grid.load_mw.sum(axis=0)).tolist(),
        resource_status={name: course.statuses for name, course in zip(fleet.ids, prepared.courses, strict=True)},
        hasl_mw=report.by_resource(fleet.max_mw * online),
        lasl_mw=report.by_resource(fleet.min_mw * online),
        original_hdl_mw=report.by_resource(prepared.original_limits.high_mw),
        original_ldl_mw=report.by_resource(prepared.original_limits.low_mw),
        at_limit=report.by_resource(np.where(at_high & at_low, 2, at_high.astype(int) - at_low)),
        output_schedule_mw=report.by_id(
            [fleet.ids[unit] for unit in scheduled], np.nan_to_num(prepared.schedule_mw[scheduled])
        ),
        invalid_schedules=prepared.invalid_schedules,
        step1=step1,
        step1_pricing=step1_pricing,
        reference_lmp=report.by_id(grid.topology.bus_ids, mitigation.reference_lmp),
        mitigated=report.by_resource(mitigation.is_mitigated),
        resource_lmp=report.by_resource(resource_lmp),
        hub_lmp=report.by_id([hub.id for hub in case.ercot.hubs] if case.ercot else [], _hub_lmp(problem, result, lmp)),
        storage_spp=report.by_id(
            [fleet.ids[unit] for unit in fleet.storage],
            (weights * resource_lmp[fleet.storage]) @ same_quarter / (weights @ same_quarter),
        ),
        shift_factors={
            row.id: {
                bus: factor
                for bus, factor in zip(grid.topology.bus_ids, factors, strict=True)
                if abs(factor) >= _LEAST_FACTOR
            }
            for row in result.constraints
            if any(row.shadow_price) or any(row.violation_mw)
            for factors in [tidy(_shift_factors(problem, row)).tolist()]
        },
    )


def _hub_lmp(problem: Problem, result: Result, lmp: np.ndarray) -> np.ndarray:
    topology, hubs = problem.grid.topology, problem.case.ercot.hubs if problem.case.ercot else ()
    is_live = np.ones(lmp.shape, dtype=bool)
    is_live[topology.positions(result.deenergised.columns)] = result.deenergised.to_numpy().T == 0
    prices = np.empty((len(hubs), lmp.shape[1]))
    for row, hub in enumerate(hubs):
        buses = topology.positions(dict.fromkeys(hub.buses))
        prices[row] = lmp[buses].mean(axis=0, where=is_live[buses] | ~is_live[buses].any(axis=0))
    return prices


def _shift_factors(problem: Problem, row: Constraint) -> np.ndarray:
    if problem.supplied and not (row.branch or row.interface):
        return problem.supplied.by_bus[[item.id for item in problem.supplied.items].index(row.id)]
    return problem.grid.shift_factors(row, int(np.argmax(np.add(row.shadow_price, row.violation_mw) > 0)))

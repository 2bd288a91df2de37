"""Egret's default, tight formulation on HiGHS.

The look-ahead is the linear relaxation with every unit held on, and PTDF rows that are added as they are violated.
Egret has no quadratic cost, so that is taken in steps.
"""

from typing import Any

import numpy as np
from egret.data.model_data import ModelData
from egret.model_library.unit_commitment.uc_utils import SlackType
from egret.models import unit_commitment
from egret.parsers import matpower_parser, pglib_uc_parser

from benchmarks.child import Figures, timed
from benchmarks.peers import COST_STEPS, pyomo_highs


def look_ahead(
    path: str, warm_up_path: str, limit_seconds: float, shares: list[float], minutes: int, ramp_share_per_min: float
) -> Figures:
    _dispatch(_look_ahead_data(warm_up_path, shares, minutes, ramp_share_per_min))
    data = _look_ahead_data(path, shares, minutes, ramp_share_per_min)
    seconds, solved = timed(lambda: _dispatch(data), limit_seconds)
    stepped = any(len(unit["p_cost"]["values"]) > 2 for _, unit in data.elements("generator"))
    return {"seconds": seconds, "cost": solved.data["system"]["total_cost"], "stepped": stepped}


def commitment(path: str, warm_up_path: str, limit_seconds: float, gap: float) -> Figures:
    _commit(pglib_uc_parser.create_ModelData(warm_up_path), gap)
    data = pglib_uc_parser.create_ModelData(path)
    seconds, (solved, results) = timed(lambda: _commit(data, gap), limit_seconds)
    return {"seconds": seconds, "cost": solved.data["system"]["total_cost"], "bound": results.problem.lower_bound}


def _commit(data: ModelData, gap: float) -> tuple[ModelData, Any]:
    return unit_commitment.solve_unit_commitment(
        data, pyomo_highs.NAME, solver_tee=False, solver_options={"mip_rel_gap": gap}, return_results=True
    )


def _dispatch(data: ModelData) -> ModelData:
    # Slack on the monitored branches makes a smaller model than its default, slack at every bus.
    return unit_commitment.solve_unit_commitment(
        data, pyomo_highs.NAME, solver_tee=False, relaxed=True, slack_type=SlackType.TRANSMISSION_LIMITS
    )


def _look_ahead_data(path: str, shares: list[float], minutes: int, ramp_share_per_min: float) -> ModelData:
    data = matpower_parser.create_ModelData(path).clone_in_service()
    data.data["system"] |= {"time_keys": list(range(len(shares))), "time_period_length_minutes": minutes}
    for _, load in data.elements("load"):
        load["p_load"] = {"data_type": "time_series", "values": [load["p_load"] * share for share in shares]}
    for _, branch in data.elements("branch"):
        branch["angle_diff_min"] = branch["angle_diff_max"] = None
    for name, unit in data.elements("generator"):
        ramp_mw_per_hour = 60 * ramp_share_per_min * abs(unit["p_max"])
        points = _cost_points(unit)
        # Egret refuses a negative minimum, so that much becomes a load beside the unit.
        if taken_mw := max(-unit["p_min"], 0.0):
            data.data["elements"]["load"][f"unit_{name}"] = {"bus": unit["bus"], "in_service": True, "p_load": taken_mw}
            unit |= {"p_min": 0.0, "p_max": unit["p_max"] + taken_mw}
            points = [(mw + taken_mw, cost) for mw, cost in points]
        # A unit that starts at no cost, and at any output, has no initial condition.
        # Egret scales the room above the minimum at a start by the interval's length.
        unit |= {
            "fixed_commitment": 1,
            "initial_status": -1,
            "initial_p_output": 0.0,
            "startup_cost": 0.0,
            "startup_capacity": unit["p_min"] + (unit["p_max"] - unit["p_min"]) * 60 / minutes,
            "shutdown_capacity": unit["p_max"],
            "min_up_time": 0,
            "min_down_time": 0,
            "ramp_up_60min": ramp_mw_per_hour,
            "ramp_down_60min": ramp_mw_per_hour,
            "p_cost": {"data_type": "cost_curve", "cost_curve_type": "piecewise", "values": points},
        }
    return data


def _cost_points(unit: dict[str, Any]) -> list[tuple[float, float]]:
    terms = unit["p_cost"]["values"]
    steps = COST_STEPS if terms.get(2) else 1
    points_mw = np.unique(np.linspace(unit["p_min"], unit["p_max"], steps + 1)).tolist()
    return [(mw, sum(factor * mw**power for power, factor in terms.items())) for mw in points_mw]

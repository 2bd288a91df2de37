"""AMS's multi-period dispatch, `ED`, in bus angles.

A linear cost goes to HiGHS's simplex, and a quadratic one to Clarabel with QDLDL, which is twice as fast here as its
default factorisation. CVXPY treats parameters as constants, which compiles faster. Rows that the work lacks are off.
"""

import ams
from ams.io.matpower import mpc2system

from benchmarks.child import Figures, timed
from benchmarks.peers.matrices import read_matrices

_RESERVE_ROWS = ["rbu", "rbd", "rru", "rrd", "prsb", "rsr"]
_INITIAL_RAMP_ROWS = ["rgu0", "rgd0"]
_ANGLE_ROWS = ["alflb", "alfub"]
_LINEAR = {"solver": "HIGHS", "threads": 1}
_QUADRATIC = {"solver": "CLARABEL", "direct_solve_method": "qdldl", "max_threads": 1}


def look_ahead(
    path: str, warm_up_path: str, limit_seconds: float, shares: list[float], minutes: int, ramp_share_per_min: float
) -> Figures:
    _dispatch(_system(warm_up_path, shares, minutes, ramp_share_per_min))
    system = _system(path, shares, minutes, ramp_share_per_min)
    seconds, cost = timed(lambda: _dispatch(system), limit_seconds)
    return {"seconds": seconds, "cost": cost * minutes / 60, "stepped": False}


def _dispatch(system: ams.System) -> float:
    routine = system.ED
    routine.disable(_RESERVE_ROWS + _INITIAL_RAMP_ROWS + _ANGLE_ROWS)
    if not routine.run(ignore_dpp=True, **(_QUADRATIC if any(system.GCost.c2.v) else _LINEAR)):
        raise RuntimeError(f"AMS ended with status {routine.om.prob.status}")
    return float(routine.obj.v)


def _system(path: str, shares: list[float], minutes: int, ramp_share_per_min: float) -> ams.System:
    """Intervals stay an hour long, with the real ones' ramps, as AMS squares the length in a quadratic cost."""
    system = ams.System(no_output=True, default_config=True)
    mpc2system(read_matrices(path), system)
    units = [
        (unit, online)
        for model in (system.PV, system.Slack)
        for unit, online in zip(model.idx.v, model.u.v, strict=True)
    ]
    for model in (system.PV, system.Slack):
        model.R30.v = [minutes * ramp_share_per_min * abs(most) for most in model.pmax.v]
    for slot, share in enumerate(shares, 1):
        system.add("EDSlot", idx=slot)
        for area in system.Area.idx.v:
            system.add("EDSlotLoad", area=area, slot=slot, sd=share)
        for unit, online in units:
            system.add("EDSlotGen", gen=unit, slot=slot, ug=online)
    for area in system.Area.idx.v:
        system.add("SFR", area=area, du=0, dd=0)
        system.add("SR", area=area, demand=0)
    for unit, _ in units:
        system.add("SFRCost", gen=unit, cru=0, crd=0)
        system.add("SRCost", gen=unit, csr=0)
    system.setup()
    return system

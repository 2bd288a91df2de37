"""PyPSA's own network formulation, handed to HiGHS directly and not through a file.

It cannot use Clarabel, and HiGHS is too slow on a large quadratic cost, so that is taken in steps. HiGHS's
interior-point method is faster on the steps, and its simplex otherwise.
"""

import numpy as np
import pandas as pd
import pypsa

from benchmarks.child import Figures, timed
from benchmarks.peers import COST_STEPS
from benchmarks.peers.matrices import read_matrices


def look_ahead(
    path: str, warm_up_path: str, limit_seconds: float, shares: list[float], minutes: int, ramp_share_per_min: float
) -> Figures:
    _dispatch(_network(warm_up_path, shares, minutes, ramp_share_per_min)[0])
    network, no_load_cost = _network(path, shares, minutes, ramp_share_per_min)
    seconds, cost = timed(lambda: _dispatch(network), limit_seconds)
    return {"seconds": seconds, "cost": cost + no_load_cost, "stepped": _is_stepped(network)}


def _is_stepped(network: pypsa.Network) -> bool:
    return bool(network.c.generators.has_piecewise("marginal_cost"))


def _dispatch(network: pypsa.Network) -> float:
    options = {"threads": 1, "output_flag": False, "solver": "ipm" if _is_stepped(network) else "simplex"}
    _, condition = network.optimize(
        solver_name="highs", io_api="direct", solver_options=options, include_objective_constant=False
    )
    if condition != "optimal":
        raise RuntimeError(f"PyPSA ended with status {condition}")
    return float(network.objective)


def _network(path: str, shares: list[float], minutes: int, ramp_share_per_min: float) -> tuple[pypsa.Network, float]:
    """Also the constant terms of the costs, which PyPSA leaves out."""
    case = read_matrices(path)
    network = pypsa.Network()
    network.set_snapshots(range(len(shares)))
    network.snapshot_weightings["objective"] = minutes / 60
    buses, load_mw, shunt_mw = _names(case["bus"][:, 0]), case["bus"][:, 2], case["bus"][:, 4]
    network.add("Bus", buses)
    network.add(
        "Load", buses, bus=buses, p_set=pd.DataFrame(np.outer(shares, load_mw) + shunt_mw, network.snapshots, buses)
    )
    _add_branches(network, case["branch"][case["branch"][:, 10] > 0], case["baseMVA"])
    online = case["gen"][:, 7] > 0
    _add_units(network, case["gen"][online], case["gencost"][online], minutes * ramp_share_per_min)
    return network, case["gencost"][online, 6].sum() * len(shares) * minutes / 60


def _add_branches(network: pypsa.Network, rows: np.ndarray, base_mva: float) -> None:
    """All are transformers, which alone can have a tap and a phase shift."""
    x_pu, limit_mw, tap, shift_deg = rows[:, [3, 5, 8, 9]].T
    network.add(
        "Transformer",
        _names(np.arange(len(rows))),
        bus0=_names(rows[:, 0]),
        bus1=_names(rows[:, 1]),
        x=x_pu * limit_mw / base_mva,
        s_nom=limit_mw,
        tap_ratio=np.where(tap == 0, 1.0, tap),
        phase_shift=shift_deg,
    )


def _add_units(network: pypsa.Network, rows: np.ndarray, costs: np.ndarray, ramp_share: float) -> None:
    max_mw, min_mw = rows[:, 8], rows[:, 9]
    size_mw = np.maximum(abs(max_mw), abs(min_mw))
    size_mw[size_mw == 0] = 1.0
    names = _names(np.arange(len(rows)))
    units = pd.DataFrame({"bus": _names(rows[:, 0]), "p_nom": size_mw}, names)
    units["p_min_pu"], units["p_max_pu"] = min_mw / size_mw, max_mw / size_mw
    units["ramp_limit_up"] = units["ramp_limit_down"] = ramp_share * abs(max_mw) / size_mw
    curved = costs[:, 4] != 0
    network.add("Generator", units.index[~curved], marginal_cost=costs[~curved, 5], **units[~curved])
    if curved.any():
        steps = {names[row]: _cost_steps(min_mw[row], max_mw[row], *costs[row, 4:6]) for row in np.flatnonzero(curved)}
        curves = pd.concat(steps, axis=1, names=["name", "attribute"])
        network.add("Generator", units.index[curved], marginal_cost=curves, **units[curved])


def _cost_steps(min_mw: float, max_mw: float, quadratic: float, linear: float) -> pd.DataFrame:
    """A curve begins at zero, and each point has the price of the step that ends there."""
    points_mw = np.unique([0.0, *np.linspace(min_mw, max_mw, COST_STEPS + 1)])
    prices = linear + quadratic * (points_mw + np.append(0.0, points_mw[:-1]))
    return pd.DataFrame({"p_pu": points_mw / max_mw, "marginal_cost": prices})


def _names(numbers: np.ndarray) -> list[str]:
    return [str(int(number)) for number in numbers]

"""The benchmark's published formulation, row by row, sharing nothing with the solver."""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


class Milp:
    def __init__(self):
        self.columns, self.rows = [], []

    def variables(self, count, high=np.inf, cost=0.0, low=0.0, whole=False):
        first = len(self.columns)
        self.columns += zip(*(np.broadcast_to(each, count) for each in (cost, low, high, whole)), strict=True)
        return range(first, first + count)

    def binaries(self, count, cost=0.0):
        return self.variables(count, 1, cost, whole=True)

    def require(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((terms, low, high))

    def least(self):
        """None if infeasible."""
        cost, low, high, whole = np.array(self.columns, dtype=float).T
        terms, row_low, row_high = zip(*self.rows, strict=True)
        factors, rows, columns = zip(*((f, row, c) for row, each in enumerate(terms) for f, c in each), strict=True)
        matrix = sparse.csr_array((np.array(factors, dtype=float), (rows, columns)), shape=(len(terms), len(cost)))
        limits = LinearConstraint(matrix, row_low, row_high)
        found = milp(cost, integrality=whole, bounds=Bounds(low, high), constraints=limits, options={"mip_rel_gap": 0})
        assert found.status in (0, 2), found.message
        return found.fun


def least_cost(document):
    model, count = Milp(), document["time_periods"]
    supply, spinning = defaultdict(list), defaultdict(list)
    for unit in document["thermal_generators"].values():
        on, start, stop = _commitment(model, unit, count)
        _startup_costs(model, unit, start, stop)
        above, reserve = _output(model, unit, on, start, stop)
        for t in range(count):
            supply[t] += [(1, above[t]), (unit["power_output_minimum"], on[t])]
            spinning[t].append((1, reserve[t]))
    for unit in document["renewable_generators"].values():
        for t, mw in enumerate(model.variables(count, unit["power_output_maximum"], low=unit["power_output_minimum"])):
            supply[t].append((1, mw))
    for t in range(count):
        model.require(supply[t], document["demand"][t], document["demand"][t])
        model.require(spinning[t], low=document["reserves"][t])
    return model.least()


def _commitment(model, unit, count):
    on, start, stop = (model.binaries(count) for _ in range(3))
    was_on, up, down = unit["unit_on_t0"], unit["time_up_minimum"], unit["time_down_minimum"]
    owed = up - unit["time_up_t0"] if was_on else down - unit["time_down_t0"]
    for t in range(count):
        model.require([(1, on[t])], low=unit["must_run"])
        if t < owed:
            model.require([(1, on[t])], was_on, was_on)
        change = [(1, on[t]), (-1, start[t]), (1, stop[t])]
        model.require(*(([*change, (-1, on[t - 1])], 0, 0) if t else (change, was_on, was_on)))
        model.require([(-1, on[t]), *((1, start[i]) for i in range(max(t - up + 1, 0), t + 1))], high=0)
        model.require([(1, on[t]), *((1, stop[i]) for i in range(max(t - down + 1, 0), t + 1))], high=1)
    return on, start, stop


def _startup_costs(model, unit, start, stop):
    """Early in the horizon the published rows look only at the stop before it. These count later stops there too."""
    lags = [category["lag"] for category in unit["startup"]]
    kinds = [model.binaries(len(start), category["cost"]) for category in unit["startup"]]
    for t in range(len(start)):
        model.require([(-1, start[t]), *((1, kind[t]) for kind in kinds)], 0, 0)
        for kind, lag, next_lag in zip(kinds, lags, lags[1:], strict=False):
            stopped_before = not unit["unit_on_t0"] and lag <= t + unit["time_down_t0"] < next_lag
            stops = [(-1, stop[t - i]) for i in range(lag, min(next_lag, t + 1))]
            model.require([(1, kind[t]), *stops], high=int(stopped_before))


def _output(model, unit, on, start, stop):
    count, low, high = len(on), unit["power_output_minimum"], unit["power_output_maximum"]
    above, reserve = model.variables(count), model.variables(count)
    mixes = [(point["mw"] - low, model.variables(count, 1, point["cost"])) for point in unit["piecewise_production"]]
    starting, stopping = (max(high - unit[f"ramp_{name}_limit"], 0) for name in ("startup", "shutdown"))
    initial = unit["unit_on_t0"] * (unit["power_output_t0"] - low)
    model.require([(stopping, stop[0])], high=unit["unit_on_t0"] * (high - low) - initial)
    for t in range(count):
        model.require([(-1, above[t]), *((mw, share[t]) for mw, share in mixes)], 0, 0)
        model.require([(-1, on[t]), *((1, share[t]) for _, share in mixes)], 0, 0)
        top = [(1, above[t]), (1, reserve[t])]
        model.require([*top, (low - high, on[t]), (starting, start[t])], high=0)
        if t + 1 < count:
            model.require([*top, (low - high, on[t]), (stopping, stop[t + 1])], high=0)
        if t:
            model.require([*top, (-1, above[t - 1])], high=unit["ramp_up_limit"])
            model.require([(1, above[t - 1]), (-1, above[t])], high=unit["ramp_down_limit"])
        else:
            model.require(top, high=unit["ramp_up_limit"] + initial)
            model.require([(-1, above[0])], high=unit["ramp_down_limit"] - initial)
    return above, reserve

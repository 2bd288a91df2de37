"""The load that a dispatch serves, and the DC ties that are fixed beside it."""

import numpy as np

from solver.case import Case
from solver.verify.clock import clock_period
from solver.verify.interchange import Interchange, incidence, unchosen_mw
from solver.verify.islands import load_weights
from solver.verify.published import Published, column
from solver.verify.terms import Terms

FORECAST_MINUTES = 5.0
# Loads such as 0.1, 0.2 and -0.3 add up to 0 but for this.
ROUNDING_MW = 1e-9


def served_load_mw(case: Case) -> np.ndarray:
    """By bus and interval."""
    load_mw = case.per_interval(bus.load_mw for bus in case.buses)
    if not (inputs := case.ercot):
        return load_mw
    if inputs.load_forecast_mw is not None:
        first_mw = load_mw[:, :1] if abs(load_mw[:, 0].sum()) > ROUNDING_MW else np.ones((len(load_mw), 1))
        load_mw = first_mw / first_mw.sum() * _interval_means_mw(case, inputs.load_forecast_mw)
    system = np.zeros(len(load_mw), dtype=int)
    load_mw = load_mw + inputs.load_offset_mw * load_weights(system, load_mw, 1)
    if inputs.gtbd_mw is not None:
        missing_mw = inputs.gtbd_mw + tie_mw(case)[:, 0].sum() - load_mw[:, 0].sum()
        load_mw[:, :1] += missing_mw * load_weights(system, load_mw[:, :1], 1)
    return load_mw


def _interval_means_mw(case: Case, forecast_mw: tuple[float, ...]) -> np.ndarray:
    energy = np.cumsum([0.0, *forecast_mw]) * FORECAST_MINUTES
    by_then = np.interp(np.cumsum([0.0, *case.intervals]), np.arange(len(energy)) * FORECAST_MINUTES, energy)
    return np.diff(by_then) / case.intervals


def tie_mw(case: Case) -> np.ndarray:
    """The net import over each DC tie."""
    quarter, metered_mw = clock_period(case, 15.0), column(proxy.initial_mw for proxy in case.proxies)
    return np.where((quarter == quarter[0]) & ~np.isnan(metered_mw), metered_mw, incidence(case) @ unchosen_mw(case))


class DcTies(Interchange):
    """Proxies whose net no run chooses and no limit cuts."""

    def __init__(self, run: Published, terms: Terms) -> None:
        super().__init__(run, terms)
        self.fixed_net_mw = tie_mw(run.case)
        self.cut_mw = np.zeros_like(self.cut_mw)
        self.most_net_mw = np.full(self.cut_mw.shape, np.inf)
        self.least_net_mw = -self.most_net_mw

    def net_mw(self, run: Published) -> np.ndarray:
        return self.fixed_net_mw

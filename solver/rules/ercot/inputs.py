"""The case as a dispatch takes it: with its load made up, its statuses applied, and no reserves to buy."""

import numpy as np

from solver.case import Case
from solver.case.ercot import ONLINE_STATUSES, ErcotInputs
from solver.model.interchange import Transactions, clock_minutes

_FORECAST_MINUTES = 5.0


def as_dispatched(case: Case) -> Case:
    changes: dict[str, object] = {"reserves": ()}
    if case.reserves:
        changes["assumptions"] = (*case.assumptions, "reserves: a dispatch under the ercot rules buys none")
    changes["resources"] = tuple(
        resource.model_copy(update={"online": status in {*ONLINE_STATUSES, "NA", "STARTUP", "SHUTDOWN"}})
        if resource.ercot and (status := resource.ercot.telemetry.status)
        else resource
        for resource in case.resources
    )
    if case.ercot:
        loads = zip(case.buses, _load_mw(case, case.ercot).tolist(), strict=True)
        changes["buses"] = tuple(bus.model_copy(update={"load_mw": tuple(mw)}) for bus, mw in loads)
    return case.model_copy(update=changes)


def dc_tie_mw(case: Case, transactions: Transactions) -> np.ndarray:
    """Net imports by tie: as telemetered in this quarter hour, and as tagged after it."""
    quarter, telemetered_mw = clock_minutes(case) // 15, transactions.initial_mw[:-1, None]
    tagged_mw = transactions.to_proxies @ transactions.fixed_mw
    return np.where((quarter == quarter[0]) & ~np.isnan(telemetered_mw), telemetered_mw, tagged_mw)


def _load_mw(case: Case, inputs: ErcotInputs) -> np.ndarray:
    load_mw = case.per_interval(bus.load_mw for bus in case.buses)
    if inputs.load_forecast_mw is not None:
        edges = np.cumsum([0.0, *case.intervals])
        marks = _FORECAST_MINUTES * np.arange(len(inputs.load_forecast_mw) + 1)
        mw_minutes = np.interp(edges, marks, _FORECAST_MINUTES * np.cumsum([0.0, *inputs.load_forecast_mw]))
        load_mw = _shares(load_mw[:, :1]) * np.diff(mw_minutes) / case.intervals
    load_mw = load_mw + inputs.load_offset_mw * _shares(np.maximum(load_mw, 0.0))
    if inputs.gtbd_mw is not None:
        missing_mw = inputs.gtbd_mw + dc_tie_mw(case, Transactions.of(case))[:, 0].sum() - load_mw[:, 0].sum()
        load_mw[:, :1] += missing_mw * _shares(np.maximum(load_mw[:, :1], 0.0))
    return load_mw


def _shares(load_mw: np.ndarray) -> np.ndarray:
    weights = np.where(load_mw.sum(axis=0) == 0, 1.0, load_mw)
    return weights / weights.sum(axis=0)

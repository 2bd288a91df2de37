"""Reserve demand curves: the published ones, and what a pickup and the recovery after it make of them."""

import numpy as np

from solver.case import Case, Reserve, Settings
from solver.case.fields import PenaltyCurve
from solver.model.reserves import Requirements
from solver.model.statement import curve_steps

TEN_MINUTE_PRODUCTS = ("spin10", "total10")
# The manual's table 4.3.4.
_REGULATION: PenaltyCurve = ((25, 25), (80, 525), (None, 775))
_CONTROL_AREA_30: PenaltyCurve = ((300, 25), (655, 100), (955, 200), (None, 750))
_FLAT_PRICES = {
    "NYCA": {"spin10": 775, "total10": 750},
    "EAST": {"spin10": 25, "total10": 775, "total30": 25},
    "SENY": {"spin10": 25, "total10": 25, "total30": 500},
    "LI": {"spin10": 25, "total10": 25, "total30": 25},
}
# The 2002 design values the first 1,000 of 1,800 MW in full.
_DEFERRED_30_MW_2002 = 800


def requirements(case: Case) -> Requirements:
    required_mw = case.per_interval(reserve.mw for reserve in case.reserves)
    curves = [curve_steps(demand_curve(reserve, case.settings)) for reserve in case.reserves]
    action = case.corrective_action
    is_restored = case.minutes_since_pickup is None or (action is not None and action.mode == "reserve_restoration")
    recovered = ((case.minutes_since_pickup or 0.0) + np.cumsum(case.intervals)) / case.settings.recovery_minutes
    for row, reserve in enumerate(case.reserves):
        if reserve.product not in TEN_MINUTE_PRODUCTS:
            continue
        if action and action.rules.is_pickup:
            required_mw[row] = 0.0
        elif not is_restored:
            curves[row] = _recovering(curves[row], required_mw[row], recovered, case.settings)
    return Requirements(required_mw, curves)


def demand_curve(reserve: Reserve, settings: Settings) -> PenaltyCurve:
    if reserve.shortage_curve or "reserve_shortage_curve" in settings.model_fields_set:
        return reserve.shortage_curve or settings.reserve_shortage_curve
    region = reserve.region or ("EAST" if reserve.zones else "NYCA")
    is_control_area_30 = (region, reserve.product) == ("NYCA", "total30")
    if settings.reserve_preset == "2002":
        if is_control_area_30:
            return (_DEFERRED_30_MW_2002, settings.deferred_reserve_price), (None, settings.recovery_price)
        return ((None, settings.hard_reserve_price),)
    if reserve.product == "regulation":
        return _REGULATION
    return _CONTROL_AREA_30 if is_control_area_30 else ((None, _FLAT_PRICES[region][reserve.product]),)


def _recovering(curve: np.ndarray, required_mw: np.ndarray, recovered: np.ndarray, settings: Settings) -> np.ndarray:
    """The curve cut at the MW not yet recovered, with a cap on the price of each part."""
    deferred_mw = required_mw * np.maximum(1 - recovered, 0.0)
    edges_mw, price = curve[:2], curve[2] * np.ones(len(recovered))
    deferred = [*np.minimum(edges_mw, deferred_mw), np.minimum(price, settings.deferred_reserve_price)]
    due_price = np.where(recovered < 1, np.minimum(price, settings.recovery_price), price)
    return np.concatenate([deferred, [*np.maximum(edges_mw, deferred_mw), due_price]], axis=1)

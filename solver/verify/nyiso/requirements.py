"""Reserve requirements under `nyiso`: preset curves, their release in a pickup, and recovery after it."""

import numpy as np

from solver.case import Reserve, Settings
from solver.case.fields import PenaltyCurve
from solver.verify.findings import TOLERANCE_MINUTES
from solver.verify.nyiso.bids import PICKUP_MODES, corrective_mode
from solver.verify.penalties import Penalty
from solver.verify.published import Published, mask

REGULATION_2017: PenaltyCurve = ((25.0, 25.0), (80.0, 525.0), (None, 775.0))
STATEWIDE_30_MINUTE_2017: PenaltyCurve = ((300.0, 25.0), (655.0, 100.0), (955.0, 200.0), (None, 750.0))
FLAT_PRICES_2017 = {
    "NYCA": {"spin10": 775.0, "total10": 750.0},
    "EAST": {"spin10": 25.0, "total10": 775.0, "total30": 25.0},
    "SENY": {"spin10": 25.0, "total10": 25.0, "total30": 500.0},
    "LI": {"spin10": 25.0, "total10": 25.0, "total30": 25.0},
}
DEFERRABLE_MW_2002 = 800.0


def _is_ten_minute(run: Published) -> np.ndarray:
    return mask(requirement.product in ("spin10", "total10") for requirement in run.case.reserves)


def required_mw(run: Published, stated_mw: np.ndarray) -> np.ndarray:
    return stated_mw * ~(_is_ten_minute(run) & (corrective_mode(run) in PICKUP_MODES))


def shortage_penalty(run: Published, stated_mw: np.ndarray) -> Penalty:
    case, settings = run.case, run.case.settings
    penalty = Penalty.by_row([_curve(requirement, settings) for requirement in case.reserves])
    if case.minutes_since_pickup is None or corrective_mode(run) in (*PICKUP_MODES, "reserve_restoration"):
        return penalty
    since_minutes = case.minutes_since_pickup + run.begin_minutes + run.minutes
    recovering = _is_ten_minute(run) & (since_minutes + TOLERANCE_MINUTES < settings.recovery_minutes)
    deferred_mw = stated_mw * np.maximum(1 - since_minutes / settings.recovery_minutes, 0)
    caps = [settings.deferred_reserve_price, settings.recovery_price]
    # Outside recovery the cap is the curve's own last price, which caps nothing.
    prices = np.where(recovering[..., None], caps, penalty.last_price[..., None])
    return penalty.at_most(Penalty(np.stack([np.zeros_like(deferred_mw), deferred_mw], axis=2), prices))


def _curve(requirement: Reserve, settings: Settings) -> PenaltyCurve:
    if requirement.shortage_curve:
        return requirement.shortage_curve
    if "reserve_shortage_curve" in settings.model_fields_set:
        return settings.reserve_shortage_curve
    region = requirement.region or ("EAST" if requirement.zones else "NYCA")
    is_statewide_30_minute = region == "NYCA" and requirement.product == "total30"
    if settings.reserve_preset == "2002":
        if is_statewide_30_minute:
            return (DEFERRABLE_MW_2002, settings.deferred_reserve_price), (None, settings.recovery_price)
        return ((None, settings.hard_reserve_price),)
    if requirement.product == "regulation":
        return REGULATION_2017
    return (
        STATEWIDE_30_MINUTE_2017 if is_statewide_30_minute else ((None, FLAT_PRICES_2017[region][requirement.product]),)
    )

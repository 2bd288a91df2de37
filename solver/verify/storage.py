"""Stored energy follows the basepoints and fits the store."""

from collections.abc import Iterator

import numpy as np

from solver.verify.findings import Finding
from solver.verify.published import Published, column, previous


def mwh_per_mw(run: Published) -> tuple[np.ndarray, np.ndarray]:
    """How far one MW held for an interval moves each store's level: when charging, and when discharging."""
    return (
        run.hours * column(store.charge_efficiency for store in run.store_items),
        run.hours / column(store.discharge_efficiency for store in run.store_items),
    )


def capacity_mwh(run: Published) -> np.ndarray:
    return column(store.capacity_mwh for store in run.store_items)


def sustain_mwh_per_mw(run: Published) -> np.ndarray:
    """The stored energy that stands behind each MW of reserve."""
    return run.case.settings.reserve_sustain_minutes / 60 / column(s.discharge_efficiency for s in run.store_items)


def retention(run: Published) -> np.ndarray:
    """The share of its level that each store keeps through each interval."""
    return column(store.retention_per_hour for store in run.store_items) ** run.hours


def kept_mwh(run: Published) -> np.ndarray:
    """The level at which each interval would end if the store idled in it."""
    return previous(run.storage_mwh, initial_mwh(run)) * retention(run)


def targets_mwh(run: Published) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that each store should end with."""
    stores = run.store_items
    return column((s.target_mwh for s in stores), -np.inf), column((s.target_max_mwh for s in stores), np.inf)


def beyond_targets_mwh(run: Published) -> np.ndarray:
    """How far each store ends below the least, and above the most; negative on the right side."""
    (least_mwh, most_mwh), last_mwh = targets_mwh(run), run.storage_mwh[:, -1:]
    return np.array([least_mwh - last_mwh, last_mwh - most_mwh])


def mode_limits_mw(run: Published) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and highest MW that the chosen direction leaves each store."""
    return np.where(run.storage_mode == 1, 0, -np.inf), np.where(run.storage_mode == 0, 0, np.inf)


def cut_to_store(run: Published, path_mw: np.ndarray) -> np.ndarray:
    """As much of each path as its store can give or take."""
    charging, discharging = mwh_per_mw(run)
    full_mwh, level_mwh = capacity_mwh(run)[:, 0], initial_mwh(run)[:, 0]
    cut_mw = np.empty_like(path_mw)
    for now, kept in enumerate(retention(run).T):
        level_mwh = level_mwh * kept
        mw = np.clip(path_mw[:, now], (level_mwh - full_mwh) / charging[:, now], level_mwh / discharging[:, now])
        level_mwh = level_mwh - mw * np.where(mw > 0, discharging[:, now], charging[:, now])
        cut_mw[:, now] = mw
    return cut_mw


def initial_mwh(run: Published) -> np.ndarray:
    return column((store.initial_mwh for store in run.store_items), 0.0)


def check_storage(run: Published) -> Iterator[Finding]:
    mw = run.basepoint_mw[run.store_rows]
    charging, discharging = mwh_per_mw(run)
    # Charging and discharging at once would lose energy that the net basepoint does not account for.
    expected_mwh = kept_mwh(run) - mw * np.where(mw > 0, discharging, charging)
    yield from run.stores.equal("storage_level", "storage_mwh", run.storage_mwh, expected_mwh)
    yield from run.stores.within("storage_capacity", "storage_mwh", run.storage_mwh, 0.0, capacity_mwh(run))
    yield from run.stores.within("storage_mode", "basepoint_mw", mw, *mode_limits_mw(run))

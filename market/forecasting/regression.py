"""The load that the calendar and the weather alone would give: a ridge regression for each hour of the clock."""

import numpy as np

_SHARED_PENALTY, _HOURLY_PENALTY = 3.0, 1.0
# Zones that lack no more than this share of the hours are fitted in one go, on the hours that they all have.
_FEW_GAPS_SHARE = 0.005


def fit_regression(drivers: np.ndarray, clock_hour: np.ndarray, levels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[zone, hour of the clock, a constant and then each driver]."""
    is_known = np.isfinite(levels) & np.isfinite(drivers).all(axis=1)[:, None]
    is_whole = is_known.sum(axis=0) >= (1 - _FEW_GAPS_SHARE) * is_known.any(axis=1).sum()
    coefficients = np.zeros((levels.shape[1], 24, 1 + drivers.shape[1]))
    for zones in (np.flatnonzero(is_whole), *np.flatnonzero(~is_whole)[:, None]):
        if len(zones):
            rows = is_known[:, zones].all(axis=1)
            coefficients[zones] = _fitted(drivers[rows], clock_hour[rows], levels[rows][:, zones], weights[rows])
    return coefficients


def regressed(coefficients: np.ndarray, drivers: np.ndarray, clock_hour: np.ndarray) -> np.ndarray:
    """[hour, zone]."""
    levels = np.empty((len(drivers), len(coefficients)))
    for hour in range(24):
        rows = clock_hour == hour
        levels[rows] = coefficients[:, hour, 0] + drivers[rows] @ coefficients[:, hour, 1:].T
    return levels


def _fitted(drivers: np.ndarray, clock_hour: np.ndarray, levels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each hour is drawn towards what all hours share, rather than towards nothing, so that a few weeks will do."""
    # Loading scikit-learn takes a second, which only training should pay.
    from sklearn.linear_model import Ridge

    def slopes(x: np.ndarray, y: np.ndarray, row_weights: np.ndarray, penalty: float) -> np.ndarray:
        ridge = Ridge(penalty, fit_intercept=False, solver="cholesky").fit(x, y, row_weights)
        return ridge.coef_.reshape(y.shape[1], -1)

    hours = [clock_hour == hour for hour in range(24)]
    hours = [rows if rows.any() else ~rows for rows in hours]
    driver_means, level_means = (
        np.array([np.average(values[rows], axis=0, weights=weights[rows]) for rows in hours])
        for values in (drivers, levels)
    )
    drivers, levels = drivers - driver_means[clock_hour], levels - level_means[clock_hour]
    shared = slopes(drivers, levels, weights, _SHARED_PENALTY)
    left = levels - drivers @ shared.T
    own = np.stack([shared + slopes(drivers[r], left[r], weights[r], _HOURLY_PENALTY) for r in hours], axis=1)
    constants = level_means.T - np.einsum("zhd,hd->zh", own, driver_means)
    return np.concatenate([constants[..., None], own], axis=2)

"""How much of the regression's recent error is still there so many hours later."""

import numpy as np

MEMORY_HOURS = 28 * 24
# Eight days and a little. Later hours take the last day's weights, fading.
_LEARNT_HOURS = 9 * 24
_FADING_HOURS = 60 * 24
# The weights that a short history stays near, in the order of `_signs`; they count as so many days of evidence.
_LASTING = np.array([0.0, 0.0, 0.0, 0.0, 0.55, 0.45, 0.0, 0.0, 0.0])
_NEXT_DAYS = np.array([0.2, 0.1, 0.1, 0.35, 0.2, 0.05, 0.0, 0.0, 0.0])
_NEXT_HOUR = np.array([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0])
_PRIOR_DAYS = 20.0


def fit_persistence(errors: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """[hours ahead, sign], from one zone's hourly errors. Each of `origins` is the last hour known to a forecast."""
    ahead = np.arange(1, _LEARNT_HOURS + 1)
    days = _LASTING + (_NEXT_DAYS - _LASTING) * np.exp(-np.maximum(ahead[:, None] - 24, 0) / 72)
    prior = days + (_NEXT_HOUR - days) * np.exp(-(ahead[:, None] - 1) / 5)
    came = np.append(errors, np.full(_LEARNT_HOURS, np.nan))[origins + ahead[:, None]]
    signs = _signs(errors, origins)[(ahead - 1) % (7 * 24)] * np.isfinite(came)[..., None]
    left = np.nan_to_num(came)[..., None] - signs @ prior[..., None]
    # A ridge regression for each hour ahead, all solved at once. Errors on the load that was trained on never drift,
    # but later ones do; so the weights are also held near a sum of one, which carries a lasting shift in full.
    penalty = (np.nanvar(errors) + 1e-12) * (_PRIOR_DAYS * np.eye(prior.shape[1]) + len(origins))
    across = signs.transpose(0, 2, 1)
    return prior + np.linalg.solve(across @ signs + penalty, across @ left)[..., 0]


def persisting(weights: np.ndarray, errors: np.ndarray, hours: int) -> np.ndarray:
    """The error expected in each of so many hours after the last of `errors`."""
    later = np.arange(hours)
    learnt = np.where(later < _LEARNT_HOURS, later, _LEARNT_HOURS - 24 + later % 24)
    signs = _signs(errors, np.array([len(errors) - 1]))[later % (7 * 24), 0]
    return (signs * weights[learnt]).sum(axis=1) * np.exp(-(later - learnt) / _FADING_HOURS)


def _signs(errors: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """[hour of the week ahead, origin, sign]. Where a gap hides a sign, a slower one stands in."""
    padded = np.append(np.full(MEMORY_HOURS, np.nan), errors)
    # [day, hour, origin], the oldest first, so that hour 0 is at the same time of day as the first hour ahead.
    past = padded[origins + 1 + np.arange(MEMORY_HOURS)[:, None]].reshape(-1, 24, len(origins))
    month = _mean(past.reshape(MEMORY_HOURS, -1), 0.0)
    week = _mean(past[-7:].reshape(7 * 24, -1), month)
    day = _mean(past[-1], week)
    hours = _mean(past[-1, -5:], day)
    hour_of_month = _mean(past, month)
    hour_of_week = _mean(past[-7:], hour_of_month)
    daily = [
        _mean(past[-1, -1:], hours),
        hours,
        day,
        _mean(past[-1:], hour_of_week + day - week),
        hour_of_week,
        hour_of_month,
        week,
        month,
    ]
    same_weekday = _mean(past[-14:].reshape(2, 7, 24, -1), hour_of_week)
    return np.stack(np.broadcast_arrays(*daily, same_weekday), axis=-1).reshape(7 * 24, len(origins), len(_LASTING))


def _mean(values: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    count = np.isfinite(values).sum(axis=0)
    return np.where(count > 0, np.nansum(values, axis=0) / np.maximum(count, 1), otherwise)

"""Many piecewise linear curves, read at once."""

from collections.abc import Sequence

import numpy as np

# (MW, $/MWh) in rising order. The price is interpolated between points and flat outside them.
Points = Sequence[tuple[float, float]]


class Curves:
    """Methods take the rows of curves, and MW that broadcast against them."""

    def __init__(self, curves: Sequence[Points]) -> None:
        counts = np.array([len(points) for points in curves], dtype=int)
        self._counts, self._first = counts, np.cumsum(counts) - counts
        self.row = np.repeat(np.arange(len(curves)), counts)
        self.mw, self._price = np.array([point for points in curves for point in points], dtype=float).reshape(-1, 2).T
        # Complex numbers sort by real and then imaginary part, so one search finds both the curve and the piece.
        self._keys = self.row + 1j * self.mw
        width_mw = np.where(np.diff(self.row, append=-1) == 0, np.diff(self.mw, append=0.0), 0.0)
        self._slope = np.divide(
            np.diff(self._price, append=0.0), width_mw, out=np.zeros_like(width_mw), where=width_mw > 0
        )
        areas = width_mw * (self._price + self._slope * width_mw / 2)
        self._area_before = np.zeros_like(areas)
        for position in range(1, counts.max(initial=0)):
            points = self._first[counts > position] + position
            self._area_before[points] = self._area_before[points - 1] + areas[points - 1]

    def _locate(self, rows: np.ndarray, mw: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        point = np.maximum(np.searchsorted(self._keys, rows + 1j * mw, side="right") - 1, self._first[rows])
        beyond_mw = mw - self.mw[point]
        return point, beyond_mw, self._slope[point] * np.maximum(beyond_mw, 0)

    def corners(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For every point of these curves: the place in `rows` that it belongs to, and its MW."""
        counts = self._counts[rows]
        place = np.repeat(np.arange(len(rows)), counts)
        return place, self.mw[np.arange(len(place)) + (self._first[rows] - np.cumsum(counts) + counts)[place]]

    def price(self, rows: np.ndarray, mw: np.ndarray) -> np.ndarray:
        point, _, rise = self._locate(rows, mw)
        return self._price[point] + rise

    def area(self, rows: np.ndarray, mw: np.ndarray) -> np.ndarray:
        """$/h under the curve from 0 MW."""
        point, beyond_mw, rise = self._locate(rows, np.array([mw, np.zeros_like(mw)]))
        up_to_mw, up_to_zero = self._area_before[point] + beyond_mw * (self._price[point] + rise / 2)
        return up_to_mw - up_to_zero

"""Revenue meters: sums that run on from tick to tick until their interval is billed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_DECIMALS = 6


@dataclass(frozen=True)
class Metered:
    """Means over an interval, by unit."""

    actual_mw: dict[str, float]
    # On its way to the posted one, and with what AGC has asked for besides.
    basepoint_mw: dict[str, float]
    # How far AGC has moved it, up and down together, while it regulated.
    movement_mw: dict[str, float]
    # Those that started: after how many minutes offline, or None if that was long ago.
    started: dict[str, float | None]
    # By load series, without what could not be served.
    load_mw: list[float]


class Meters:
    """`state` is stored with the telemetry, so that a restart loses nothing."""

    def __init__(self, state: dict[str, Any]) -> None:
        self._state = state

    def add(self, actual_mw: np.ndarray, asked_mw: np.ndarray, agc_mw: np.ndarray, load_mw: np.ndarray) -> None:
        """One tick. Each has a row for each AGC cycle."""
        state = self._state
        before_mw = np.array(state.get("agc_mw", agc_mw[0]))
        amounts = {"actual": actual_mw.mean(axis=0), "asked": asked_mw.mean(axis=0), "load": load_mw.mean(axis=0)}
        amounts["movement"] = np.abs(np.diff(agc_mw, axis=0, prepend=before_mw[None])).sum(axis=0)
        sums = state.setdefault("sums", {})
        sums |= {name: (sums.get(name, 0.0) + amount).round(9).tolist() for name, amount in amounts.items()}
        state |= {"ticks": state.get("ticks", 0) + 1, "agc_mw": agc_mw[-1].round(9).tolist()}

    def note_start(self, code: str, offline_minutes: float | None) -> None:
        self._state.setdefault("started", {})[code] = offline_minutes

    def read(self, codes: list[str]) -> Metered:
        """And begin again."""
        sums, ticks = self._state.pop("sums"), self._state.pop("ticks")

        def mean(name: str, over: int = ticks) -> list[float]:
            return (np.array(sums[name]) / over).round(_DECIMALS).tolist()

        def by_unit(name: str, over: int = ticks) -> dict[str, float]:
            return dict(zip(codes, mean(name, over), strict=True))

        started = self._state.pop("started", {})
        return Metered(by_unit("actual"), by_unit("asked"), by_unit("movement", 1), started, mean("load"))

"""Figures and lists as they stand in a sentence."""

from collections.abc import Sequence

HALF_A_CENT = 0.005
_MOST_NAMED = 5


def money(dollars: float) -> str:
    return f"{'−' if round(dollars, 2) < 0 else ''}${abs(dollars):,.2f}"


def power(mw: float) -> str:
    return f"{round(mw, 1) + 0.0:,.1f} MW".replace("-", "−")


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))

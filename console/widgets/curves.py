"""Curves, daily schedules and settings in words."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from market.daily import Daily


def dollars(price: float) -> str:
    return f"{'−' if round(price, 2) < 0 else ''}${abs(price):,.2f}".removesuffix(".00")


def steps_in_words(steps: Sequence[Sequence[float | None]]) -> str:
    def step(mw: float | None, price: float | None) -> str:
        if mw is None:
            return f"{'beyond that ' * (len(steps) > 1)}{dollars(price or 0.0)}"
        return f"to {round(mw, 1):g} MW at {dollars(price or 0.0)}"

    # Lines break between steps, never inside one.
    return "; ".join(step(*pair).replace(" ", "\N{NO-BREAK SPACE}") for pair in steps)


def points_in_words(points: Sequence[Sequence[float]]) -> str:
    return ", rising to ".join(f"{dollars(price)} at {round(mw, 1):g} MW" for mw, price in points)


def daily_in_words(daily: Daily | None, write: Callable[[float], str] = "{:g}".format) -> str:
    if not isinstance(daily, Mapping):
        return "" if daily is None else write(daily)
    steps = (f"{write(value)} from {time}" for time, value in sorted(daily.items()))
    return "; ".join(step.replace(" ", "\N{NO-BREAK SPACE}") for step in steps)


def setting_in_words(value: Any) -> str:
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if not isinstance(value, tuple):
        return "None" if value is None else f"{value:,g}".replace("-", "−")
    if value and isinstance(value[0], tuple):
        return "; ".join(map(" to ".join, value)) if isinstance(value[0][0], str) else steps_in_words(value)
    return ", ".join(map(setting_in_words, value)) or "None given"

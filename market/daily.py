"""Values that follow the clock and repeat each day: one number, or `{"00:00": 50, "06:15": 80}`."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, time

from django.core.exceptions import ValidationError

Daily = float | Mapping[str, float]
EXAMPLE = "07:00 70; 22:00 40"
_STEP = re.compile(r"(\d{1,2}):(\d\d)\s+(\S+)")


def as_text(daily: Daily) -> str:
    if isinstance(daily, Mapping):
        return "; ".join(f"{clock} {number:.12g}" for clock, number in sorted(daily.items()))
    return format(daily, ".12g")


def from_text(text: str) -> Daily | None:
    text = text.replace("$", "").replace("−", "-").strip()
    if ":" not in text:
        return _number(text) if text else None
    daily = {}
    for step in re.split(r"\s*;\s*|,\s+", text.rstrip(";")):
        if not (found := _STEP.fullmatch(step)):
            raise ValidationError(f"“{step[:40]}” should be a time and a number, as in “{EXAMPLE}”.")
        if (clock := f"{found[1]:0>2}:{found[2]}") in daily:
            raise ValidationError(f"{clock} is given twice.")
        daily[clock] = _number(found[3])
    return daily


def _number(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise ValidationError(f"“{text[:40]}” is not a number.")


def value_at(daily: Daily, local_moment: datetime) -> float:
    """Each value holds until the next, and the day's last until the first of the day after."""
    if not isinstance(daily, Mapping):
        return daily
    clock = f"{local_moment:%H:%M}"
    return daily[max((text for text in daily if text <= clock), default=max(daily))]


def values_at(daily: Daily, local_moments: Sequence[datetime]) -> float | list[float]:
    return [value_at(daily, moment) for moment in local_moments] if isinstance(daily, Mapping) else daily


def all_values(daily: Daily) -> list[float]:
    return list(daily.values()) if isinstance(daily, Mapping) else [daily]


def check_daily(daily: Daily | None, every_minutes: int, what: str) -> None:
    """Refuse a time that is not `HH:MM`, or not a multiple of `every_minutes`."""
    if not isinstance(daily, Mapping):
        return
    if not daily:
        raise ValidationError(f"{what}: give at least one time and value.")
    for text in daily:
        try:
            moment = time.fromisoformat(text)
        except (TypeError, ValueError):
            moment = None
        if moment is None or f"{moment:%H:%M}" != text:
            raise ValidationError(f"{what}: {text!s:.20} is not a time of day such as 06:00.")
        if moment.minute % every_minutes:
            marks = {60: "on the hour", 15: "on the quarter hour"}.get(every_minutes, f"every {every_minutes} minutes")
            raise ValidationError(f"{what} may change only {marks}, not at {text}.")

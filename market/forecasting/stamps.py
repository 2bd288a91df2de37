"""The times in a table's rows, as UTC."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from solver.errors import CaseError
from solver.formats.tables import Row

_CLOCK = r"(?:[T ,]+(\d{1,2}):(\d\d)(?::(\d\d))? ?([AP]M)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})[/.-](\d{1,2})[/.-](\d{1,2})" + _CLOCK)
_YEAR_LAST = re.compile(r"(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d\d)" + _CLOCK)
# A column of these, as American operators post it, marks the repeated hour and dates that put the month first.
_AMERICAN_ZONE = re.compile(r"[ECMP]([SD])T")
_YEARS = range(1971, 2200)


def read_stamps(rows: Sequence[Row], column: str, zone: tzinfo, items: Sequence[str]) -> np.ndarray:
    """Seconds since 1970. Without an offset a time is in `zone`, where an item's row order tells the repeated hour."""
    texts = [row.text(column).upper() for row in rows]
    marks = [_AMERICAN_ZONE.fullmatch(row.optional_text("time_zone")) for row in rows]
    moments = _moments(dict(zip(reversed(texts), reversed(rows), strict=True)), column, all(marks))
    seconds, seen = [], set[tuple[str, datetime]]()
    for row, text, item, mark in zip(rows, texts, items, marks, strict=True):
        moment = moments[text]
        if moment.tzinfo is None:
            is_repeat = mark[1] == "S" if mark else (item, moment) in seen
            seen.add((item, moment))
            moment = moment.replace(tzinfo=zone, fold=is_repeat)
            if moment.astimezone(UTC).astimezone(zone).hour != moment.hour:
                raise row.refusal(column, f"the clocks skip {text} in {zone}; if the times are UTC, end them with Z")
        seconds.append(round(moment.timestamp()))
    return np.array(seconds, dtype=np.int64)


def _moments(first_rows: dict[str, Row], column: str, is_american: bool) -> dict[str, datetime]:
    """01/02/2024 is read in the one order that makes dates of them all, or else that keeps them together."""
    has_order = any(map(_YEAR_LAST.fullmatch, first_rows))
    readings = [{text: _parsed(text, day_first) for text in first_rows} for day_first in (False, True)[: 1 + has_order]]
    known = [{text: moment for text, moment in reading.items() if moment} for reading in readings]
    most = max(known, key=len)
    if unread := [text for text in first_rows if text not in most]:
        text = min(unread, key=lambda text: first_rows[text].line)
        raise first_rows[text].refusal(column, f"must be a time such as 2019-07-15T14:00Z, not {text!r:.40}")
    whole = sorted((reading for reading in known if len(reading) == len(most)), key=_span)
    if not is_american and whole[0] != whole[-1] and _span(whole[0]) == _span(whole[-1]):
        raise _in_doubt(first_rows, whole, column)
    return whole[0]


def _span(moments: dict[str, datetime]) -> timedelta:
    clocks = [moment.replace(tzinfo=None) for moment in moments.values()]
    return max(clocks) - min(clocks)


def _in_doubt(first_rows: dict[str, Row], readings: list[dict[str, datetime]], column: str) -> CaseError:
    text = min((t for t in first_rows if readings[0][t] != readings[1][t]), key=lambda t: first_rows[t].line)
    one, other = (f"{reading[text]:%Y-%m-%d}" for reading in readings)
    return first_rows[text].refusal(column, f"{text!r} could be {one} or {other}; write the year first")


def _parsed(text: str, day_first: bool) -> datetime | None:
    with suppress(ValueError):
        moment = _typed(text, day_first) or datetime.fromisoformat(re.sub(r" ?(UTC|GMT)$", "Z", text))
        return moment if moment.year in _YEARS else None
    return None


def _typed(text: str, day_first: bool) -> datetime | None:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day, hour, minute, second, half = found.groups()
    elif found := _YEAR_LAST.fullmatch(text):
        month, mark, day, year, hour, minute, second, half = found.groups()
        if day_first or mark == ".":
            day, month = month, day
    else:
        return None
    hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour or 0)
    midnight = datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day))  # noqa: DTZ001 (the caller knows the zone)
    if hours == 24 and minute == "00":
        return midnight + timedelta(days=1)
    return midnight.replace(hour=hours, minute=int(minute or 0), second=int(second or 0))

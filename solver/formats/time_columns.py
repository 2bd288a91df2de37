"""A column of times, read as a whole: its other rows tell the order of day and month, and the repeated hour."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import groupby, pairwise, takewhile

from solver.formats.stamps import is_repeated, is_skipped, parse_stamp, zone_written

_HOUR = timedelta(hours=1)


def read_times(
    cells: Sequence[str], zone_names: Sequence[str], items: Sequence[str], zone: tzinfo, month_first: bool | None
) -> list[datetime | str]:
    """For each row its time in UTC, or the cause for which it is refused."""
    stamps = _stamps(set(cells), month_first)
    placed = {
        (cell, name): stamp if isinstance(stamp := stamps[cell], str) else _placed(stamp[0], stamp[1] or name, zone)
        for cell, name in set(zip(cells, zone_names, strict=True))
    }
    moments = [placed[key] for key in zip(cells, zone_names, strict=True)]
    if any(isinstance(moment, datetime) and moment.tzinfo is not UTC for moment in placed.values()):
        _tell_repeated_hours(moments, items)
    return moments


def _stamps(cells: set[str], month_first: bool | None) -> dict[str, tuple[datetime, str] | str]:
    american = {cell: parse_stamp(cell, day_first=month_first is False) for cell in cells}
    others = american | {
        cell: parse_stamp(cell, day_first=True) for cell in cells if month_first is None and not cell[:4].isdigit()
    }
    month_proof = min((cell for cell in cells if american[cell] and not others[cell]), default="")
    day_proof = min((cell for cell in cells if others[cell] and not american[cell]), default="")
    stamps: dict[str, tuple[datetime, str] | str] = {}
    for cell in cells:
        one, other = american[cell], others[cell]
        if month_proof and day_proof and one != other:
            stamps[cell] = f"the column has the month first in {month_proof!r} but the day first in {day_proof!r}"
        elif one and other and one != other and not month_proof and not day_proof:
            stamps[cell] = f"{cell!r} could be {one[0]:%Y-%m-%d} or {other[0]:%Y-%m-%d}; write the year first"
        else:
            stamps[cell] = (other if day_proof else one) or f"must be a time such as 2019-07-15 14:00, not {cell!r:.40}"
    return stamps


def _placed(clock: datetime, zone_name: str, usual: tzinfo) -> datetime | str:
    """In UTC, but for a time that the clocks show twice, which stays in its own zone until it is told."""
    if clock.tzinfo:
        return clock.astimezone(UTC)
    if (zone := zone_written(zone_name, clock, usual) if zone_name else usual) is None:
        return f"unknown time zone {zone_name!r:.40}; write an offset such as -05:00"
    if is_skipped(clock, zone):
        return f"the clocks skip {clock:%Y-%m-%d %H:%M} in {zone}; if the times are UTC, end them with Z"
    moment = clock.replace(tzinfo=zone)
    return moment if is_repeated(clock, zone) else moment.astimezone(UTC)


def _tell_repeated_hours(moments: list[datetime | str], items: Sequence[str]) -> None:
    by_item = defaultdict[str, dict[int, datetime]](dict)
    for row, (moment, item) in enumerate(zip(moments, items, strict=True)):
        if isinstance(moment, datetime):
            by_item[item][row] = moment
    for by_row in by_item.values():
        rows, times, start = list(by_row), list(by_row.values()), 0
        for day, group in groupby(times, key=lambda time: None if time.tzinfo is UTC else time.date()):
            block = list(group)
            end = start + len(block)
            if day:
                folds = _folds(block, times[:start][::-1], times[end:])
                for at, (row, time) in enumerate(zip(rows[start:end], block, strict=True)):
                    moments[row] = time.replace(fold=folds[at]).astimezone(UTC) if folds else _twice(time)
            start = end


def _folds(block: list[datetime], before: list[datetime], after: list[datetime]) -> list[int] | None:
    """0 for each row in the first of the two hours, 1 in the second. `before` and `after` run away from the block."""
    earliest = min(block).astimezone(UTC)
    before, after = (side if side and abs(side[0] - earliest) <= 3 * _HOUR else [] for side in (before, after))
    sides = [side[0] > earliest for side in [before] if side] + [side[0] < earliest for side in [after] if side]
    if sides and all(sides):
        folds = _forward_folds(block[::-1], after, before)
        return folds and folds[::-1]
    return _forward_folds(block, before, after)


def _forward_folds(block: list[datetime], before: list[datetime], after: list[datetime]) -> list[int] | None:
    steps_back = [at for at, (one, other) in enumerate(pairwise(block), start=1) if other < one]
    if steps_back:
        return [int(at >= steps_back[0]) for at in range(len(block))] if len(steps_back) == 1 else None
    # Several rows may share each time, as the steps of an offer do.
    beside = before or after
    rows_per_time = len(list(takewhile(beside[0].__eq__, beside))) if beside else 1
    counts = [len(list(same)) for _, same in groupby(block)]
    if all(count == 2 * rows_per_time for count in counts):
        return ([0] * rows_per_time + [1] * rows_per_time) * len(counts)
    follows_on = before and timedelta() < block[0].astimezone(UTC) - before[0] <= _HOUR
    return [0] * len(block) if follows_on and max(counts) <= rows_per_time else None


def _twice(time: datetime) -> str:
    first, second = (time.replace(fold=fold).isoformat(timespec="minutes") for fold in (0, 1))
    return f"the clocks show {time:%H:%M} twice that day, and the rows do not tell which; write {first} or {second}"

"""One date and time as people, programs and spreadsheets write it."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_MONTH_NAMES = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE"),
    *("JULY", "AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)
_WEEKDAY = r"(?:(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*[.,]* )?"
_DAY, _YEAR = r"(?P<day>\d{1,2})(?:ST|ND|RD|TH)?", r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?:(?:T|,? (?:AT )?)(?P<hour>\d{1,2})(?=[:.]\d| ?[AP]\.?M)"
    r"(?:[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[AP])\.?M\.?)?"
    r" ?\(?(?P<zone>[A-Z]{1,5}|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?)?\)?)?"
)
_SPELLINGS = [
    re.compile(_WEEKDAY + date + _CLOCK)
    for date in (
        rf"(?P<year>\d{{4}})[/.-](?P<month>\d{{1,2}}|[A-Z]{{3}})[/.-]{_DAY}",
        rf"{_DAY}\. ?(?P<month>\d{{1,2}})\. ?{_YEAR}",
        rf"(?P<month>\d{{1,2}})(?P<either_order>[/-]){_DAY}[/-]{_YEAR}",
        rf"{_DAY}\.?[ /-]?(?P<month>[A-Z]{{3,9}})[.,]?[ /-]?{_YEAR}",
        rf"(?P<month>[A-Z]{{3,9}})\.?[ /-]{_DAY},?[ /-]{_YEAR}",
    )
]
_SERIAL = re.compile(r"\d{5}(?:[.,]\d+)?")
_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?):?(\d\d)?")
_OFFSET_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
_PREVAILING = {"E": "America/New_York", "C": "America/Chicago", "M": "America/Denver", "P": "America/Los_Angeles"}
_YEARS = range(1971, 2200)


def parse_stamp(cell: str, day_first: bool) -> tuple[datetime, str] | None:
    """The time, and the zone written after it, if any. `day_first` decides only dates such as 01/02/2024."""
    text = " ".join(cell.upper().replace("−", "-").split())
    with suppress(ValueError, OverflowError):
        moment, zone_name = _parsed(text, day_first)
        if moment.year in _YEARS:
            # A spreadsheet's fraction of a day is often a hair short of the time that it shows.
            return (moment + timedelta(seconds=0.5)).replace(microsecond=0), zone_name
    return None


def zone_written(name: str, clock: datetime, usual: tzinfo) -> tzinfo | None:
    """What an abbreviation, an offset or a zone's name means. CST is China's where `usual` is."""
    key = name.upper()
    for moment in (clock.replace(tzinfo=usual, fold=fold) for fold in (0, 1)):
        if moment.tzname() == key:
            return timezone(moment.utcoffset() or timedelta())
    if key in _OFFSET_HOURS:
        return timezone(timedelta(hours=_OFFSET_HOURS[key]))
    with suppress(ZoneInfoNotFoundError, ValueError, OSError):
        if offset := _OFFSET.fullmatch(key):
            return timezone(int(f"{offset[1]}1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))
        return ZoneInfo(_PREVAILING[key[0]] if re.fullmatch("[ECMP]P?T", key) else name)
    return None


def is_skipped(clock: datetime, zone: tzinfo) -> bool:
    return clock.replace(tzinfo=zone).astimezone(UTC).astimezone(zone).replace(tzinfo=None) != clock


def is_repeated(clock: datetime, zone: tzinfo) -> bool:
    first, second = zone.utcoffset(clock), zone.utcoffset(clock.replace(fold=1))
    return first is not None and second is not None and first > second


def _parsed(text: str, day_first: bool) -> tuple[datetime, str]:
    if _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + timedelta(days=float(text.replace(",", "."))), ""
    for spelling in _SPELLINGS:
        if found := spelling.fullmatch(text):
            parts = found.groupdict("")
            return _midnight(parts, day_first) + _time_of_day(parts), parts["zone"]
    return datetime.fromisoformat(text), ""


def _midnight(parts: dict[str, str], day_first: bool) -> datetime:
    year, month, day = int(parts["year"]), parts["month"], parts["day"]
    if day_first and "either_order" in parts:
        day, month = month, day
    if month.isalpha():
        month = next((str(number) for number, name in enumerate(_MONTH_NAMES, 1) if name.startswith(month)), "0")
    if year < 100:
        year += 2000 if year < 70 else 1900
    return datetime(year, int(month), int(day))  # noqa: DTZ001 (the caller knows the zone)


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hour, minute, second = (float(parts[name].replace(",", ".") or 0) for name in ("hour", "minute", "second"))
    if hour > (12 if parts["half"] else 24) or max(minute, second) >= 60 or (hour == 24 and minute + second):
        raise ValueError("no such time of day")
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "P")
    return timedelta(hours=hour, minutes=minute, seconds=second)

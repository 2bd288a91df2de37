"""Argument types and exit statuses that the commands share."""

import math
from argparse import ArgumentTypeError
from contextlib import suppress
from datetime import date, datetime

SOLVED, FAILED, REFUSED = 0, 1, 2
YEARS = range(1971, 2200)


def iso_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not an ISO time, such as 2020-07-15T14:00") from None


def iso_date(text: str) -> date:
    with suppress(ValueError):
        if (day := date.fromisoformat(text)).year in YEARS:
            return day
    raise ArgumentTypeError(f"{text!r} is not a date such as 2019-07-15")


def count(text: str) -> int:
    if not (number := positive_number(text)).is_integer():
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return int(number)


def positive_number(text: str) -> float:
    if not 0 < (number := _number(text)) < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a number above zero")
    return number


def share(text: str) -> float:
    """1 is refused, as whoever types it means 1%."""
    number = _number(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    if not 0 <= number < 1:
        raise ArgumentTypeError(f"{text!r} is not a share from 0 to below 1, such as 0.01 or 1%")
    return number


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan

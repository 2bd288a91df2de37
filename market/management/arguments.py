"""Argument types and exit statuses that the commands share."""

import math
from argparse import ArgumentTypeError
from datetime import datetime

SOLVED, FAILED, REFUSED = 0, 1, 2


def iso_time(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not an ISO time, such as 2020-07-15T14:00") from None


def positive_number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise ArgumentTypeError(f"{text!r} is not a number above zero")
    return number

"""Field types shared by every part of a case."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, GetPydanticSchema
from pydantic_core import core_schema

# Beyond this, double precision can no longer hold a kilowatt or a cent beside the value.
LARGEST_NUMBER = 1e10


class Item(BaseModel):
    """An immutable part of a case that refuses keys it does not know."""

    model_config = ConfigDict(frozen=True, extra="forbid")


def _number(value: Any) -> float:
    if type(value) is float and -LARGEST_NUMBER <= value <= LARGEST_NUMBER:
        return value
    if isinstance(value, bool | str) or not hasattr(value, "__float__"):
        raise ValueError(f"must be a number, not {value!r:.40}")
    if not -LARGEST_NUMBER <= value <= LARGEST_NUMBER:
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"must be a finite number, not {'NaN' if math.isnan(value) else value}")
        raise ValueError(f"must lie within ±{LARGEST_NUMBER:g}")
    return float(value)


def _series(value: Any) -> float | tuple[float, ...]:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return _number(value)
    if all(type(entry) is float and -LARGEST_NUMBER <= entry <= LARGEST_NUMBER for entry in value):
        return tuple(value)
    numbers = []
    for position, entry in enumerate(value, start=1):
        try:
            numbers.append(_number(entry))
        except ValueError as error:
            raise ValueError(f"value {position} {error}") from None
    return tuple(numbers)


def _open_series(value: Any) -> float | tuple[float | None, ...]:
    if not isinstance(value, list | tuple):
        return _series(value)
    numbers = values_of(_series([0.0 if entry is None else entry for entry in value]))
    return tuple(None if entry is None else number for entry, number in zip(value, numbers, strict=True))


def _flags(value: Any) -> bool | tuple[bool, ...]:
    entries = value if isinstance(value, list | tuple) else [value]
    if any(entry not in (0, 1) for entry in entries):
        raise ValueError(f"must be true or false, or a list of them, not {value!r:.40}")
    return tuple(map(bool, entries)) if entries is value else bool(value)


def _identifier(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise ValueError(f"must be text, not {value!r:.40}")
    text = str(value).strip()
    if not 0 < len(text) <= 100 or not text.isprintable():
        raise ValueError("must be 1 to 100 printable characters")
    return text


def _not_negative(value: Any) -> Any:
    lowest = min(filter(None, value), default=0) if isinstance(value, tuple) else value
    if lowest < 0:
        raise ValueError(f"must not be negative, but is {lowest:g}")
    return value


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError(f"must be above zero, but is {value:g}")
    return value


def _fraction(value: float) -> float:
    if not 0 < value <= 1:
        raise ValueError(f"must be above 0 and at most 1, but is {value:g}")
    return value


def require_rising(values: Sequence[float], what: str, *, strictly: bool) -> None:
    """Refuse the first place where a curve's MW or prices go the wrong way."""
    for position, (before, after) in enumerate(pairwise(values), start=2):
        if after < before:
            raise ValueError(f"{what} falls from {before:g} to {after:g} at entry {position}")
        if strictly and after == before:
            raise ValueError(f"{what} repeats {after:g} at entry {position}")


def _penalty_curve(steps: tuple[tuple[float | None, float], ...]) -> tuple[tuple[float | None, float], ...]:
    bounded_mw = [mw for mw, _ in steps if mw is not None]
    if not steps or steps[-1][0] is not None or len(bounded_mw) != len(steps) - 1:
        raise ValueError("the last step, and only that one, must have no MW limit (null)")
    require_rising(bounded_mw, "MW", strictly=True)
    require_rising([price for _, price in steps], "price", strictly=False)
    return steps


def _made_by(function: Callable[[Any], Any]) -> GetPydanticSchema:
    """Like pydantic's `PlainValidator`, but the value is written out as it is, without a call back into Python."""
    return GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(function))


Id = Annotated[str, _made_by(_identifier)]
Number = Annotated[float, _made_by(_number)]
NonNegative = Annotated[Number, AfterValidator(_not_negative)]
Positive = Annotated[Number, AfterValidator(_positive)]
Fraction = Annotated[Number, AfterValidator(_fraction)]
# One number for the whole horizon, or one for each interval.
Series = Annotated[float | tuple[float, ...], _made_by(_series)]
NonNegativeSeries = Annotated[Series, AfterValidator(_not_negative)]
# Null in an interval leaves it open.
OpenSeries = Annotated[float | tuple[float | None, ...], _made_by(_open_series)]
NonNegativeOpenSeries = Annotated[OpenSeries, AfterValidator(_not_negative)]
Flags = Annotated[bool | tuple[bool, ...], _made_by(_flags)]
# [[up to this many MW violated, $/MWh], ..., [null, $/MWh]]
PenaltyCurve = Annotated[tuple[tuple[Positive | None, Positive], ...], AfterValidator(_penalty_curve)]


def values_of(series: Series) -> tuple[float, ...]:
    return series if isinstance(series, tuple) else (series,)


def require_two_ends(item: Item, first: str, second: str) -> None:
    if (end := getattr(item, first)) == getattr(item, second):
        raise ValueError(f"{first} and {second} are both {end!r}")


def require_ordered(low_name: str, low: Series, high_name: str, high: Series) -> None:
    """Refuse a lower limit above its upper limit. Lists of unequal length are left to the case's own check."""
    if not isinstance(low, tuple) and not isinstance(high, tuple) and low <= high:
        return
    count = max(len(limit) if isinstance(limit, tuple) else 1 for limit in (low, high))
    lows, highs = (limit if isinstance(limit, tuple) else (limit,) * count for limit in (low, high))
    for interval, (below, above) in enumerate(zip(lows, highs, strict=False), start=1):
        if below > above:
            where = f" in interval {interval}" if count > 1 else ""
            raise ValueError(f"{low_name} {below:g} is above {high_name} {above:g}{where}")

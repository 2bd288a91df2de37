"""How far a feed's points can be trusted at one moment."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

from market.forecasting.series import Series
from market.models import Feed
from market.models.feed import Point

STALE_AFTER = timedelta(minutes=2)
LOST_AFTER = timedelta(minutes=5)
# The most by which a scan's time may be ahead of the market's clock.
CLOCK_TOLERANCE = timedelta(minutes=1)


@dataclass(frozen=True)
class Watched:
    """A unit or a load, and what it has reported."""

    kind: str
    code: str
    point: Point


def age(point: Point, now: datetime) -> timedelta:
    """Of its last good value."""
    return timedelta(seconds=now.timestamp() - point["good_at"]) if "good_at" in point else timedelta.max


def is_fresh(point: Point, now: datetime) -> bool:
    return age(point, now) <= STALE_AFTER


def watched(feed: Feed, unit_codes: Iterable[str], series: Series) -> list[Watched]:
    """Every unit, and every load that the system has or that has reported."""
    curves = series.forecast.load_mw
    loads = (name for name, has in zip(curves.names, curves.is_ever_nonzero, strict=True) if has or name in feed.loads)
    return [
        *(Watched("unit", code, feed.units.get(code, {})) for code in unit_codes),
        *(Watched("load", name, feed.loads.get(name, {})) for name in loads),
    ]


def heard(items: list[Watched], now: datetime) -> dict[str, tuple[int, int]]:
    """For units and for loads: how many have had a good value lately, and how many there are."""
    ages = {kind: [age(item.point, now) for item in items if item.kind == kind] for kind in ("unit", "load")}
    return {kind: (sum(each <= LOST_AFTER for each in found), len(found)) for kind, found in ages.items()}


def is_enough(items: list[Watched], now: datetime) -> bool:
    """To dispatch on: half of the units, and half of the loads."""
    return all(2 * count >= total for count, total in heard(items, now).values())

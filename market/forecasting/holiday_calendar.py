"""A country's public holidays."""

import re
from datetime import date
from functools import cache
from importlib.resources import files

from solver.errors import CaseError

NO_HOLIDAYS = "none"
_DEFAULT_COUNTRY = "US"
# Most businesses work through these, so they count as only a part of a day off.
_MINOR = {"US": ("Martin Luther King", "Washington", "Presidents", "Juneteenth", "Columbus", "Veterans")}
_MINOR_SHARE = 0.3


def country_of(timezone: str) -> str:
    """That of an IANA zone. UTC, a fixed offset and an alias such as US/Eastern name none, and take the default."""
    lines = files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8").splitlines()
    return next((line[:2] for line in lines if line.split("\t")[2:3] == [timezone]), _DEFAULT_COUNTRY)


def checked_region(region: str) -> str:
    """A country such as `US`, a part of one such as `US-NY`, or `none`."""
    region = NO_HOLIDAYS if region.strip().casefold() == NO_HOLIDAYS else region.strip().upper()
    holidays_in(region, date.min.year)
    return region


@cache
def holidays_in(region: str, year: int) -> dict[date, tuple[str, float]]:
    """Each one's name, and how much of a day off it is."""
    if region == NO_HOLIDAYS:
        return {}
    import holidays

    country, _, part = region.partition("-")
    try:
        found = holidays.country_holidays(country, subdiv=part or None, years=year, language="en_US")
    except (NotImplementedError, TypeError):
        raise CaseError(
            f"holidays: none are known for {region!r:.40}; give a code such as US or US-NY, or none"
        ) from None
    names = {day: re.sub(r" \(.*?\)", "", name) for day, name in found.items()}
    minor = _MINOR.get(country, ())
    return {day: (name, _MINOR_SHARE if name.startswith(minor) else 1.0) for day, name in names.items()}

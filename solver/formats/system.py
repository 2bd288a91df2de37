"""A System: a grid and its fleet, with the time series that drive it."""

from dataclasses import dataclass

import pandas as pd

from solver.case import Case


@dataclass(frozen=True)
class Profiles:
    """Values over time. Each table has a UTC index of period starts; a value holds until the next row."""

    # By zone. A zone's load is spread over its buses in proportion to their load in the system's case.
    load_mw: pd.DataFrame
    # By resource, for those whose limits follow the weather.
    max_mw: pd.DataFrame
    min_mw: pd.DataFrame
    # By reserve requirement.
    reserve_mw: pd.DataFrame


@dataclass(frozen=True)
class System:
    # One interval, with nameplate limits and each bus's nominal load.
    case: Case
    timezone: str
    # What was expected the day before, and what came. None where the source has no time series.
    forecast: Profiles | None = None
    actual: Profiles | None = None

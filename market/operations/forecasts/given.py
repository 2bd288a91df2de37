"""What a model is given beside the market's own metered load: older history, weather, and whose holidays to keep."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Self

import pandas as pd
from django.core.exceptions import ValidationError

from market.feed.history import load_history
from market.forecasting import documents
from market.forecasting.holiday_calendar import checked_region, country_of
from market.forecasting.hours import hourly
from market.forecasting.load_files import read_load
from market.forecasting.model import Inputs
from market.forecasting.series import Series
from market.forecasting.weather import Weather
from market.forecasting.weather_files import read_weather, with_weights
from market.models import Workspace
from market.operations import store
from solver import CaseError
from solver.case.refusals import suggestion
from solver.formats import zone_named
from solver.formats.books import Book, read_book
from solver.formats.names import name_key


@dataclass(frozen=True)
class Upload:
    name: str
    content: bytes

    def book(self) -> Book:
        return read_book(self.content, self.name)


@dataclass(frozen=True)
class Given:
    region: str
    # Hourly, by zone. Where it has an hour, it stands in for the metered one.
    history_mw: pd.DataFrame | None = None
    weather: Weather | None = None
    # What was assumed in reading the files.
    notices: tuple[str, ...] = ()

    def inputs(self, workspace: Workspace, series: Series, until: datetime) -> Inputs:
        load_mw = load_history(workspace, series, until)
        if self.history_mw is not None:
            load_mw = self.history_mw.combine_first(load_mw).sort_index()[series.zones]
        return Inputs(load_mw, workspace.timezone, self.region, self.weather, "The load history")

    def packed(self) -> bytes:
        history = None if self.history_mw is None else documents.of_table(self.history_mw)
        return store.pack([self.region, history, self.weather and documents.of_weather(self.weather), self.notices])

    @classmethod
    def of(cls, data: bytes | memoryview) -> Self:
        region, history, weather, notices = store.unpack(data)
        history_mw = documents.to_table(history) if history else None
        return cls(region, history_mw, documents.to_weather(weather) if weather else None, tuple(notices))


@contextmanager
def refusals() -> Iterator[None]:
    """A file that is refused, as a form shows it."""
    try:
        yield
    except CaseError as error:
        raise ValidationError(str(error) if str(error).endswith("?") else f"{error}.") from None


def read_given(
    workspace: Workspace,
    series: Series,
    history: Upload | None = None,
    weather: Upload | None = None,
    weights: Upload | None = None,
    holidays: str = "",
) -> Given:
    """Raises CaseError. Load after the market's time is dropped here, so that it is never stored."""
    if weights and not weather:
        raise CaseError(f"{weights.name}: station weights need a weather file")
    zone, region = zone_named(workspace.timezone), checked_region(holidays or country_of(workspace.timezone))
    history_mw, stations, notices = None, None, list[str]()
    if history:
        load_mw, notices = read_load(history.book(), zone)
        history_mw = hourly(_by_zone(load_mw, series, history.name), zone, workspace.reached)
        if history_mw.empty:
            raise CaseError(f"{history.name}: has no load before {workspace.local(workspace.reached):%Y-%m-%d %H:%M}")
    if weather:
        stations, assumed = read_weather(weather.book(), zone)
        notices += assumed
        if weights:
            stations, assumed = with_weights(stations, weights.book(), series.zones)
            notices += assumed
    return Given(region, history_mw, stations, tuple(notices))


def _by_zone(load_mw: pd.DataFrame, series: Series, source: str) -> pd.DataFrame:
    """Under the system's own names. Only a zone that has no load may be left out."""
    known = {name_key(name): name for name in series.zones}
    for name in load_mw:
        if name_key(name) not in known:
            raise CaseError(f"{source}: {name!r:.100} is no zone of this system{suggestion(name, series.zones)}")
    load_mw = load_mw.rename(columns=lambda name: name if name in series.zones else known[name_key(name)])
    for name in load_mw.columns[load_mw.columns.duplicated()]:
        raise CaseError(f"{source}: zone {name!r} appears more than once")
    for name in (name for name in series.zones if name not in load_mw and name in series.zones_with_load):
        raise CaseError(f"{source}: has no load for zone {name!r}")
    return load_mw.reindex(columns=series.zones, fill_value=0.0)

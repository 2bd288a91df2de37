"""Tables, weather and models as plain data and back, so that what is stored is never code."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from market.forecasting.hours import index_of, seconds_of
from market.forecasting.model import Fit, Model
from market.forecasting.weather import Weather

Document = dict[str, Any]
_FITS = ("calendar_fits", "weather_fits")
_HOURS = ("first_hour", "last_hour")


def of_table(table: pd.DataFrame) -> Document:
    return {"seconds": seconds_of(table.index).tolist(), "names": list(table), "values": table.to_numpy().tolist()}


def to_table(document: Document) -> pd.DataFrame:
    values = np.array(document["values"], dtype=float).reshape(-1, len(document["names"]))
    return pd.DataFrame(values, index_of(document["seconds"]), document["names"])


def of_weather(weather: Weather) -> Document:
    return {"stations": {name: of_table(rows) for name, rows in weather.stations.items()}, "weights": weather.weights}


def to_weather(document: Document) -> Weather:
    return Weather({name: to_table(rows) for name, rows in document["stations"].items()}, document["weights"])


def of_model(model: Model) -> Document:
    document = asdict(model)
    for name in _FITS:
        document[name] = {zone: {k: v.tolist() for k, v in fit.items()} for zone, fit in document[name].items()}
    return document | {name: document[name].isoformat() for name in _HOURS}


def to_model(document: Document) -> Model:
    fields = document | {name: pd.Timestamp(document[name]) for name in _HOURS}
    for name in _FITS:
        fields[name] = {zone: Fit(**{k: np.array(v) for k, v in fit.items()}) for zone, fit in document[name].items()}
    return Model(**fields)

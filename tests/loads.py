"""Made-up load and weather whose future can be worked out, and a market with three weeks of load behind it."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from market.models import LoadModel
from market.operations.forecasts.given import Upload
from market.operations.forecasts.jobs import request_training
from market.operations.forecasts.publishing import publish
from tests.markets import LiveMarket, small_grid

NEW_YORK = "America/New_York"
PAST_HOURS = 21 * 24


def hours_from(first, days):
    return pd.date_range(datetime.fromisoformat(first).replace(tzinfo=UTC), periods=days * 24, freq="h")


def daily_mw(hours):
    """1,000 MW, swinging by 200 with the New York clock, and a fifth less at weekends."""
    local = hours.tz_convert(NEW_YORK)
    swing = 1000 - 200 * np.cos(2 * np.pi * local.hour.to_numpy() / 24)
    return pd.Series(swing * np.where(local.day_of_week >= 5, 0.8, 1.0), hours)


def warm_days_c(hours, seed):
    """Each day is anywhere from 20 to 32 °C, so that no day tells of the next."""
    return pd.Series(np.repeat(np.random.default_rng(seed).uniform(20, 32, len(hours) // 24), 24), hours)


def as_csv(heading, **columns):
    return pd.DataFrame(columns).to_csv(index_label=heading, date_format="%Y-%m-%dT%H:%MZ")


def upload(name, heading, **columns):
    return Upload(name, as_csv(heading, **columns).encode())


def seasoned_market(folder):
    """The small grid. Its load has been 100 and 200 MW for three weeks, and the east's becomes 260 two hours from now.

    The supplied forecast knows of that step. A model that does not peek cannot.
    """

    def change(document):
        document["start"] = (datetime.fromisoformat(document["start"]) - timedelta(hours=PAST_HOURS)).isoformat()
        document["intervals"] = [60] * (PAST_HOURS + 3)
        document["buses"][1]["load_mw"] = [200] * (PAST_HOURS + 2) + [260]

    market = LiveMarket(small_grid(folder, change))
    market.advance()
    return market


def trained(market, **files):
    request_training(market.account("staff"), market.workspace, **files)
    market.advance()
    return LoadModel.objects.filter(workspace=market.workspace).latest("pk")


def published(market, **files):
    publish(market.account("staff"), model := trained(market, **files))
    market.advance()
    return model

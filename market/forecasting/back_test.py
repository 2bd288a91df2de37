"""Past days forecast as they would have been, each from what was known at 05:00 on the day before."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from market.forecasting.accuracy import Score, score, system_mw
from market.forecasting.hours import DAY, DAYS_AHEAD, cut_off, day_start, hourly, lead_days
from market.forecasting.model import Inputs, predict, train
from solver.errors import CaseError

# A model is trained at the first cut-off of each stretch, and serves the whole of it.
STRETCH_DAYS = 28


@dataclass(frozen=True)
class BackTest:
    # For the day ahead.
    by_zone: dict[str, Score]
    # For the sum of the zones. Lead day 1 is the day ahead.
    by_lead_day: dict[int, Score]
    # Hourly, by zone.
    day_ahead_mw: pd.DataFrame
    actual_mw: pd.DataFrame


def back_test(inputs: Inputs, first: date, last: date) -> BackTest:
    return scored(inputs, [replayed(inputs, days) for days in stretches(first, last)], last)


def stretches(first: date, last: date) -> list[list[date]]:
    days = [first + number * DAY for number in range((last - first).days + 1)]
    return [days[at : at + STRETCH_DAYS] for at in range(0, len(days), STRETCH_DAYS)]


def replayed(inputs: Inputs, days: list[date]) -> pd.DataFrame:
    """MW by zone, under an index of lead day and hour."""
    zone, parts = inputs.zone, []
    model = train(inputs, cut_off(days[0], zone))
    for day in days:
        load_mw = predict(model, inputs, cut_off(day, zone), day_start(day + DAYS_AHEAD * DAY, zone)).load_mw
        load_mw = load_mw[load_mw.index >= day_start(day, zone)]
        leads = lead_days(load_mw.index, day - DAY, zone)
        parts.append(load_mw.set_axis(pd.MultiIndex.from_arrays([leads, load_mw.index])))
    return pd.concat(parts)


def scored(inputs: Inputs, replays: list[pd.DataFrame], last: date) -> BackTest:
    """Against the load as given, faulty readings and all, up to the end of `last`."""
    actual_mw = hourly(inputs.load_mw, inputs.zone, day_start(last + DAY, inputs.zone))
    leads = {lead: rows.droplevel(0) for lead, rows in pd.concat(replays).groupby(level=0)}
    by_zone = {name: found for name in actual_mw if (found := score(leads[1][name], actual_mw[name]))}
    by_lead = {int(n): found for n, mw in leads.items() if (found := score(system_mw(mw), system_mw(actual_mw)))}
    if 1 not in by_lead:
        raise CaseError(f"{inputs.source}: has no hour with load for every zone in the days to be tested")
    return BackTest(by_zone, by_lead, leads[1], actual_mw.reindex(leads[1].index))

import csv
import json
from argparse import ArgumentParser
from dataclasses import asdict
from datetime import UTC, date, datetime
from typing import Any
from zoneinfo import available_timezones

import pandas as pd

from market.forecasting.accuracy import Score
from market.forecasting.back_test import back_test
from market.forecasting.five_minute import five_minute
from market.forecasting.holiday_calendar import checked_region, country_of
from market.forecasting.hours import DAY, DAYS_AHEAD, HOUR, cut_off, day_start
from market.forecasting.load_files import read_load
from market.forecasting.model import Inputs, predict, train
from market.forecasting.weather_files import read_weather, with_weights
from market.management.arguments import YEARS, iso_date, iso_time
from market.management.base import MarketCommand
from solver import CaseError
from solver.case.refusals import suggestion
from solver.formats import zone_named
from solver.formats.books import open_book


class Command(MarketCommand):
    help = "Forecast each zone's load as CSV, from the load up to 05:00 on the day before. Needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("--history", required=True, metavar="FILE", help="load by zone, hourly or finer; CSV, gzipped CSV or .xlsx")
        add("--weather", metavar="FILE", help="observed over the history, and forecast for the days ahead")
        add("--weights", metavar="FILE", help="rows of zone, station and weight; without it stations count alike")
        add("--timezone", required=True, metavar="TZ", help="of the local day, such as America/New_York")
        add("--holidays", metavar="CODE", help="such as US, US-NY or none; by default the time zone's country")
        what = parser.add_mutually_exclusive_group(required=True)
        what.add_argument("--day", type=iso_date, metavar="DATE", help="the local day to forecast")
        what.add_argument(
            "--back-test", type=iso_date, nargs=2, metavar=("FROM", "TO"), help="measure on these past days"
        )
        add("--days", type=int, choices=range(1, DAYS_AHEAD + 1), metavar="N", help="so many days from --day, up to 7")
        add("--five-minute", action="store_true", help="5-minute values instead of hourly ones")
        add("--as-of", type=iso_time, metavar="TIME", help="for real time: use the load up to this time instead")
        add("--total", action="store_true", help="add a column with the sum of the zones")
        add("--json", action="store_true", help="print a back-test as JSON")

    def handle(self, *args: Any, **options: Any) -> None:
        is_test = bool(options["back_test"])
        for name in ("days", "five_minute", "as_of", "total") if is_test else ("json",):
            if options[name]:
                raise CaseError(f"--{name.replace('_', '-')}: goes with {'--day' if is_test else '--back-test'}")
        if options["weights"] and not options["weather"]:
            raise CaseError("--weights: goes with --weather")
        inputs = self._inputs(options)
        if is_test:
            self._back_test(inputs, *options["back_test"])
        else:
            self._forecast(inputs, options)

    def _inputs(self, options: dict[str, Any]) -> Inputs:
        timezone, weather = options["timezone"], None
        try:
            zone = zone_named(timezone)
        except (KeyError, ValueError, OSError):
            hint = suggestion(timezone, sorted(available_timezones()))
            raise CaseError(f"--timezone: unknown zone {timezone!r:.100}{hint}") from None
        region = checked_region(options["holidays"] or country_of(timezone))
        load_mw, notices = read_load(open_book(options["history"]), zone)
        if options["weather"]:
            weather, assumed = read_weather(open_book(options["weather"]), zone)
            notices += assumed
            if options["weights"]:
                weather, assumed = with_weights(weather, open_book(options["weights"]), list(load_mw))
                notices += assumed
        for notice in notices:
            self._note(notice)
        return Inputs(load_mw, timezone, region, weather, options["history"])

    def _forecast(self, inputs: Inputs, options: dict[str, Any]) -> None:
        day, zone = options["day"], inputs.zone
        start, end = day_start(day, zone), day_start(day + (options["days"] or 1) * DAY, zone)
        until = cut_off(day, zone)
        if as_of := options["as_of"]:
            until = as_of.replace(tzinfo=as_of.tzinfo or zone).astimezone(UTC) if as_of.year in YEARS else end
            if until >= end:
                raise CaseError("--as-of: must be before the end of the last day to forecast")
        # The curve's last hour needs those after it to bend rightly.
        found = predict(train(inputs, until), inputs, until, end + 3 * HOUR)
        load_mw, has_weather = found.load_mw, _within(found.has_weather, start, end)
        if (known_until := load_mw.index[0]) < until - HOUR:
            self._note(f"{inputs.source}: the load ends {(until - known_until) / HOUR:.0f} hours before it might.")
        if inputs.weather and not has_weather.all():
            self._note(
                f"{options['weather']}: {(~has_weather).sum()} of {len(has_weather)} hours are forecast without "
                "weather in some zone. It must cover them, and some days of the history."
            )
        if options["five_minute"]:
            self._write("interval_beginning_utc", five_minute(load_mw, inputs, until), max(start, until), end, options)
        else:
            self._write("hour_beginning_utc", load_mw, start, end, options)

    def _write(self, heading: str, load_mw: pd.DataFrame, start: datetime, end: datetime, options: dict) -> None:
        load_mw, writer = _within(load_mw, start, end), csv.writer(self.stdout, lineterminator="\n")
        writer.writerow([heading, *load_mw, *["total"] * options["total"]])
        for moment, row in zip(load_mw.index, load_mw.to_numpy().round(3) + 0.0, strict=True):
            values = [*row, *[row.sum()] * options["total"]]
            writer.writerow([f"{moment:%Y-%m-%dT%H:%MZ}", *(f"{mw:.3f}" for mw in values)])

    def _back_test(self, inputs: Inputs, first: date, last: date) -> None:
        if last < first:
            raise CaseError(f"--back-test: {last} is before {first}")
        if day_start(last, inputs.zone) > (ends := inputs.load_mw.index[-1]):
            raise CaseError(f"--back-test: {inputs.source} ends on {ends.astimezone(inputs.zone):%Y-%m-%d}")
        found = back_test(inputs, first, last)
        if self.as_json:
            scores = {"system": found.by_lead_day[1], "by_zone": found.by_zone, "by_lead_day": found.by_lead_day}
            self.stdout.write(json.dumps(scores, default=asdict))
            return
        weather = "with the weather as given" if inputs.weather else "without weather"
        self.stdout.write(f"{first} to {last}, {weather}, from the load up to 05:00 on the day before.")
        self._scores("Day ahead", [*found.by_zone.items(), ("All zones", found.by_lead_day[1])])
        self._scores("All zones", [(f"Lead day {lead}", score) for lead, score in found.by_lead_day.items()])

    def _scores(self, title: str, rows: list[tuple[str, Score]]) -> None:
        width = max(12, *(len(name) for name, _ in rows))
        self.stdout.write(f"\n{title:<{width}}  MAPE, %  Bias, MW   Hours")
        for name, score in rows:
            self.stdout.write(f"{name:<{width}}  {score.mape_pct:7.2f}  {score.bias_mw:8.1f}  {score.hours:6}")

    def _note(self, notice: str) -> None:
        self.stderr.write(f"Note: {notice}", style_func=str)


def _within(table: Any, start: datetime, end: datetime) -> Any:
    return table[(table.index >= start) & (table.index < end)]

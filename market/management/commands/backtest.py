import json
import sys
from argparse import ArgumentParser
from datetime import UTC, date, datetime, time, timedelta
from time import perf_counter
from typing import Any, get_args

from django.core.management import CommandError
from rich.console import Console
from rich.progress import track

from market.cluster.work import each_answer
from market.management.arguments import FAILED, count, iso_date, positive_number
from market.management.base import MarketCommand
from market.operations.systems import Source
from market.operations.worker import WorkerError
from market.simulation.back_test import simulated_day, total_of
from solver import CaseError
from solver.case.case import Rules
from solver.formats import zone_named
from solver.formats.sources import RTS_GMLC

_MOST_DAYS = 366
_ROW = "{:<12}{:>16}{:>8}{:>15}{:>17}{:>13}{:>15}"


class Command(MarketCommand):
    help = "Simulate many days, each by itself from midnight. With a broker, Celery workers share them."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--system", default=RTS_GMLC, help="rts-gmlc (the default) or a path")
        parser.add_argument("--start", type=iso_date, required=True, metavar="DATE", help="the first day")
        parser.add_argument("--days", type=count, required=True)
        parser.add_argument("--hours", type=positive_number, help="only so much of each day")
        parser.add_argument("--rules", choices=get_args(Rules), help="instead of the system's own")
        parser.add_argument("--seed", type=int, default=0, help="of the plant's noise")
        self.add_json_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        began, source = perf_counter(), Source(options["system"], options["rules"])
        if not 0 <= options["seed"] < 2**63:
            raise CaseError("--seed: must be a whole number, zero or more")
        periods = _periods(source, options["start"], options["days"], options["hours"])
        system = source.location, source.rules, source.fingerprint
        answers = each_answer(simulated_day, [(*system, *period, options["seed"]) for period in periods.values()])
        progress = Console(stderr=True)
        try:
            shown = track(
                answers, "Days", len(periods), console=progress, transient=True, disable=not progress.is_terminal
            )
            days = dict(zip(periods, shown, strict=True))
        except WorkerError as error:
            raise CommandError(str(error)) from None
        total = total_of(list(days.values()))
        if self.as_json:
            self.stdout.write(json.dumps({"days": days, "total": total, "seconds": round(perf_counter() - began, 2)}))
        else:
            heads = "Day", "Cost, $", "Starts", "Unserved, MWh", "Overloaded, min", "Failed runs", "Median, $/MWh"
            self.stdout.write("\n".join([_ROW.format(*heads), *map(_line, [*days, "Total"], [*days.values(), total])]))
        if total["runs"]["failed"]:
            sys.exit(FAILED)


def _periods(source: Source, first: date, days: int, hours: float | None) -> dict[str, tuple[datetime, datetime]]:
    if days > _MOST_DAYS or (hours or 0) > 24:
        raise CaseError(f"give at most {_MOST_DAYS} --days of at most 24 --hours")
    zone, periods = zone_named(source.system.timezone), {}
    for day in (first + timedelta(days=number) for number in range(days)):
        start, end = (datetime.combine(day + timedelta(days=more), time(), zone).astimezone(UTC) for more in (0, 1))
        if hours:
            end = min(end, start + timedelta(minutes=max(round(hours * 60), 1)))
        source.require_series(start, end, str(day))
        periods[str(day)] = start, end
    return periods


def _line(label: str, day: dict[str, Any]) -> str:
    median = f"{day['zone_lmp']['median']:,.2f}" if "zone_lmp" in day else ""
    amounts = f"{day['cost']:,.2f}", day["starts"], f"{day['shortage_mwh']:,.1f}", f"{day['violation_minutes']:g}"
    return _ROW.format(label, *amounts, day["runs"]["failed"], median).rstrip()

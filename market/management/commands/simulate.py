import json
import sys
from argparse import ArgumentParser
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from time import perf_counter
from typing import Any, get_args

from django.core.management import CommandError
from rich.console import Console
from rich.progress import track

from market.management.arguments import FAILED, iso_time, positive_number
from market.management.base import MarketCommand
from market.management.database import scratch_database
from market.memory import quieten_collector
from market.models import Run, Workspace
from market.operations import store
from market.operations.horizons import RTD_MINUTES
from market.operations.systems import Source, create_workspace
from market.operations.worker import Worker
from market.simulation.loop import ClosedLoop
from market.simulation.summary import settled_days, summarise
from market.simulation.trips import MOST_A_DAY, Trips, shortages
from solver import CaseError
from solver.case.case import Rules
from solver.formats import zone_named
from solver.formats.sources import RTS_GMLC

_MOST_HOURS = 366 * 24


class Command(MarketCommand):
    help = "Run market and plant in a closed loop, as fast as they go, in a temporary database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--system", default=RTS_GMLC, help="rts-gmlc (the default) or a path")
        parser.add_argument("--start", type=iso_time, required=True, help="without an offset, in the system's zone")
        parser.add_argument("--hours", type=positive_number, required=True)
        parser.add_argument("--rules", choices=get_args(Rules), help="instead of the system's own")
        parser.add_argument("--seed", type=int, default=0, help="of the plant's noise, and of trips")
        parser.add_argument("--trips", type=positive_number, metavar="N", help="random unit trips a day, on average")
        parser.add_argument("--save", type=Path, metavar="FOLDER", help="write every run's save case there")
        parser.add_argument(
            "--settle",
            choices=("metered", "dispatched"),
            help="settle each day: by the meters, or as if every dispatch were followed exactly",
        )
        self.add_json_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        began = perf_counter()
        if not 0 <= options["seed"] < 2**63:
            raise CaseError("--seed: must be a whole number, zero or more")
        if (options["trips"] or 0) > MOST_A_DAY:
            raise CaseError(f"--trips: at most {MOST_A_DAY} a day")
        quieten_collector()
        with closing(Worker()) as worker:
            source = Source(options["system"], options["rules"])
            start, end = _period(source, options["start"], options["hours"])
            if folder := options["save"]:
                try:
                    folder.mkdir(parents=True, exist_ok=True)
                except OSError as error:
                    raise CommandError(f"{folder}: cannot be written: {error.strerror}") from None
            with scratch_database():
                workspace = create_workspace(source, start, "simulation", Workspace.Kind.STUDY, options["seed"])
                as_dispatched = options["settle"] == "dispatched" if options["settle"] else None
                loop, step, progress = (
                    ClosedLoop(workspace, source.series, worker, as_dispatched=as_dispatched),
                    timedelta(minutes=RTD_MINUTES),
                    Console(stderr=True),
                )
                trips = Trips(loop, options["trips"]) if options["trips"] else None
                steps = range(1, -((start - end) // step) + 1)
                for count in track(
                    steps, "Simulating", console=progress, transient=True, disable=not progress.is_terminal
                ):
                    (trips or loop).run_until(min(start + count * step, end))
                summary = summarise(workspace)
                if trips:
                    summary |= {"trips": trips.made, "shortages": shortages(workspace)}
                if options["settle"]:
                    summary["settlement"] = settled_days(workspace)
                for run in Run.objects.filter(workspace=workspace, stored__isnull=False) if folder else ():
                    store.load(run).write(folder / store.file_name(run))
        summary["seconds"] = round(perf_counter() - began, 2)
        self.stdout.write(json.dumps(summary) if self.as_json else _readable(summary))
        if summary["runs"]["failed"]:
            sys.exit(FAILED)


def _period(source: Source, start: datetime, hours: float) -> tuple[datetime, datetime]:
    zone = zone_named(source.system.timezone)
    if start.second or start.microsecond or not 1900 <= start.year <= 9000:
        raise CaseError(f"--start: {start.isoformat()} must be a whole minute between the years 1900 and 9000")
    if hours > _MOST_HOURS:
        raise CaseError(f"--hours: at most {_MOST_HOURS}")
    start = (start if start.tzinfo else start.replace(tzinfo=zone)).astimezone(UTC)
    end = start + timedelta(minutes=max(round(hours * 60), 1))
    source.require_series(start, end, "--start and --hours")
    return start, end


def _readable(summary: dict[str, Any]) -> str:
    runs, prices = summary["runs"], summary["zone_lmp"]
    lines = {
        "Runs": f"{runs['rtd']} RTD, {runs['rtc']} RTC, {runs['scuc']} day-ahead and SRE; {runs['failed']} failed",
        "Cost": f"${summary['cost']:,.2f}, with {summary['starts']} starts",
        "Shortage": f"{summary['shortage_mwh']:,.3f} MWh",
        "Overloads": f"{summary['violation_minutes']:g} minutes",
        "Zone prices": "${lowest:,.2f} to ${highest:,.2f}/MWh, median ${median:,.2f}".format(**prices),
        "Metered": f"{summary['load_mwh']:,.1f} MWh of load, {summary['generation_mwh']:,.1f} MWh generated",
        "Scheduled": f"{summary['loss_mwh']:,.1f} MWh of losses, {summary['net_import_mwh']:,.1f} MWh of net imports",
        "Control error": f"{summary['control_error_mwh']:,.3f} MWh",
        "Took": f"{summary['seconds']:g} s",
    }
    said = [f"{label:<15}{text}" for label, text in lines.items()]
    for title, name, key in (("Trips", "trips", "lost_mw"), ("Shortages", "shortages", "shortage_mw")):
        if name in summary:
            said += ["", title, *([_spell(each, each[key]) for each in summary[name]] or ["  None"])]
    for day, parts in summary.get("settlement", {}).items():
        for title, name in (("Paid to", "paid"), ("Energy charges less payments", "rents")):
            said += ["", f"{title}, {day}", *(f"  {key:<32}{dollars:>16,.2f}" for key, dollars in parts[name].items())]
    return "\n".join(said)


def _spell(spell: dict[str, Any], mw: float) -> str:
    start, end = (f"{datetime.fromisoformat(spell[name]):%d %b %H:%M}" for name in ("start", "end"))
    return f"  {start} to {end}{mw:>10,.1f} MW  {spell.get('unit', '')}".rstrip()

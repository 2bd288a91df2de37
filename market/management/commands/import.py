import json
import shlex
from argparse import ArgumentParser
from pathlib import Path
from typing import Any, get_args

from django.core.management import CommandError
from pydantic_core import to_jsonable_python

import solver
from market.management.base import MarketCommand
from market.operations.overlay import with_overlay
from market.systems import shelf
from market.systems.preview import Point, Preview, preview_of
from solver.case.case import Rules
from solver.formats import read_system


class Command(MarketCommand):
    help = "Check a system, show what it holds, and keep it for the console's Systems page. Needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", help="a workbook, a folder or zip of CSV files, or a case file")
        parser.add_argument("--profiles", nargs="+", default=[], metavar="FILE", help="tables of load, wind and solar")
        parser.add_argument("--rules", choices=get_args(Rules), help="instead of the system's own")
        parser.add_argument("--timezone", help="such as America/New_York, instead of the system's own")
        parser.add_argument("--check", action="store_true", help="keep nothing")
        self.add_json_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        read = read_system(options["file"], options["profiles"], options["timezone"])
        system, folder = with_overlay(read, options["rules"]).whole(), None
        preview = preview_of(system, solver.solve)
        if not options["check"]:
            try:
                folder = str(shelf.keep(system, preview, Path(options["file"]).resolve().name, "command line").folder)
            except OSError as error:
                raise CommandError(f"BASEPOINT_HOME cannot be written: {error.strerror}") from None
        if self.as_json:
            document = {name: value for name, value in to_jsonable_python(preview).items() if name != "points"}
            self.stdout.write(json.dumps({"status": "ok", "folder": folder} | document))
            return
        self.stdout.write(_readable(preview))
        if folder:
            self.stdout.write(f"\nIt is on the Systems page. Or run it:  basepoint demo --system {shlex.quote(folder)}")


def _readable(preview: Preview) -> str:
    def at(point: Point) -> str:
        return f"{point.load_mw:,.1f} MW of load, {point.capacity_mw:,.1f} MW of capacity at {point.at:%Y-%m-%d %H:%M}"

    trial, span = preview.trial, preview.span
    lines = [
        ("System", f"{preview.name}, under the {preview.rules} rules, in {preview.timezone}"),
        ("Holds", ", ".join(f"{name.replace('_', ' ')}: {count:,}" for name, count in preview.counts.items() if count)),
        ("Installed", ", ".join(f"{kind} {mw:,.1f} MW" for kind, mw in preview.installed_mw.items())),
        ("Profiles", f"{span[0]:%Y-%m-%d %H:%M} to {span[1]:%Y-%m-%d %H:%M}" if span else "none"),
        ("Peak", at(preview.peak)),
        ("Tightest", at(preview.tightest)),
        ("Trial", f"{trial.status}: {trial.error or f'${trial.cost:,.2f}'}"),
        ("  Dispatch of", f"{trial.minutes:g} minutes from {trial.start:%Y-%m-%d %H:%M}"),
    ]
    if trial.lowest_lmp is not None:
        lines.append(("  Prices", f"${trial.lowest_lmp:,.2f} to ${trial.highest_lmp:,.2f}/MWh"))
    lines += [("  Binding", name) for name in trial.binding]
    lines += [("  Violated", f"{name}, by {mw:,.1f} MW") for name, mw in trial.violations_mw.items()]
    lines += [("  Notice", notice) for notice in trial.notices]
    lines += [("Assumed", sentence) for sentence in preview.assumptions]
    return "\n".join(f"{label:<15}{text}" for label, text in lines)

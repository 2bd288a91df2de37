from argparse import ArgumentParser
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from django.core.management import CommandError

from market.management.arguments import iso_time, positive_number
from market.management.base import MarketCommand
from market.operations.overlay import with_overlay
from market.systems import exports
from solver import CaseError
from solver.case.case import Rules
from solver.formats import read_system, zone_named
from solver.formats.books import write_workbook, write_zip
from solver.formats.grid_tables import tables_of
from solver.formats.grid_tables.writer import Rows

_WRITERS = {".xlsx": write_workbook, ".zip": write_zip}


class Command(MarketCommand):
    help = "Write any system as tables that every command reads. Needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("system", metavar="SYSTEM", help="rts-gmlc or a path")
        parser.add_argument(
            "out", type=Path, metavar="OUT", help="an .xlsx or .zip file, or a new folder for CSV files"
        )
        parser.add_argument("--rules", choices=get_args(Rules), help="instead of the system's own")
        parser.add_argument("--start", type=iso_time, help="where the profiles begin; without an offset, in its zone")
        parser.add_argument("--hours", type=positive_number, help="how much of the profiles")
        parser.add_argument("--no-overlay", action="store_true", help="RTS-GMLC as published, which `solve` reads")

    def handle(self, *args: Any, **options: Any) -> None:
        out = options["out"]
        if out.suffix.lower() in (".xls", ".csv", ".json", ".ods", ".m"):
            raise CaseError(f"{out}: give an .xlsx or .zip file, or a folder")
        if out.resolve() == Path(options["system"]).resolve():
            raise CaseError(f"{out}: is the system itself; give another name")
        if out.is_dir() and any(out.glob("*.csv")):
            raise CaseError(f"{out}: has CSV files already, which would be read with the new ones; give a new folder")
        system = read_system(options["system"])
        system = replace(system, is_rts_gmlc=False) if options["no_overlay"] else system
        system = with_overlay(system, options["rules"]).whole()
        window = exports.window_of(system, options["start"], options["hours"])
        exports.check_size(tables := tables_of(system, window), as_workbook=out.suffix.lower() == ".xlsx")
        _write(tables, out)
        self.stdout.write(f"Wrote {len(tables)} tables to {out}: {', '.join(tables)}.")
        if window:
            first, last = (f"{moment.astimezone(zone_named(system.timezone)):%Y-%m-%d %H:%M}" for moment in window)
            self.stdout.write(f"The profiles are cut to {first} until {last}; --start and --hours choose that.")


def _write(tables: dict[str, Rows], out: Path) -> None:
    try:
        if writer := _WRITERS.get(out.suffix.lower()):
            out.write_bytes(writer(tables))
        else:
            exports.write_folder(tables, out)
    except OSError as error:
        raise CommandError(f"{out}: cannot be written: {error.strerror}") from None

import os
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any, get_args

import solver
from market.management.arguments import FAILED, REFUSED, SOLVED, iso_time, positive_number, share
from market.management.base import MarketCommand
from market.management.summaries import print_result
from solver import Case, CaseError, SaveCase
from solver.case import RunKind
from solver.case.case import Rules


class Command(MarketCommand):
    help = "Solve native cases, MATPOWER or pglib-uc files, tables, or an RTS-GMLC folder. Needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE")
        parser.add_argument(
            "--run",
            choices=get_args(RunKind),
            help="dispatch only (rtd), or commit too; default rtd, for pglib-uc scuc",
        )
        parser.add_argument("--gap", type=share, help="stop a search at this proven gap, such as 0.001")
        parser.add_argument(
            "--time-limit", type=positive_number, metavar="SECONDS", help="or after this long, with the best found"
        )
        parser.add_argument("--rules", choices=get_args(Rules), help="instead of the file's own")
        parser.add_argument("--save", metavar="OUT", help="write the save case; for several files, a folder")
        parser.add_argument("--start", type=iso_time, help="for a system with time series: where the horizon begins")
        parser.add_argument(
            "--intervals", type=positive_number, nargs="+", metavar="MINUTES", help="likewise: its grid"
        )
        self.add_json_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        self._written: set[Path] = set()
        statuses = {self._solve(file, options) for file in options["files"]}
        if status := REFUSED if REFUSED in statuses else max(statuses):
            sys.exit(status)

    def _solve(self, file: str, options: dict[str, Any]) -> int:
        try:
            case = solver.read_case(file, start=options["start"], intervals=options["intervals"])
            try:
                case = _as_asked(case, options)
                result = solver.solve(case, options["run"])
            except CaseError as error:
                raise CaseError(f"{file}: {error}") from None
        except CaseError as error:
            self.refuse(error)
            return REFUSED
        if self.as_json:
            self.stdout.write(result.to_json())
        else:
            print_result(self.console, file, result)
        if options["save"] and not self._save(SaveCase(case, result), file, options["save"], options["files"]):
            return FAILED
        return FAILED if result.status == "failed" else SOLVED

    def _save(self, saved: SaveCase, file: str, wanted: str, files: list[str]) -> bool:
        out = Path(wanted)
        if len(files) > 1 or out.is_dir() or wanted.endswith(("/", os.sep)):
            folder, stem, copy = out, Path(file).stem, 1
            out = folder / f"{stem}.save.json"
            while out in self._written:
                copy += 1
                out = folder / f"{stem}-{copy}.save.json"
        self._written.add(out)
        try:
            if any(out.resolve() == Path(name).resolve() for name in files):
                raise OSError(0, "it is one of the files being solved")
            saved.write(out)
        except OSError as error:
            self.stderr.write(f"{out}: cannot be written: {error.strerror}")
            return False
        return True


def _as_asked(case: Case, options: dict[str, Any]) -> Case:
    """The flags go into the case, so that its save case says how it was solved."""
    changes = {"rules": options["rules"]} if options["rules"] else {}
    effort = {"mip_gap": options["gap"], "time_limit_seconds": options["time_limit"]}
    if given := {name: value for name, value in effort.items() if value is not None}:
        changes["settings"] = case.settings.model_dump(exclude_unset=True) | given
    return case.replace(**changes) if changes else case

import os
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any, get_args

import solver
from market.management.arguments import FAILED, REFUSED, SOLVED, iso_time, positive_number
from market.management.base import MarketCommand
from market.management.summaries import print_result
from solver import CaseError, SaveCase
from solver.case import RunKind
from solver.case.case import Rules


class Command(MarketCommand):
    help = "Solve native cases, MATPOWER files or an RTS-GMLC folder. Needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("files", nargs="+", metavar="FILE")
        parser.add_argument(
            "--run", choices=get_args(RunKind), default="rtd", help="dispatch only (rtd), or commit too"
        )
        parser.add_argument("--rules", choices=get_args(Rules), help="instead of the file's own")
        parser.add_argument("--save", metavar="OUT", help="write the save case; for several files, a folder")
        parser.add_argument("--start", type=iso_time, help="for a folder with time series: where the horizon begins")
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
                case = case.replace(rules=options["rules"]) if options["rules"] else case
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

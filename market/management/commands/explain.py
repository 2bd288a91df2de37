import json
from argparse import ArgumentParser
from dataclasses import asdict
from textwrap import fill
from typing import Any

import solver
from market.management.base import MarketCommand
from solver import CaseError
from solver.case.refusals import suggestion
from solver.explain.basepoint import why_basepoint
from solver.explain.solved import Solved, cell
from solver.explain.words import money, power
from solver.save_case import require_sound

_WIDTH = 100


class Command(MarketCommand):
    help = "Say why a bus has its price, or a resource its basepoint, in a save case. Needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("savecase", metavar="SAVECASE")
        about = parser.add_mutually_exclusive_group(required=True)
        about.add_argument("--bus", metavar="B")
        about.add_argument("--resource", metavar="R")
        parser.add_argument("--interval", type=int, default=1, metavar="N", help="counted from 1; the first by default")
        self.add_json_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        saved, interval = solver.read_save_case(options["savecase"]), options["interval"] - 1
        try:
            if saved.result.status != "failed":
                require_sound(saved)
            if options["bus"] is None:
                self._basepoint(Solved(saved), options["resource"], interval)
            else:
                self._price(saved, options["bus"], interval)
        except CaseError as error:
            raise CaseError(f"{options['savecase']}: {error}") from None

    def _price(self, saved: solver.SaveCase, bus: str, interval: int) -> None:
        found = solver.explain_price(saved, bus, interval)
        if self.as_json:
            movers = {
                "marginal": [mover.resource for mover in found.marginal],
                "shares": list(map(asdict, found.marginal)),
            }
            self.stdout.write(json.dumps(asdict(found) | movers))
            return
        rows = [*((part.label, part.value) for part in found.parts), (f"LMP at bus {bus}, per MWh", found.lmp)]
        width = max(len(label) for label, _ in rows)
        self.stdout.write("\n".join(f"{label:<{width}}  {money(value):>12}" for label, value in rows))
        self._write(found.sentences)

    def _basepoint(self, run: Solved, resource: str, interval: int) -> None:
        run.check_interval(interval)
        if resource not in run.resources:
            raise CaseError(f"resource: unknown resource {resource!r:.100}{suggestion(resource, run.resources)}")
        mw, sentences = cell(run.result.basepoint_mw, resource, interval), why_basepoint(run, resource, interval)
        if self.as_json:
            self.stdout.write(json.dumps({"basepoint_mw": mw, "sentences": sentences}))
        else:
            self.stdout.write(f"Basepoint of {resource}: {power(mw)}")
            self._write(sentences)

    def _write(self, sentences: list[str]) -> None:
        self.stdout.write("".join(f"\n{fill(sentence, _WIDTH)}" for sentence in sentences))

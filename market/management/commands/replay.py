import json
import sys
from argparse import ArgumentParser
from typing import Any

import solver
from market.management.arguments import FAILED
from market.management.base import MarketCommand
from solver import CaseError, Replay

_MOST_PRINTED = 20


class Command(MarketCommand):
    help = "Solve a save case again, with its commitment held, and report any differences. Needs no database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("savecase", metavar="SAVECASE")
        parser.add_argument("--recommit", action="store_true", help="also commit afresh, and report that apart")
        self.add_json_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        saved = solver.read_save_case(options["savecase"])
        try:
            held = solver.replay(saved)
        except CaseError as error:
            raise CaseError(f"{options['savecase']}: {error}") from None
        afresh = solver.replay(saved, recommit=True) if options["recommit"] else None
        if self.as_json:
            self.stdout.write(json.dumps(_document(held) | ({"recommitted": _document(afresh)} if afresh else {})))
        else:
            self._print(options["savecase"], held)
            if afresh:
                self._print("Committed afresh", afresh)
        if held.result.status == "failed":
            sys.exit(FAILED)

    def _print(self, title: str, replay: Replay) -> None:
        verdict = "identical" if replay.identical else f"differences: {len(replay.differences)}"
        outcome = f"failed: {replay.result.error}" if replay.result.error else f"cost ${replay.result.cost:,.2f}"
        self.stdout.write(f"{title}: {verdict} ({outcome})")
        for difference in replay.differences[:_MOST_PRINTED]:
            self.stdout.write(f"  {difference}")
        if len(replay.differences) > _MOST_PRINTED:
            self.stdout.write("  The rest are in --json.")


def _document(replay: Replay) -> dict[str, Any]:
    result = replay.result
    return {
        "identical": replay.identical,
        "differences": replay.differences,
        "status": result.status,
        "verified": result.verified,
        "cost": result.cost,
    }

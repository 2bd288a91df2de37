import json
from argparse import ArgumentParser
from typing import Any

from market.management.base import MarketCommand
from market.upkeep.databases import reporting_errors, require_current
from market.upkeep.retention import MOST_DAYS, prune
from solver import CaseError

_WORDS = {"sign_ins": "expired sign-ins", "sign_in_links": "expired sign-in links", "networks": "unused networks"}


class Command(MarketCommand):
    help = "Delete old runs, but for those named, reviewed or corrected. The market can run meanwhile."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--keep-days", type=int, required=True, metavar="N", help="whole days of market time, besides today"
        )
        parser.add_argument("--dry-run", action="store_true", help="count, and delete nothing")
        self.add_json_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        if not 1 <= options["keep_days"] <= MOST_DAYS:
            raise CaseError(f"--keep-days: must be from 1 to {MOST_DAYS}")
        with reporting_errors("pruning stopped"):
            require_current()
            deleted = prune(options["keep_days"], dry_run=options["dry_run"])
        if self.as_json:
            self.stdout.write(json.dumps(deleted))
            return
        self.stdout.write("Would delete:" if options["dry_run"] else "Deleted:")
        for name, count in deleted.items():
            self.stdout.write(f"{count:>11,} {_WORDS.get(name, name.replace('_', ' '))}")

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from market.management.base import MarketCommand
from market.upkeep.backups import back_up
from market.upkeep.databases import reporting_errors


class Command(MarketCommand):
    help = "Copy the database, imported systems, drills and the secret key to one file. The market can run meanwhile."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="a zip, which must not exist yet")

    def handle(self, *args: Any, **options: Any) -> None:
        with reporting_errors(f"{(path := options['file'])} was not written"):
            outside = back_up(path)
        self.stdout.write(f"Wrote {path}, {path.stat().st_size / 1e6:,.1f} MB.")
        for source in outside:
            self.stdout.write(f"A market reads {source}, which is not in the backup. Keep a copy of that too.")

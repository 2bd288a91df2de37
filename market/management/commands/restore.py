from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from market.cluster.leadership import MarketRunning
from market.management.base import MarketCommand
from market.models import Token
from market.upkeep.backups import restore
from market.upkeep.databases import described, reporting_errors
from solver import CaseError


class Command(MarketCommand):
    help = "Put a backup in place, on SQLite or PostgreSQL, whichever it was made on. The market must be stopped."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help="made by `basepoint backup`")
        parser.add_argument("--replace", action="store_true", help="lose the data that is there now")

    def handle(self, *args: Any, **options: Any) -> None:
        try:
            with reporting_errors("nothing was restored"):
                manifest, outside = restore(options["file"], replace=options["replace"])
        except MarketRunning:
            raise CaseError(f"a market is running on {described()}; stop it first") from None
        self.stdout.write(f"Restored the backup of {manifest.made_at:%d %b %Y %H:%M %Z} to {described()}.")
        if valid := sum(token.state == "valid" for token in Token.objects.select_related("account__user")):
            self.stdout.write(f"Valid tokens: {valid}. Revoke again any that was revoked after the backup was made.")
        for source in (source for source in outside if not Path(source).exists()):
            self.stdout.write(f"A market reads {source}, which is missing. Put it back before that market runs.")

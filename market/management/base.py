"""What the market's commands have in common."""

import json
import os
import sys
from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand
from rich.console import Console

from market.home import KEY_VARIABLE
from market.management.arguments import REFUSED
from solver import CaseError
from solver.formats.problems import CaseErrors


class MarketCommand(BaseCommand):
    """Prints for people or, with `--json`, for programs. Refused input exits with status 2."""

    requires_system_checks: list[str] = []
    suppressed_base_arguments = {
        "--force-color",
        "--no-color",
        "--pythonpath",
        "--settings",
        "--traceback",
        "--verbosity",
        "--version",
    }

    def add_json_argument(self, parser: ArgumentParser) -> None:
        parser.add_argument("--json", action="store_true", help="print JSON, and nothing else, on standard output")

    def execute(self, *args: Any, **options: Any) -> None:
        self.as_json = options.get("json", False)
        # Names come from users' files, so nothing in them may be read as markup.
        self.console = Console(file=options.get("stdout") or sys.stdout, markup=False, emoji=False, highlight=False)
        try:
            super().execute(*args, **options)
        except CaseError as error:
            self.refuse(error)
            sys.exit(REFUSED)

    def refuse(self, error: CaseError) -> None:
        if self.as_json:
            errors = {"errors": error.messages} if isinstance(error, CaseErrors) else {}
            self.stdout.write(json.dumps({"status": "refused", "error": str(error)} | errors))
        else:
            self.stderr.write(f"Refused: {error}")


def require_shared_key() -> None:
    """Each machine would otherwise make its own, and refuse the others' sign-ins and jobs."""
    if not os.environ.get(KEY_VARIABLE):
        raise CaseError(f"{KEY_VARIABLE} must be set, to the same long random text on every machine")

import json
from argparse import ArgumentParser
from contextlib import closing
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError

from market.management.base import MarketCommand
from market.management.database import scratch_database
from market.models import Session, Workspace
from market.operations.worker import Worker
from market.simulation.loop import ClosedLoop
from market.training import debrief
from market.training.drills import read_drill
from market.training.sessions import staged
from solver import CaseError


class Command(MarketCommand):
    help = "Check a drill's file, and play it with no action taken, in a temporary database."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument("--check", action="store_true", help="check it, with every name in it, and stop")
        self.add_json_argument(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        drill = read_drill(path := options["file"])
        with scratch_database():
            try:
                source, start = drill.open()
                workspace = staged(drill, source, start, "drill", Workspace.Kind.BASELINE)
            except (CaseError, ValidationError) as error:
                raise CaseError(f"{path}: {getattr(error, 'message', error)}") from None
            if options["check"]:
                self.stdout.write(drill.model_dump_json() if self.as_json else f"{path}: “{drill.name}” can be played.")
                return
            with closing(Worker()) as worker:
                ClosedLoop(workspace, source.series, worker, worker).run_until(end := workspace.clock_market_time)
            measured = debrief.measures(workspace, start, end)
            entries = debrief.timeline(Session(workspace=workspace, begins_at=start), end)
        events = [f"{workspace.local(entry.at):%H:%M}  {entry.kind:<9}{entry.words}" for entry in entries]
        if self.as_json:
            self.stdout.write(json.dumps(measured | {"timeline": events}))
            return
        figures = (f"{label}: {measured[name]:,.{n}f} {unit}" for name, (label, unit, n) in debrief.MEASURES.items())
        self.stdout.write("\n".join([*events, "", *figures]))

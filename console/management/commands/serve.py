from argparse import ArgumentParser
from contextlib import nullcontext
from typing import Any, get_args

from django.conf import settings

from console import serving
from market.clock import FASTEST_SPEED, wall_now
from market.feed.opening import open_fed
from market.management.arguments import YEARS, iso_time, positive_number
from market.management.base import MarketCommand, require_shared_key
from market.management.database import setting_up
from market.models import Workspace
from market.operations.systems import Source, source_of
from market.operations.worker import prepare_workers
from solver import CaseError
from solver.case.case import Rules

WEB, SCHEDULER = "web", "scheduler"
_OF_A_SYSTEM = ("rules", "fresh", "start", "speed")


class Command(MarketCommand):
    help = "Run a market on the wall clock from an EMS's feed, with its console and API."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--system", help="rts-gmlc or a path; by default, the market that is live carries on")
        parser.add_argument("--rules", choices=get_args(Rules), help="instead of the system's own")
        parser.add_argument("--fresh", action="store_true", help="start the market anew; the old one is kept aside")
        parser.add_argument("--start", type=iso_time, help="for a rehearsal: a new market's time, instead of now")
        parser.add_argument("--speed", type=positive_number, help="for a rehearsal: times wall time")
        parser.add_argument("--only", choices=(WEB, SCHEDULER), help="be one part of a market on many machines")
        parser.add_argument("--host", default=serving.LOOPBACK, help="to listen on; default %(default)s")
        parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 for any that is free")

    def handle(self, *args: Any, **options: Any) -> None:
        if options["system"] is None and (stray := next((name for name in _OF_A_SYSTEM if options[name]), None)):
            raise CaseError(f"--{stray}: needs --system")
        if (options["speed"] or 0) > FASTEST_SPEED:
            raise CaseError(f"--speed: at most {FASTEST_SPEED:g}")
        if settings.BASEPOINT_BROKER_URL or settings.DATABASES["default"]["ENGINE"].endswith("postgresql"):
            require_shared_key()
        prepare_workers()
        source = Source(options["system"], options["rules"]) if options["system"] is not None else None
        is_web = options["only"] != SCHEDULER
        with serving.listen(options["host"], options["port"]) if is_web else nullcontext() as listener:
            with setting_up():
                self._describe(self._open(source, options) if source else _live(is_needed=not options["only"]))
            if listener:
                host, port = listener.getsockname()[:2]
                address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
                if settings.BASEPOINT_URL:
                    self.stdout.write(f"Listening at {address}.")
                    address = settings.BASEPOINT_URL
                self.stdout.write(f"The console is at {address}/ and the API at {address}/api/v1/docs")
            self.stdout.write("Press Ctrl-C to stop.")
            self.stdout.flush()
            serving.run(listener, [] if options["only"] == WEB else serving.duties())

    def _describe(self, workspace: Workspace | None) -> None:
        if workspace is None:
            self.stdout.write("No market is live yet. One begins when any process is started with --system.")
            return
        plant = "the feed" if workspace.is_fed else "a simulated plant, as the demo left it"
        now = workspace.local(workspace.clock.due() if workspace.is_fed else workspace.reached)
        self.stdout.write(
            f"{workspace.name} runs from {plant}, under the {workspace.rules} rules. It is {now:%d %b %Y %H:%M %Z}."
        )
        if workspace.is_fed and (workspace.speed, workspace.clock_market_time) != (1, workspace.clock_wall_time):
            self.stdout.write(f"It is a REHEARSAL at {workspace.speed:g}× wall time. --fresh starts on the wall clock.")

    def _open(self, source: Source, options: dict[str, Any]) -> Workspace:
        if (start := options["start"]) and start.year not in YEARS:
            raise CaseError(f"--start: must be in the years {YEARS[0]} to {YEARS[-1]}")
        began = wall_now()
        workspace = open_fed(source, fresh=options["fresh"], start=start, speed=options["speed"] or 1.0)
        if (start or options["speed"]) and workspace.clock_wall_time < began:
            self.stdout.write("This market was opened before and keeps its clock; --start and --speed need --fresh.")
        return workspace


def _live(*, is_needed: bool) -> Workspace | None:
    if workspace := Workspace.live():
        source_of(workspace)
    elif is_needed:
        raise CaseError("no market is live yet, so give --system")
    return workspace

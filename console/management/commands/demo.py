import json
from argparse import ArgumentParser
from contextlib import ExitStack, suppress
from typing import Any, get_args

from django.conf import settings
from django.core.management import CommandError
from django.urls import reverse

from console import serving
from market.clock import FASTEST_SPEED
from market.cluster.leadership import MarketRunning, sole_scheduler
from market.management.arguments import positive_number
from market.management.base import MarketCommand
from market.management.database import setting_up
from market.models import Workspace
from market.operations.accounts import issue_demo_links, move_demo_participant
from market.operations.changes import changing
from market.operations.clocks import anchor
from market.operations.own_systems import opening
from market.operations.systems import Source, open_live, source_of
from market.operations.worker import prepare_workers
from solver import CaseError
from solver.case.case import Rules
from solver.formats.sources import RTS_GMLC

HOST = serving.LOOPBACK
DEFAULT_SPEED = 20.0
_LAST_ASKED = "demo.json"


class Command(MarketCommand):
    help = "Run a market, a simulated plant and the console on this computer. A restart carries on where it stopped."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="default 8000; 0 for any that is free")
        parser.add_argument(
            "--system", help="rts-gmlc or a path; by default the one chosen in the console, or rts-gmlc"
        )
        parser.add_argument("--rules", choices=get_args(Rules), help="instead of the system's own")
        parser.add_argument("--speed", type=positive_number, help=f"times wall time; {DEFAULT_SPEED:g} at first")
        parser.add_argument("--fresh", action="store_true", help="start the market anew; the old one is kept aside")

    def handle(self, *args: Any, **options: Any) -> None:
        if (options["speed"] or 0) > FASTEST_SPEED:
            raise CaseError(f"--speed: at most {FASTEST_SPEED:g}")
        prepare_workers()
        source = Source(options["system"], options["rules"]) if options["system"] is not None else None
        with ExitStack() as stack:
            try:
                with setting_up(), sole_scheduler():
                    listener = stack.enter_context(serving.listen(HOST, options["port"]))
                    workspace = self._open(source, options["rules"], options["speed"], options["fresh"])
                    self._print_links(workspace, listener.getsockname()[1])
            except MarketRunning:
                home = settings.BASEPOINT_HOME
                raise CommandError(
                    f"a market is already running on {home}; stop it, or set another BASEPOINT_HOME"
                ) from None
            serving.run(listener, serving.duties(move_demo_participant))

    def _open(self, source: Source | None, rules: str | None, speed: float | None, fresh: bool) -> Workspace:
        if not fresh and (fed := Workspace.live()) and fed.is_fed:
            raise CaseError(
                f"{fed.name} is live here, on an EMS's feed; set another BASEPOINT_HOME, or shelve it with --fresh"
            )
        asked = [source.fingerprint if source else None, rules]
        if not fresh and (workspace := _chosen_in_console(asked)):
            is_new = False
            try:
                source_of(workspace)
            except CaseError as error:
                raise CaseError(f"{error}; give another --system, or --fresh") from None
            self.stdout.write(f"{workspace.name} was made live in the console. --fresh starts anew without it.")
        else:
            source = source or Source(RTS_GMLC, rules)
            start, history = opening(source)
            workspace, is_new = open_live(source, start - history, fresh=fresh)
            (settings.BASEPOINT_HOME / _LAST_ASKED).write_text(json.dumps({"asked": asked, "opened": workspace.pk}))
        with changing(workspace):
            if is_new:
                anchor(workspace, start, speed=speed or DEFAULT_SPEED)
            else:
                anchor(workspace, workspace.reached, speed=speed)
        state = "starts at" if is_new else "carries on, paused, from" if workspace.paused else "carries on from"
        self.stdout.write(
            f"{workspace.name} {state} {workspace.local(workspace.clock_market_time):%d %b %Y %H:%M %Z}, "
            f"at {workspace.speed:g}× wall time under the {workspace.rules} rules. Data: {settings.BASEPOINT_HOME}"
        )
        return workspace

    def _print_links(self, workspace: Workspace, port: int) -> None:
        self.stdout.write("\nSign in with one of these links. They last a day, or until the demo is started again.\n\n")
        for account, secret in issue_demo_links(workspace).items():
            self.stdout.write(
                f"  {account.get_role_display():<14}http://{HOST}:{port}{reverse('sign-in-link', args=[secret])}"
            )
        self.stdout.write("\nPress Ctrl-C to stop.")
        self.stdout.flush()


def _chosen_in_console(asked: list[str | None]) -> Workspace | None:
    """The live market, if the console put it in place of the demo's own, and the command asks for nothing new."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        last = json.loads((settings.BASEPOINT_HOME / _LAST_ASKED).read_text())
        if asked in (last["asked"], [None, None]):
            return Workspace.objects.filter(kind=Workspace.Kind.LIVE).exclude(pk=last["opened"]).first()
    return None

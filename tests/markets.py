"""A small live market for tests of the market and the console.

In small_grid.json the east takes 120 MW over the lines, which is all that one may carry after losing the other. So
wind makes 40 MW, coal about 180 at $20 in the west, and gas about 80 at $45 in the east. The turbine is offline.

In small_nyiso.json nothing is congested. Nuclear makes its 90 MW, coal its 260, and gas the last 80 at $45. Two 40 MW
turbines are offline.

In small_ercot.json a non-competitive line takes 200 MW of $20 coal east. Gas makes the other 100, and its offer of
$300 is capped at $70. Coal carries 10 MW of regulation, and gas 30 of RRS and 20 of Non-Spin. The turbine is offline.
"""

import json
from concurrent.futures import Future
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

from django.apps import apps
from django.contrib.auth.models import User
from django.core.management.color import no_style
from django.db import connection, transaction

import solver
from market.models import Account, Alarm, Branch, Participant, Role, Run, Telemetry, Unit
from market.operations import store
from market.operations.postings import latest_posting
from market.operations.systems import Source, open_live
from market.operations.worker import WorkerError, solve_with_progress
from market.simulation.loop import ClosedLoop
from solver import Case

SMALL_GRID = Path(__file__).parent / "small_grid.json"
SMALL_NYISO = Path(__file__).parent / "small_nyiso.json"
SMALL_ERCOT = Path(__file__).parent / "small_ercot.json"
START = datetime(2026, 7, 1, 18, tzinfo=UTC)


def small_grid(folder, change, original=SMALL_GRID):
    """A changed copy of the small grid's file."""
    document = json.loads(original.read_text())
    change(document)
    (folder / "grid.json").write_text(json.dumps(document))
    return folder / "grid.json"


@lru_cache(maxsize=512)
def _solved(document, kind):
    """A run is a pure function of its case, and most tests begin with the same ones."""
    return solver.solve(Case.from_dict(json.loads(document)), kind)


class InlineWorker:
    """Solves in this process. Kinds of run named in `failing` end as if the solver had died."""

    def __init__(self):
        self.failing, self.progress = set(), None

    def submit(self, timeout_seconds, function, *arguments):
        answer = Future()
        if function not in (solver.solve, solve_with_progress):
            answer.set_result(function(*arguments))
        elif arguments[1] in self.failing:
            answer.set_exception(WorkerError("the solver process died"))
        else:
            answer.set_result(_solved(json.dumps(arguments[0].to_dict()), arguments[1]))
        return answer

    def close(self):
        """It has no process to end."""

    def abort(self, answer):
        answer.set_exception(WorkerError("the solver process died"))


class LiveMarket:
    def __init__(self, path=SMALL_GRID, worker=None, background=None, start=START, day_ahead=None):
        self.source, self.worker = Source(str(path)), worker or InlineWorker()
        self.workspace, _ = open_live(self.source, start)
        self.loop = ClosedLoop(self.workspace, self.source.series, self.worker, background, day_ahead)

    def advance(self, minutes=0):
        """Run for so many minutes, and make the runs that are then due."""
        self.workspace.refresh_from_db()
        self.loop.run_until(self.workspace.reached + timedelta(minutes=minutes))
        self.loop.scheduler.run_due()

    def account(self, role, owning=()):
        participant = None
        if role == Role.PARTICIPANT:
            code = "-".join(owning) or "nobody"
            participant, _ = Participant.objects.get_or_create(code=code, name=f"Owner of {code}")
            Unit.objects.filter(code__in=owning).update(participant=participant)
        user, _ = User.objects.get_or_create(username="-".join([role, *owning]))
        return Account.objects.get_or_create(user=user, role=role, participant=participant)[0]

    def unit(self, code):
        return Unit.objects.get(workspace=self.workspace, code=code)

    def branch(self, code):
        return Branch.objects.get(workspace=self.workspace, code=code)

    def posted(self, name="basepoint_mw"):
        return store.unpack(latest_posting(self.workspace).values)[name]

    def output_mw(self):
        return {code: unit["mw"] for code, unit in Telemetry.objects.get(workspace=self.workspace).units.items()}

    def runs(self, kind):
        return list(Run.objects.filter(workspace=self.workspace, kind=kind).order_by("pk"))

    def last_saved(self, kind="rtd"):
        return store.load(self.runs(kind)[-1])

    def standing_alarms(self):
        return sorted(
            Alarm.objects.open().filter(workspace=self.workspace, returned_at=None).values_list("title", flat=True)
        )


_rows_after_first_dispatch = {}


def dispatched_market(path):
    """Hundreds of tests begin just after the first dispatch, so its rows are kept and put back."""
    with transaction.atomic(), connection.cursor() as cursor:
        if path in _rows_after_first_dispatch:
            for table, rows in _rows_after_first_dispatch[path].items():
                cursor.executemany(f"INSERT INTO {table} VALUES ({', '.join(['%s'] * len(rows[0]))})", rows)
            # On PostgreSQL, a test that commits sets the counters of keys back as it ends.
            for statement in connection.ops.sequence_reset_sql(no_style(), apps.get_app_config("market").get_models()):
                cursor.execute(statement)
            return LiveMarket(path)
        live = LiveMarket(path)
        live.advance()
        tables = [name for name in connection.introspection.table_names() if name.startswith("market_")]
        found = {table: cursor.execute(f"SELECT * FROM {table}").fetchall() for table in tables}
        _rows_after_first_dispatch[path] = {table: rows for table, rows in found.items() if rows}
        return live

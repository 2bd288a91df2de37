"""Training sessions on the small systems."""

from market.access import acting_in
from market.operations.systems import series_of
from market.simulation.loop import ClosedLoop
from market.training.sessions import fork_run
from tests.markets import SMALL_GRID, InlineWorker, LiveMarket

DRILL = f"""
name = "Gas trips"
system = "{SMALL_GRID.as_posix()}"
rules = "plain"
start = 2026-07-01T14:10:00
minutes = 15
history_minutes = 5
seed = 7
briefing = "Keep the east supplied."

[[events]]
kind = "unit_trip"
after_minutes = 2
unit = "gas"

[[objectives]]
text = "Acknowledge at once"
measure = "acknowledge_minutes"
at_most = 2

[[objectives]]
text = "Tell the next shift"
action = "note"
by_minute = 5

[[objectives]]
text = "Stay calm"
"""


class Played(LiveMarket):
    """A session's workspace, driven like the live one."""

    def __init__(self, workspace):
        self.workspace, self.worker = workspace, InlineWorker()
        self.loop = ClosedLoop(workspace, series_of(workspace), self.worker, self.worker)

    def account(self, role, owning=()):
        return acting_in(super().account(role, owning), self.workspace)


def forked(market, run=None):
    return Played(fork_run(market.account("trainer"), run or market.runs("rtd")[-1], name="Fork").workspace)

"""The closed loop: the scheduler runs the market, the plant follows it, and its telemetry feeds the next run."""

from datetime import datetime, timedelta

from market.clock import TICK
from market.forecasting.series import Series
from market.models import Outage, Posting, Reading, Telemetry, Unit, Workspace
from market.operations.changes import changing
from market.operations.clocks import anchor
from market.operations.loop import MarketLoop
from market.operations.procedures import procedures_of
from market.operations.scheduler import Scheduler
from market.operations.worker import AnyWorker
from market.settlement.billing import Billing
from market.settlement.meters import Meters
from market.simulation import lfc, neighbours
from market.simulation.orders import Dispatcher
from market.simulation.plant import Plant
from market.training import faults

# A market further behind its clock than this lets the clock slip, rather than racing to catch up later.
_MOST_LAG = timedelta(minutes=5)


class ClosedLoop(MarketLoop):
    def __init__(
        self,
        workspace: Workspace,
        series: Series,
        worker: AnyWorker,
        background: AnyWorker | None = None,
        day_ahead: AnyWorker | None = None,
        *,
        as_dispatched: bool | None = None,
    ) -> None:
        """A live market is billed by its meters. Another is billed only if `as_dispatched` says how."""
        if workspace.is_fed:
            raise ValueError(f"{workspace.name} is fed by an EMS, so no plant may be simulated for it")
        units = list(Unit.objects.filter(workspace=workspace).order_by("pk"))
        self._plant, self._dispatcher = Plant(units, series, workspace.seed), Dispatcher(workspace, units, series)
        is_billed = workspace.kind == Workspace.Kind.LIVE or as_dispatched is not None
        billing = Billing(workspace, series, self._plant.codes, bool(as_dispatched)) if is_billed else None
        super().__init__(Scheduler(workspace, series, worker, background, day_ahead), series, billing)
        telemetry = Telemetry.objects.get(workspace=workspace)
        if not telemetry.load_mw:
            self._plant.scan(telemetry, workspace.reached)
            telemetry.save()

    def run_until(self, end: datetime) -> None:
        """As fast as it goes, whatever the clock says. It needs a scheduler without a background worker."""
        while self.workspace.reached < end:
            self.scheduler.run_due()
            self.tick()

    def keep_up(self) -> bool:
        workspace = self.workspace
        workspace.reread()
        self._serve()
        # A clock set ahead of the market is a wish for history, which is made as fast as it goes.
        if workspace.reached >= workspace.clock_market_time and workspace.clock.due() > workspace.reached + _MOST_LAG:
            with changing(workspace):
                anchor(workspace, workspace.clock.now())
        if workspace.has_ended or workspace.clock.due() < workspace.reached + TICK or self.scheduler.must_wait():
            return False
        self.tick()
        return True

    def _measure(
        self, telemetry: Telemetry, posting: Posting | None, outages: list[Outage], meters: Meters | None
    ) -> Reading:
        orders = self._dispatcher.orders(posting, telemetry, outages)
        reading = self._plant.tick(telemetry, orders, self.workspace.reached, meters)
        if procedures_of(self.workspace).is_sced:
            lfc.control(self.workspace, telemetry, reading, posting)
        return reading

    def _after_minute(self) -> None:
        workspace = self.workspace
        if workspace.is_session:
            faults.strike_due(workspace)
        if workspace.has_ended:
            anchor(workspace, workspace.reached, paused=True)
        neighbours.check_out(workspace)

"""Billing as the market runs: an interval ends on each five minutes and with each posting."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

from django.db import DatabaseError, transaction

from market.forecasting.series import Series
from market.models import Alarm, Posting, Telemetry, Workspace
from market.operations.alarms import Condition, reconcile
from market.operations.horizons import RTD_MINUTES
from market.settlement.intervals import record_interval
from market.settlement.meters import Meters

logger = logging.getLogger(__name__)


class Billing:
    """`unit_codes` are in the plant's order. `as_dispatched` leaves the meters unread."""

    def __init__(self, workspace: Workspace, series: Series, unit_codes: list[str], as_dispatched: bool) -> None:
        self._workspace, self._series, self._codes, self._as_dispatched = workspace, series, unit_codes, as_dispatched

    @contextmanager
    def metering(self, telemetry: Telemetry, posting: Posting | None) -> Iterator[Meters | None]:
        """Around one tick, which moves the workspace's time on. Nothing is billed before there is a price."""
        if posting is None:
            yield None
            return
        workspace, state = self._workspace, telemetry.plant_state.setdefault("meters", {})
        if state.get("posting", posting.pk) != posting.pk:
            self._close(state, Posting.objects.select_related("run", "source").get(pk=state["posting"]))
        state.setdefault("since", workspace.reached.timestamp())
        state["posting"] = posting.pk
        yield Meters(state)
        if workspace.reached == workspace.floor(workspace.reached, RTD_MINUTES):
            self._close(state, posting)

    def _close(self, state: dict[str, Any], posting: Posting) -> None:
        metered, start = Meters(state).read(self._codes), datetime.fromtimestamp(state.pop("since"), UTC)
        del state["posting"]
        posting.workspace = workspace = self._workspace
        try:
            with transaction.atomic():
                record_interval(posting, self._series, start, workspace.reached, metered, self._as_dispatched)
        except DatabaseError:
            raise
        except Exception as error:
            # It costs this interval's bill, and not the dispatch.
            logger.exception("the interval from %s could not be billed", start)
            reconcile(workspace, "billing", [_unbilled(workspace, start, error)])
        else:
            reconcile(workspace, "billing", [])


def _unbilled(workspace: Workspace, start: datetime, error: Exception) -> Condition:
    return Condition(
        key="unbilled",
        priority=Alarm.Priority.LOW,
        title="An interval could not be billed",
        detail=f"From {workspace.local(start):%H:%M}: {error!r}",
        advice="Statements leave it out. Keep the run's save case and the server's log, and report the fault.",
    )

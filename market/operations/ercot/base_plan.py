"""The hourly statuses and service responsibilities that the latest SRE gives each unit."""

from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from market.models import Run, Workspace
from market.operations import store
from solver.case import Reserve
from solver.case.ercot import SERVICES


@dataclass(frozen=True)
class PlannedHour:
    online: bool = True
    mw: float = 0.0
    reg_up: float = 0.0
    reg_down: float = 0.0
    rrs: float = 0.0
    non_spin: float = 0.0

    @property
    def responsibility_mw(self) -> dict[str, float]:
        return {service: mw for service in SERVICES if (mw := getattr(self, service))}

    @property
    def held_back_mw(self) -> float:
        """Offline Non-Spin is deployed by starting the unit, so it holds nothing back from a unit that runs."""
        return self.reg_up + self.rrs + self.non_spin * self.online


class BasePlan:
    def __init__(self, workspace: Workspace) -> None:
        good = Run.objects.filter(workspace=workspace, kind=Run.Kind.SCUC, role="").exclude(status="failed")
        good = good.filter(pk__lte=workspace.as_of_run) if workspace.as_of_run else good
        self._run = good.order_by("-pk").first()

    def at(self, moment: datetime) -> dict[str, PlannedHour]:
        """By unit. It is empty until there is an SRE, whose last hour stands for all later ones."""
        if self._run is None:
            return {}
        return _hour(self._run, self._run.seconds, self._interval(self._run, moment))

    def short_mw(self, moment: datetime) -> list[tuple[Reserve, float]]:
        """The requirements that it could not meet in that hour."""
        if self._run is None:
            return []
        saved = store.cached(self._run)
        short_mw = saved.result.reserve_shortage_mw.iloc[self._interval(self._run, moment)]
        return [(reserve, mw) for reserve in saved.case.reserves if (mw := float(short_mw[reserve.id]))]

    def _interval(self, run: Run, moment: datetime) -> int:
        return max(int(store.cached(run).result.online.index.searchsorted(moment, "right")) - 1, 0)


@lru_cache(maxsize=16)
def _hour(run: Run, _seconds: float, interval: int) -> dict[str, PlannedHour]:
    result = store.cached(run).result
    online, mw = result.online.iloc[interval], result.basepoint_mw.iloc[interval]
    award = {product: table.iloc[interval] for product, table in result.reserve_mw.items()}
    non_spin = award["nonsync10"] + award["reserve30"]
    columns = online.astype(bool), mw, award["regulation"], award["regulation"], award["spin10"], non_spin
    return {code: PlannedHour(*row) for code, *row in zip(online.index, *(c.tolist() for c in columns), strict=True)}

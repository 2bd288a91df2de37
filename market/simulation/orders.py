"""Gathers from the database what the plant is to do for the next tick."""

from datetime import datetime, timedelta

import numpy as np
from django.db.models import QuerySet
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from market.clock import TICK
from market.forecasting.series import Series
from market.models import (
    Branch,
    Bus,
    DcLine,
    Fault,
    Outage,
    Posting,
    Proxy,
    Telemetry,
    Unit,
    Workspace,
)
from market.operations.demand import calls_not_over
from market.operations.overrides import overrides_in_force
from market.operations.postings import on_the_way
from market.operations.store import read
from market.prepared import prepared
from market.simulation.plant import AGC_CYCLES_PER_TICK, Orders

# The share of an EDRP call that the unmetered loads behind it really give up.
EDRP_RESPONSE = 0.85
_CURTAILED_BY_MW = 0.01


class Dispatcher:
    """Holds what does not change from tick to tick: which units and lines are at which buses."""

    def __init__(self, workspace: Workspace, units: list[Unit], series: Series) -> None:
        self._workspace, self._units, self._series = workspace, units, series
        keys = dict(Bus.objects.filter(workspace=workspace).values_list("code", "pk"))
        self._bus = {keys[code]: index for index, code in enumerate(series.bus_ids)}
        self._bus_by_code = {code: index for index, code in enumerate(series.bus_ids)}
        self._proxies = list(Proxy.objects.filter(workspace=workspace))
        self._unit = {unit.pk: index for index, unit in enumerate(units)}
        self._branches = list(Branch.objects.filter(workspace=workspace, in_service=True))
        self._dc_lines = list(DcLine.objects.filter(workspace=workspace, in_service=True))
        self._islands: dict[frozenset[int | None], np.ndarray] = {}

    def orders(self, posting: Posting | None, telemetry: Telemetry, outages: list[Outage]) -> Orders:
        """Before anything has been posted, units hold their output."""
        posted, now = read(posting.values) if posting else {}, self._workspace.reached

        def by_unit(name: str) -> np.ndarray:
            values = posted.get(name, {})
            return np.array([values.get(unit.code, 0.0) for unit in self._units])

        held_mw = np.array([telemetry.units[unit.code]["mw"] or 0.0 for unit in self._units])
        basepoint_mw = by_unit("basepoint_mw") if posting else held_mw
        floor_mw, cap_mw, tripped = self._restrictions(outages)
        scheduled = dict(_scheduled_online(self._workspace))
        island = self._island_of_buses(frozenset(row.branch_id for row in outages if row.available_mw is None))
        is_member = island == np.arange(island.max() + 1)[:, None]
        for call in (call for call in calls_not_over(self._workspace, now) if call.start <= now):
            index = self._unit[call.unit_id]
            basepoint_mw[index] = (call.mw or 0.0) * (EDRP_RESPONSE if self._units[index].kind == "aggregator" else 1.0)
        faults = (
            list(Fault.objects.filter(workspace=self._workspace, at__lte=now)) if self._workspace.is_session else []
        )
        stuck = {fault.item for fault in faults if fault.kind == Fault.Kind.STUCK_UNIT and fault.is_in_force(now)}
        return Orders(
            basepoint_mw=basepoint_mw,
            due=posting.start + timedelta(minutes=posting.minutes) if posting else now,
            is_new=posting is None or posting.start == now,
            is_emergency=telemetry.rrs_deployed_mw > 0 or (posting is not None and posting.run.is_pickup),
            is_fixed=(by_unit("ldl_mw") == by_unit("hdl_mw")) & (posting is not None),
            regulation_mw=by_unit("regulation_mw"),
            is_curtailed=basepoint_mw < by_unit("hdl_mw") - _CURTAILED_BY_MW,
            online=np.array([scheduled[unit.pk] for unit in self._units], dtype=bool) & ~tripped,
            tripped=tripped,
            floor_mw=floor_mw,
            cap_mw=cap_mw,
            island=island[[self._bus[unit.bus_id] for unit in self._units]],
            load_shares=is_member @ self._series.to_buses,
            import_mw=self._import_mw(posting, posted) @ is_member.T,
            is_stuck=np.array([unit.code in stuck for unit in self._units], dtype=bool),
            added_load_mw=self._swing(faults, Fault.Kind.LOAD_SWING),
            wind_share=np.maximum(1 + self._swing(faults, Fault.Kind.WIND_SWING) / 100, 0.0),
        )

    def _moments(self) -> list[datetime]:
        """The end of each AGC cycle."""
        cycles = range(1, AGC_CYCLES_PER_TICK + 1)
        return [self._workspace.reached + TICK * cycle / AGC_CYCLES_PER_TICK for cycle in cycles]

    def _swing(self, faults: list[Fault], kind: str) -> np.ndarray:
        return np.array(
            [sum(f.amount_at(moment) for f in faults if f.kind == kind) for moment in self._moments()], float
        )

    def _import_mw(self, posting: Posting | None, posted: dict[str, dict[str, float]]) -> np.ndarray:
        """[AGC cycle, bus]. Interchange moves evenly to its schedule, as the units do. Losses are as posted."""
        import_mw = np.zeros((AGC_CYCLES_PER_TICK, len(self._bus)))
        for line in self._dc_lines:
            sent_mw = posted.get("dc_flow_mw", {}).get(line.code, 0.0)
            import_mw[:, self._bus[line.from_bus_id]] -= sent_mw
            import_mw[:, self._bus[line.to_bus_id]] += sent_mw * (1 - line.loss_fraction) - line.loss_mw
        if posting is None:
            return import_mw
        for code, loss_mw in posted["loss_mw"].items():
            import_mw[:, self._bus_by_code[code]] -= loss_mw
        moments = self._moments()
        for proxy in self._proxies:
            net_mw = np.array([on_the_way(posting, posted, "interchange_mw", moment)[proxy.code] for moment in moments])
            for code, weight in proxy.buses.items():
                import_mw[:, self._bus_by_code[code]] += net_mw * weight / sum(proxy.buses.values())
        return import_mw

    def _restrictions(self, outages: list[Outage]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        count = len(self._units)
        floor_mw, cap_mw, tripped = np.full(count, -np.inf), np.full(count, np.inf), np.zeros(count, dtype=bool)
        for override in overrides_in_force(self._workspace):
            index = self._unit[override.unit_id]
            floor_mw[index] = -np.inf if override.ldl_mw is None else override.ldl_mw
            cap_mw[index] = np.inf if override.hdl_mw is None else override.hdl_mw
        for outage in outages:
            if outage.unit_id:
                index, most_mw = self._unit[outage.unit_id], outage.available_mw or 0.0
                tripped[index] |= outage.available_mw is None
                floor_mw[index], cap_mw[index] = (
                    np.clip(floor_mw[index], -most_mw, most_mw),
                    min(cap_mw[index], most_mw),
                )
        return floor_mw, cap_mw, tripped

    def _island_of_buses(self, out_of_service: frozenset[int | None]) -> np.ndarray:
        count = len(self._bus)
        if not self._workspace.has_network:
            return np.zeros(count, dtype=int)
        if out_of_service not in self._islands:
            closed = [branch for branch in self._branches if branch.pk not in out_of_service]
            ends = [self._bus[b.from_bus_id] for b in closed], [self._bus[b.to_bus_id] for b in closed]
            graph = sparse.coo_array((np.ones(len(closed)), ends), shape=(count, count))
            self._islands = {out_of_service: connected_components(graph, directed=False)[1]}
        return self._islands[out_of_service]


@prepared
def _scheduled_online(workspace: Workspace) -> QuerySet[Unit, tuple[int, bool]]:
    return Unit.objects.filter(workspace=workspace).values_list("pk", "scheduled_online")

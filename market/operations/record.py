"""Recording a run: its save case, postings, starts and stops, and alarms, in one transaction."""

from datetime import timedelta

import numpy as np

from market.models import ConstraintPosting, Posting, Run, RunRequest, Workspace
from market.operations import conditions, store
from market.operations.alarms import reconcile
from market.operations.changes import changing
from market.operations.commitments import adopt, call_for_slow_units
from market.operations.horizons import RTD_MINUTES, Occasion
from solver import Case, SaveCase


def record(workspace: Workspace, occasion: Occasion, outcome: SaveCase | str, seconds: float) -> Run:
    """`outcome` is the save case, or why not even a snapshot could be taken."""
    run = Run(workspace=workspace, seconds=seconds, **vars(occasion))
    if isinstance(outcome, str):
        run.status, run.error = "failed", outcome
    else:
        run.status, run.error = outcome.result.status, outcome.result.error or ""
        if not run.failed:
            run.cost, run.gap = outcome.result.cost, outcome.result.gap
    with changing(workspace):
        run.save()
        RunRequest.objects.filter(workspace=workspace, kind=run.kind, is_taken=True).delete()
        if isinstance(outcome, SaveCase):
            store.store(run, outcome)
        reconcile(workspace, f"{run.kind} failure", conditions.of_failure(run))
        if run.failed or isinstance(outcome, str):
            if run.kind == Run.Kind.RTD:
                _fall_back(run)
        elif run.kind == Run.Kind.RTD:
            _post(run, run, outcome, interval=0)
            reconcile(workspace, "dispatch", conditions.of_dispatch(workspace, outcome))
        else:
            adopt(run, outcome)
            call_for_slow_units(run, outcome.result)
    return run


def latest_posting(workspace: Workspace) -> Posting | None:
    return Posting.objects.filter(workspace=workspace).order_by("-pk").first()


def zone_weights(case: Case, interval: int) -> np.ndarray:
    """[zone, bus]: each bus's share of its zone's positive load, or equal shares where the zone has none."""
    is_member = np.array([bus.zone for bus in case.buses]) == np.array(case.zones)[:, None]
    weights = is_member * np.maximum(case.per_interval(bus.load_mw for bus in case.buses)[:, interval], 0.0)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, is_member)
    return weights / weights.sum(axis=1, keepdims=True)


def _fall_back(run: Run) -> None:
    """Post the last good run's advisory interval for this time, or its last if the horizon has run out."""
    if previous := latest_posting(run.workspace):
        saved = store.load(previous.source)
        midpoint = run.start + timedelta(minutes=RTD_MINUTES / 2)
        _post(run, previous.source, saved, interval=int(saved.result.lmp.index.searchsorted(midpoint, "right")) - 1)


def _startup_cost(saved: SaveCase, interval: int) -> float:
    online = saved.result.online.iloc[interval].to_dict()
    before = saved.result.online.iloc[interval - 1].to_dict() if interval else {}
    starting = (r for r in saved.case.resources if online[r.id] and not before.get(r.id, r.online))
    return sum(resource.startup_cost for resource in starting)


def _post(run: Run, source: Run, saved: SaveCase, interval: int) -> None:
    case, result = saved.case, saved.result
    previous = latest_posting(run.workspace)
    since = dict(previous.constraints.values_list("code", "since")) if previous else {}
    tables = {
        "basepoint_mw": result.basepoint_mw,
        "ldl_mw": result.ldl_mw,
        "hdl_mw": result.hdl_mw,
        "regulation_mw": result.reserve_mw["regulation"],
        "dc_flow_mw": result.dc_flow_mw,
        "lmp": result.lmp,
    }
    values = {name: dict(zip(t.columns, t.to_numpy()[interval].tolist(), strict=True)) for name, t in tables.items()}
    zone_lmp = zone_weights(case, interval) @ np.array([values["lmp"][bus.id] for bus in case.buses])
    startup_cost = _startup_cost(saved, interval)
    posting = Posting.objects.create(
        workspace=run.workspace,
        run=run,
        source=source,
        source_interval=interval,
        start=run.start,
        minutes=RTD_MINUTES,
        load_mw=case.per_interval(bus.load_mw for bus in case.buses)[:, interval].sum(),
        shortage_mw=result.shortage_mw[interval],
        has_violation=any(constraint.violation_mw[interval] for constraint in result.constraints),
        cost_per_hour=(result.interval_cost[interval] - startup_cost) * 60 / case.intervals[interval],
        startup_cost=startup_cost,
        zone_lmp=dict(zip(case.zones, zone_lmp.round(6).tolist(), strict=True)),
        values=store.pack(values),
    )
    ConstraintPosting.objects.bulk_create(
        ConstraintPosting(
            posting=posting,
            code=row.id,
            element=row.branch or row.interface or "",
            contingency=row.contingency or "",
            flow_mw=row.flow_mw[interval] * row.direction[interval],
            limit_mw=row.limit_mw[interval],
            shadow_price=row.shadow_price[interval],
            max_shadow_price=row.max_shadow_price,
            violation_mw=row.violation_mw[interval],
            since=(since.get(row.id) or run.start)
            if row.shadow_price[interval] or row.violation_mw[interval]
            else None,
        )
        for row in result.constraints
        if abs(row.flow_mw[interval]) >= case.settings.near_limit_fraction * row.limit_mw[interval] - 1e-6
    )

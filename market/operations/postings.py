"""Posting an interval: the basepoints and prices that are in force until the next one."""

from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet

from market.models import ConstraintPosting, Posting, Run, Telemetry, Workspace
from market.operations import store
from market.operations.following import astray_mw
from market.operations.horizons import RTD_MINUTES
from market.operations.price_parts import price_parts
from market.operations.procedures import procedures_of
from market.operations.restraints import restrain
from market.operations.schedules import Schedules
from market.prepared import prepared
from solver import Case, Result, SaveCase
from solver.case.fields import values_of
from solver.case.result import row

# By table and then by item.
Values = dict[str, dict[str, Any]]
_MOVING = ("interchange_mw", "ideal_mw")


def latest_posting(workspace: Workspace) -> Posting | None:
    return _latest_posting(workspace, workspace.last_run_seen).first()


@prepared
def _latest_posting(workspace: Workspace, last_run: int) -> QuerySet[Posting]:
    postings = Posting.objects.filter(workspace=workspace, run__lte=last_run)
    return postings.select_related("run", "source").order_by("-pk")[:1]


def latest_commitment(workspace: Workspace) -> Run | None:
    """The last good RTC."""
    return _latest_commitment(workspace, workspace.last_run_seen).first()


@prepared
def _latest_commitment(workspace: Workspace, last_run: int) -> QuerySet[Run]:
    runs = Run.objects.filter(workspace=workspace, kind=Run.Kind.RTC, role="", pk__lte=last_run)
    return runs.exclude(status="failed").order_by("-pk")[:1]


def post(run: Run, saved: SaveCase) -> Posting:
    return _post(run, run, saved, interval=0, minutes=saved.case.intervals[0])


def fall_back(run: Run) -> Posting | None:
    """Post the last good run's advisory interval for this time, or its last if the horizon has run out."""
    if (previous := latest_posting(run.workspace)) is None:
        return None
    saved, midpoint = store.cached(previous.source), run.start + timedelta(minutes=RTD_MINUTES / 2)
    posting = _post(run, previous.source, saved, _interval_at(saved.result, midpoint), RTD_MINUTES)
    if procedures_of(run.workspace).falls_back_on_rtc:
        # The newest RTC looks only at what lies a quarter hour and more ahead, so it takes the one before.
        rtcs = Run.objects.filter(workspace=run.workspace, kind=Run.Kind.RTC).exclude(status="failed")
        for rtc in rtcs.order_by("-pk")[:4]:
            if (result := store.cached(rtc).result).start <= midpoint:
                posting.reserve_price, posting.reserve_source = (
                    _reserve_prices(result, _interval_at(result, midpoint)),
                    rtc,
                )
                posting.save(update_fields=["reserve_price", "reserve_source"])
                break
    return posting


def on_the_way(posting: Posting, values: Values, name: str, moment: datetime) -> dict[str, float]:
    """By item: `interchange_mw` or `ideal_mw`, between where the posting found it and where it sends it."""
    done, from_mw = min((moment - posting.start) / timedelta(minutes=posting.minutes), 1.0), values[f"from_{name}"]
    return {code: (1 - done) * from_mw[code] + done * mw for code, mw in values[name].items()}


def _interval_at(result: Result, moment: datetime) -> int:
    return int(result.lmp.index.searchsorted(moment, "right")) - 1


def _reserve_prices(result: Result, interval: int) -> dict[str, dict[str, float]]:
    return {product: row(table, interval) for product, table in result.reserve_price.items()}


def _sced_values(run: Run, saved: SaveCase, interval: int) -> Values:
    """Services are given to such a dispatch, and DC ties follow their tags whatever it has assumed."""
    if saved.result.sced is None:
        return {}
    online, ties = row(saved.result.online, interval), Schedules(run.workspace, run.start)
    carried = {
        r.id: r.responsibility_mw if r.responsibility_mw and online[r.id] else None for r in saved.case.resources
    }
    return {
        "regulation_mw": {code: values_of(mw.reg_up)[0] if mw else 0.0 for code, mw in carried.items()},
        "rrs_mw": {code: values_of(mw.rrs)[0] for code, mw in carried.items() if mw},
        "hasl_mw": row(saved.result.sced.hasl_mw, interval),
        "interchange_mw": ties.net_mw(ties.flowing_mw(run.start + timedelta(minutes=RTD_MINUTES))),
    }


def _synchronising_cost(case: Case) -> float:
    """Of the units that report STARTUP before they have moved. A run takes those as started already."""
    fleet = [r for r in case.resources if r.ercot and r.ercot.telemetry.status == "STARTUP"]
    return sum(r.cost_of_a_start for r in fleet if not r.online and not r.initial_mw)


def _values(run: Run, saved: SaveCase, interval: int, previous: Posting | None) -> Values:
    result = saved.result
    tables = {
        "basepoint_mw": result.basepoint_mw if result.sent_basepoint_mw.empty else result.sent_basepoint_mw,
        "ideal_mw": result.pricing.mw if result.pricing else result.basepoint_mw,
        "ldl_mw": result.ldl_mw,
        "hdl_mw": result.hdl_mw,
        "regulation_mw": result.reserve_mw["regulation"],
        "dc_flow_mw": result.dc_flow_mw,
        "loss_mw": result.loss_mw,
        "interchange_mw": result.interchange_mw,
        "lmp": result.lmp,
    }
    values = {name: row(table, interval) for name, table in tables.items()} | _sced_values(run, saved, interval)
    values |= price_parts(saved.case, result, interval)
    reported = Telemetry.as_seen(run.workspace).units
    values["actual_mw"] = {code: unit["mw"] for code, unit in reported.items()}
    values["astray_mw"] = astray_mw(run, saved.case, values["actual_mw"], previous) if not interval else {}
    begin = result.lmp.index[interval]
    done = (run.start + timedelta(minutes=RTD_MINUTES) - begin) / timedelta(minutes=result.intervals[interval])
    if interval and done < 1:
        # An advisory basepoint is for the end of its interval, which may be more than five minutes off.
        is_steady = result.online.iloc[interval] == result.online.iloc[interval - 1]
        for name in ("basepoint_mw", "ideal_mw"):
            before_mw, after_mw = tables[name].iloc[interval - 1], tables[name].iloc[interval]
            values[name] = after_mw.mask(is_steady, before_mw + done * (after_mw - before_mw)).to_dict()
    if run.failed:
        restrain(run, values, row(result.online, interval))
    if previous:
        before = store.read(previous.values)
        return values | {f"from_{name}": on_the_way(previous, before, name, run.start) for name in _MOVING}
    known_mw = {code: mw for code, mw in values["actual_mw"].items() if mw is not None}
    values |= {"from_interchange_mw": values["interchange_mw"], "from_ideal_mw": values["ideal_mw"] | known_mw}
    return values


def _post(run: Run, source: Run, saved: SaveCase, interval: int, minutes: float) -> Posting:
    case, result = saved.case, saved.result
    previous = latest_posting(run.workspace)
    since = dict(previous.constraints.values_list("code", "since")) if previous else {}
    values, short_mw = _values(run, saved, interval, previous), row(result.reserve_shortage_mw, interval)
    # An advisory interval may stand for several postings, but starts its units once.
    is_repeat = previous is not None and (previous.source_id, previous.source_interval) == (source.pk, interval)
    startup_cost = result.startup_cost[interval]
    posting = Posting.objects.create(
        workspace=run.workspace,
        run=run,
        source=source,
        source_interval=interval,
        start=run.start,
        minutes=minutes,
        load_mw=saved.load_mw[interval],
        shortage_mw=result.shortage_mw[interval],
        loss_mw=sum(values["loss_mw"].values()),
        interchange_mw=sum(values["interchange_mw"].values()),
        has_violation=any(constraint.violation_mw[interval] for constraint in result.constraints),
        cost_per_hour=(result.interval_cost[interval] - startup_cost) * 60 / case.intervals[interval],
        startup_cost=0.0 if is_repeat else startup_cost + _synchronising_cost(case) * (interval == 0),
        zone_lmp=row(result.zone_lmp, interval),
        reserve_price=_reserve_prices(result, interval),
        reserve_source=source,
        reserve_mw={
            code: [required_mw, required_mw - short_mw[code]]
            for code, required_mw in row(result.reserve_required_mw, interval).items()
        },
        values=store.pack(values),
    )
    ConstraintPosting.objects.bulk_create(
        ConstraintPosting(
            posting=posting,
            code=limit.id,
            element=limit.branch or limit.interface or limit.id,
            contingency=limit.contingency or "",
            flow_mw=limit.flow_mw[interval] * limit.direction[interval],
            limit_mw=limit.limit_mw[interval],
            shadow_price=limit.shadow_price[interval],
            max_shadow_price=limit.max_shadow_price,
            violation_mw=limit.violation_mw[interval],
            since=(since.get(limit.id) or run.start)
            if limit.shadow_price[interval] or limit.violation_mw[interval]
            else None,
        )
        for limit in result.constraints
        if limit.shadow_price[interval]
        or abs(limit.flow_mw[interval]) >= case.settings.near_limit_fraction * limit.limit_mw[interval] - 1e-6
    )
    return posting

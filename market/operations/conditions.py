"""What is worth an alarm. Each condition says what to do about it."""

from collections.abc import Iterable, Iterator

import numpy as np

from market.models import Alarm, Branch, Outage, Reading, Run, Workspace
from market.operations.alarms import Condition
from market.operations.procedures import procedures_of
from market.operations.schedules import Schedules
from solver import Case, Constraint, Result, SaveCase
from solver.explain.relief import suggested_plan
from solver.explain.solved import Solved
from solver.network import Topology

HIGH, MEDIUM, LOW = Alarm.Priority.HIGH, Alarm.Priority.MEDIUM, Alarm.Priority.LOW
# Smaller amounts are shown on the pages, but are not worth interrupting anyone for.
LEAST_ALARM_MW = 1.0
# A reserve left short for no more than this is the demand curve at work, not a threat.
CHEAP_SHORTAGE_PRICE = 50.0
# As a share of load.
ACE_ALARM_FRACTION = 0.01
PRICE_ALARM = 1_000.0
NO_TELEMETRY = "telemetry is lost"
_MOST_SUGGESTED = 3


def of_failure(run: Run) -> Iterator[Condition]:
    if run.status == "aborted" and run.error == NO_TELEMETRY:
        if run.workspace.is_fed:
            # The feed has raised its own alarm.
            return
        yield Condition(
            key="failed",
            priority=HIGH,
            title="Telemetry is lost",
            detail="No dispatch can be made, and the pages show the last values that came through.",
            advice="The last look-ahead stands, and the dispatch is tried again by itself. Watch the control error.",
        )
    elif run.failed:
        is_dispatch = run.kind == Run.Kind.RTD and run.role != Run.Role.ADVISORY
        standing = "advisory basepoints and prices" if is_dispatch else "starts and stops"
        stands = "Nothing depends on it" if run.role == Run.Role.ADVISORY else f"The last good run's {standing} stand"
        yield Condition(
            key="failed",
            priority=HIGH if is_dispatch else MEDIUM,
            title=f"{run.label} {'was aborted' if run.status == 'aborted' else 'failed'}",
            detail=run.error,
            advice=f"{stands}. Run again from the Runs page, or replay the save case.",
            subject_kind="run",
            subject=str(run.pk),
        )


def of_dispatch(workspace: Workspace, saved: SaveCase, astray_mw: dict[str, float]) -> Iterator[Condition]:
    result = saved.result
    yield from _separation(workspace, saved.case)
    yield from _balance(workspace, result)
    yield from _overloads(saved)
    for requirement, short_mw in result.reserve_shortage_mw.iloc[0].items():
        price = result.reserve_shadow_price[requirement].iloc[0]
        if short_mw >= LEAST_ALARM_MW and price > CHEAP_SHORTAGE_PRICE:
            yield Condition(
                key=f"reserve {requirement}",
                priority=MEDIUM if price >= 500 else LOW,
                title=f"Reserve {requirement} is short",
                detail=f"{short_mw:,.1f} MW short, priced at ${price:,.2f}/MWh.",
                advice=procedures_of(workspace).when_short,
                subject_kind="reserve",
                subject=requirement,
            )
    for code in dict.fromkeys([*astray_mw, *result.not_following]):
        yield Condition(
            key=f"not following {code}",
            priority=MEDIUM,
            title=f"{code} is not following its basepoint",
            detail=f"It is {abs(astray_mw[code]):,.1f} MW {'above' if astray_mw[code] > 0 else 'below'} it."
            if code in astray_mw
            else "It is further from its last basepoint than it can ramp, so its limits now follow its output.",
            advice="Call the plant. If it cannot move, override both its limits to its output, "
            "so that others are sent instead.",
            subject_kind="unit",
            subject=code,
        )
    prices = result.lmp.iloc[0]
    if prices.max() >= PRICE_ALARM and result.status == "ok":
        yield Condition(
            key="price",
            priority=LOW,
            title="Price spike",
            detail=f"${prices.max():,.2f}/MWh at bus {prices.idxmax()}, with nothing violated.",
            advice="Review the binding constraints and the offers behind it.",
            subject_kind="bus",
            subject=prices.idxmax(),
        )


def _overloads(saved: SaveCase) -> Iterator[Condition]:
    worst = {}
    for constraint in sorted(saved.result.constraints, key=lambda constraint: constraint.violation_mw[0]):
        if constraint.violation_mw[0] >= LEAST_ALARM_MW:
            worst[constraint.branch or constraint.interface or constraint.id, constraint.contingency is None] = (
                constraint
            )
    if not worst:
        return
    explained = Solved(saved)
    for (element, is_base_case), constraint in worst.items():
        yield Condition(
            key=f"{'overload' if is_base_case else 'insecure'} {element}",
            priority=HIGH if is_base_case else MEDIUM,
            title=f"{element} {'is overloaded' if is_base_case else 'would overload after a contingency'}",
            detail=f"{constraint.id}: {constraint.violation_mw[0]:,.1f} MW over {constraint.limit_mw[0]:,.0f} MW.",
            advice=f"The dispatch has left it unresolved. {_relief_in_words(explained, constraint)}",
            subject_kind="constraint",
            subject=constraint.id,
        )


def _relief_in_words(explained: Solved, constraint: Constraint) -> str:
    plan = suggested_plan(explained, constraint)[:_MOST_SUGGESTED]
    steps = " ".join(f"{step.action} {step.resource}, for up to {step.relief_mw:,.0f} MW." for step in plan)
    return steps or "Check outages and overrides nearby, and run RTC to start units."


def of_interchange(workspace: Workspace) -> Iterator[Condition]:
    """Cuts that the flowing schedules need, or that later binding ones will."""
    schedules = Schedules(workspace, workspace.reached)
    now_mw = schedules.to_cut_mw(until=workspace.reached)
    for proxy, cut_mw in schedules.to_cut_mw().items():
        if abs(cut_mw) >= LEAST_ALARM_MW:
            trade, is_now = "imports" if cut_mw > 0 else "exports", abs(now_mw[proxy]) >= LEAST_ALARM_MW
            yield Condition(
                key=f"cut {proxy}",
                priority=HIGH if is_now else LOW,
                title=f"Cut {abs(cut_mw):,.0f} MW of {'' if is_now else 'coming '}{trade} at {proxy}",
                detail=f"Its schedules are up to {abs(cut_mw):,.1f} MW over its limit.",
                advice="Choose which transactions to cut on the Interchange page.",
                subject_kind="interchange",
                subject=str(proxy),
            )


def is_out_of_balance(reading: Reading) -> bool:
    return abs(reading.ace_mw) >= max(ACE_ALARM_FRACTION * reading.load_mw, LEAST_ALARM_MW)


def of_plant(reading: Reading) -> Iterator[Condition]:
    if is_out_of_balance(reading):
        procedures = procedures_of(reading.workspace)
        yield Condition(
            key="ace",
            priority=HIGH,
            title="Generation does not match load",
            detail=f"The area control error is {reading.ace_mw:+,.0f} MW, and AGC has no more to give.",
            advice=procedures.when_short if reading.ace_mw < 0 else procedures.when_long,
        )


def of_outages(outages: Iterable[Outage]) -> Iterator[Condition]:
    for outage in outages:
        if outage.available_mw is None:
            yield Condition(
                key=f"outage {outage.pk}",
                priority=MEDIUM,
                title=f"{outage} is out of service",
                detail=f"{outage.reason} (entered by {outage.entered_by})",
                advice="The market runs again by itself. Check reserves, constraints and coming starts.",
                subject_kind="unit" if outage.unit_id else "outage",
                subject=str(outage),
            )


def _separation(workspace: Workspace, case: Case) -> Iterator[Condition]:
    """Islands that outages have made, as opposed to those that the system has always had."""
    out = {branch.id for branch in case.branches or () if not branch.is_in_service(0)}
    if not out:
        return
    usual = set(
        Branch.objects.filter(workspace=workspace, code__in=out, in_service=True).values_list("code", flat=True)
    )
    if not usual:
        return
    topology = Topology(case)
    sizes = np.bincount(topology.island)
    for branch in (branch for branch in case.branches or () if branch.id in usual):
        ends = topology.island[topology.positions([branch.from_bus, branch.to_bus])]
        if ends[0] != ends[1]:
            buses = [topology.bus_ids[bus] for bus in np.flatnonzero(topology.island == min(ends, key=sizes.item))]
            yield Condition(
                key=f"island {buses[0]}",
                priority=HIGH,
                title=f"Bus {buses[0]}{f' and {len(buses) - 1} more are' if buses[1:] else ' is'} cut off",
                detail=f"With {branch.id} out, the island must balance and is priced on its own.",
                advice="Return a branch to service, or see that units in the island can carry its load.",
                subject_kind="bus",
                subject=buses[0],
            )


def _balance(workspace: Workspace, result: Result) -> Iterator[Condition]:
    islands = result.imbalance_mw.iloc[0]
    worst_island = islands.idxmax()
    where = f", most of it in the island of bus {worst_island}" if len(islands) > 1 else ""
    if result.shortage_mw[0] >= LEAST_ALARM_MW:
        yield Condition(
            key="shortage",
            priority=HIGH,
            title="Load is not being served",
            detail=f"The dispatch is {result.shortage_mw[0]:,.1f} MW short{where}.",
            advice=procedures_of(workspace).when_short,
            subject_kind="bus" if where else "",
            subject=worst_island if where else "",
        )
    elif (worst_mw := max(result.shortage_mw)) >= LEAST_ALARM_MW:
        when = workspace.local(result.lmp.index[result.shortage_mw.index(worst_mw)])
        yield Condition(
            key="shortage",
            priority=MEDIUM,
            title="Shortage ahead",
            detail=f"The look-ahead is {worst_mw:,.1f} MW short at {when:%H:%M}.",
            advice="Run RTC to start turbines; if none are left, run an SRE.",
        )
    if result.surplus_mw[0] >= LEAST_ALARM_MW:
        yield Condition(
            key="surplus",
            priority=MEDIUM,
            title="Generation cannot come down to load",
            detail=f"The dispatch is {result.surplus_mw[0]:,.1f} MW over.",
            advice=procedures_of(workspace).when_long,
        )

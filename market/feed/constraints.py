"""Receiving transmission limits and, under `ercot`, constraints with their shift factors."""

from typing import Annotated, Any

from pydantic import Field

from market.access import Right, require
from market.feed import quality
from market.feed.fields import Code, Message, NonNegative, Number, Part, Reason, at_most, at_most_keys
from market.feed.refusals import NotNow, Problem, Problems, require_fed
from market.feed.scans import MOST_POINTS
from market.models import Account, Feed, LimitChange, SentLimit, SuppliedLimit, Telemetry, Workspace
from market.operations import registry
from market.operations.adjustments import HIGHEST_LIMIT_MW, adjust_limit, check_limits, clear_limit, element_of
from market.operations.changes import audit, changing, checked_reason
from market.operations.procedures import procedures_of
from market.operations.schedules import Schedules
from market.operations.snapshot.ercot import caused_mw
from market.operations.systems import series_of
from market.operations.triggers import trigger_from_outside

MOST_CONSTRAINTS = 500
_HIGHEST_PRICE = 1e6
Flow = Annotated[float, Field(ge=-HIGHEST_LIMIT_MW, le=HIGHEST_LIMIT_MW)]


class Limit(Part):
    """With neither limit, the element's own are restored."""

    id: Code
    """A branch, an interface or a supplied constraint."""
    limit_mw: Number | None = None
    emergency_limit_mw: Number | None = None
    """A branch's, after a contingency."""
    reason: Reason = "Sent by the EMS"


class Limits(Message):
    limits: Annotated[list[Limit], at_most(MOST_CONSTRAINTS)]


class Constraint(Part):
    id: Code
    shift_factors: Annotated[dict[Code, Annotated[float, Field(ge=-10, le=10)]], at_most_keys(MOST_POINTS)]
    """By bus."""
    limit_mw: Flow
    flow_mw: Flow
    """Now. It follows telemetry by its shift factors until it is sent again."""
    max_shadow_price: Annotated[float, Field(gt=0, le=_HIGHEST_PRICE)] | None = None
    competitive: bool = True
    element: Code | None = None
    contingency: Code | None = None
    from_station: Code | None = None
    to_station: Code | None = None
    from_kv: NonNegative | None = None
    to_kv: NonNegative | None = None


class Constraints(Message):
    constraints: Annotated[list[Constraint], at_most(MOST_CONSTRAINTS)]


def receive_limits(account: Account, workspace: Workspace, message: Limits) -> list[Problem]:
    """Returns those that are not used yet, because someone else's limit is in force."""
    require(account, Right.ADJUST_LIMITS)
    unused = []
    with changing(workspace), Problems() as problems:
        supplied = SuppliedLimit.objects.filter(workspace=workspace).values_list("code", flat=True)
        known = _network_codes(workspace) | set(supplied)
        in_force = {change.element: change for change in LimitChange.objects.in_force(workspace)}
        sent = {each.element: each for each in SentLimit.objects.filter(workspace=workspace)}
        for limit in message.limits:
            problems.require_once(item := f"limit {limit.id!r}")
            if problems.is_known(item, "id", limit.id, known, "branch, interface or supplied constraint"):
                with problems.noting(item, limit.id):
                    if standing := _receive(account, workspace, limit, in_force.get(limit.id), sent.get(limit.id)):
                        cause = f"the limit that {standing.set_by} has set stands until it is restored"
                        unused.append(Problem(item, "", cause))
    return unused


def replace_constraints(account: Account, workspace: Workspace, message: Constraints) -> None:
    """These are all that there are from now on. Another set, or another limit, asks for a dispatch."""
    require(account, Right.ADJUST_LIMITS)
    require_fed(workspace)
    if not procedures_of(workspace).is_sced:
        raise NotNow(f"only the ercot rules take supplied constraints, and this market runs under {workspace.rules}")
    _check(workspace, message)
    with changing(workspace):
        _require_telemetry(workspace)
        held, injections = SuppliedLimit.objects.filter(workspace=workspace), _injections(workspace)
        before, after = dict(held.values_list("code", "limit_mw")), {c.id: c.limit_mw for c in message.constraints}
        held.delete()
        SuppliedLimit.objects.bulk_create(
            SuppliedLimit(
                workspace=workspace,
                code=each.id,
                idle_flow_mw=each.flow_mw - caused_mw(each.shift_factors, injections),
                **each.model_dump(include=set(SuppliedLimit.CASE_FIELDS), exclude_none=True),
            )
            for each in message.constraints
        )
        dropped = before.keys() - after.keys()
        LimitChange.objects.in_force(workspace).filter(element__in=dropped).clear(workspace, account)
        SentLimit.objects.filter(workspace=workspace, element__in=dropped).delete()
        if before != after:
            audit(workspace, account, "supplied constraints", "Limits, MW", before, after)
            trigger_from_outside(workspace, "Other supplied constraints")


def _receive(
    account: Account, workspace: Workspace, limit: Limit, change: LimitChange | None, last: SentLimit | None
) -> LimitChange | None:
    """Gives the limit that stands in its place, if one does. Any EMS may replace what another has sent."""
    wanted_mw, terms = (limit.limit_mw, limit.emergency_limit_mw), limit.model_dump(exclude={"id"})
    is_none, is_own = wanted_mw == (None, None), change and change.set_by in (str(account), last and last.sent_by)
    if is_own and change and (change.limit_mw, change.emergency_limit_mw) == wanted_mw and last:
        return None
    if last:
        last.delete()
    if not is_none:
        check_limits(element_of(workspace, limit.id), *wanted_mw)
        terms["reason"] = checked_reason(limit.reason)
        SentLimit.objects.create(workspace=workspace, element=limit.id, sent_by=str(account), **terms)
    if change and not is_own:
        return change
    if not is_none:
        adjust_limit(account, workspace, element=limit.id, **terms)
    elif change:
        clear_limit(account, workspace, limit.id)
    return None


def _network_codes(workspace: Workspace) -> set[str]:
    return {row.code for row in (*registry.branches(workspace).shared(), *registry.interfaces(workspace))}


def _check(workspace: Workspace, message: Constraints) -> None:
    buses, taken = {bus.code for bus in registry.buses(workspace).shared()}, _network_codes(workspace)
    with Problems() as problems:
        for each in message.constraints:
            problems.require_once(item := f"constraint {each.id!r}")
            if each.id in taken:
                problems.add(item, "id", "is that of a branch or an interface")
            for bus in each.shift_factors:
                problems.is_known(item, "shift_factors", bus, buses, "bus")


def _require_telemetry(workspace: Workspace) -> None:
    """Without it, all of a flow would be taken for what flows with every unit at nothing."""
    if workspace.awaits_telemetry:
        codes = (unit.code for unit in registry.units(workspace).shared())
        items = quality.watched(Feed.objects.get(workspace=workspace), codes, series_of(workspace))
        if not quality.is_enough(items, workspace.clock.due()):
            raise NotNow("a flow is measured against telemetry, so send that first")


def _injections(workspace: Workspace) -> dict[str, Any]:
    """As a case has them. A scan that the scheduler has not yet taken in counts too."""
    points, seen = Feed.objects.get(workspace=workspace).units, Telemetry.as_seen(workspace).units
    now, ties, resources = workspace.clock.due(), Schedules(workspace, workspace.reached), []
    for unit in registry.units(workspace).shared():
        source = point if quality.is_fresh(point := points.get(unit.code, {}), now) else seen[unit.code]
        resources.append({"bus": unit.bus.code, "shares": unit.shares, "initial_mw": source["mw"]})
    net_mw = ties.net_mw(ties.flowing_mw(workspace.reached))
    return {"resources": resources, "proxies": [{"buses": p.buses, "initial_mw": net_mw[p.code]} for p in ties.proxies]}

"""The operating plans that QSEs submit."""

from itertools import pairwise
from typing import Any

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.daily import all_values, check_daily
from market.models import Account, Plan, Run, Unit
from market.operations.changes import audit, changing
from market.operations.ercot.services import require_sced
from market.operations.horizons import RTD_MINUTES
from market.operations.triggers import trigger

BLOCK_MINUTES = (10, 15, 20, 30)
MOST_CONFIGURATIONS = 10


def plan_of(unit: Unit) -> Plan:
    return Plan.objects.filter(unit=unit).first() or Plan(workspace=unit.workspace, unit=unit)


def submit_plan(account: Account, unit: Unit, **terms: Any) -> Plan:
    """Replace a unit's plan, from the next run. `terms` are named in `Plan.TERMS`; what is left out is not planned."""
    require(account, Right.BID, unit)
    require_sced(workspace := unit.workspace)
    if unknown := terms.keys() - set(Plan.TERMS):
        raise ValidationError(f"{unit}: a plan has no {min(unknown)}.")
    plan = Plan(workspace=workspace, unit=unit, **{name: value for name, value in terms.items() if value is not None})
    check_daily(plan.output_schedule_mw, RTD_MINUTES, f"{unit}: the output schedule")
    if fault := _fault(plan, unit):
        raise ValidationError(f"{unit}: {fault}.")
    with changing(workspace):
        before = plan_of(unit)
        if plan.follows_bus and Plan.objects.filter(follows_bus=plan.follows_bus).exclude(unit=unit).exists():
            raise ValidationError(f"{unit}: another resource already follows the load at bus {plan.follows_bus}.")
        plan.pk = before.pk
        plan.save()
        audit(workspace, account, "submitted a plan", unit, _described(before), _described(plan))
        if _described(plan) | {"block_minutes": None} != _described(before) | {"block_minutes": None}:
            trigger(workspace, Run.Kind.SCUC, f"Plan of {unit}")
    return plan


def _described(plan: Plan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in Plan.TERMS} | {
        "follows_bus": plan.follows_bus and str(plan.follows_bus)
    }


def _fault(plan: Plan, unit: Unit) -> str:
    scheduled_mw = [] if plan.output_schedule_mw is None else all_values(plan.output_schedule_mw)
    is_dsr, trains = plan.status == Plan.Status.ONDSR, plan.configurations or ()
    faults = {
        "retail load has no plan": unit.kind == "retail",
        f"the status is one of {', '.join(Plan.Status.values)}": plan.status not in Plan.Status.values,
        "only hydro can run as a condenser, as ONRR": plan.status == Plan.Status.ONRR and unit.kind != "hydro",
        "ONOS needs an output schedule": plan.status == Plan.Status.ONOS and not scheduled_mw,
        "an output schedule goes with ONOS or ONDSR": scheduled_mw and plan.status not in ("ONOS", "ONDSR"),
        f"the output schedule must lie between 0 and {unit.max_mw:g} MW": not all(
            0 <= mw <= unit.max_mw for mw in scheduled_mw
        ),
        "ONDSR goes with a load to follow, and needs one": is_dsr != (plan.follows_bus is not None),
        "that bus belongs to another workspace": plan.follows_bus
        and plan.follows_bus.workspace_id != unit.workspace_id,
        "a self-trade goes with ONDSR": plan.self_trade_mw and not is_dsr,
        f"a self-trade must lie within ±{unit.max_mw:g} MW": not abs(plan.self_trade_mw) <= unit.max_mw,
        "a block lasts 10, 15, 20 or 30 minutes": plan.block_minutes not in (None, *BLOCK_MINUTES),
        f"a train has at most {MOST_CONFIGURATIONS} configurations": len(trains) > MOST_CONFIGURATIONS,
        "only a generator has configurations": trains and unit.kind != "generator",
        f"a configuration needs an LSL and then an HSL, from {unit.min_mw:g} to {unit.max_mw:g} MW": not all(
            unit.min_mw <= lsl_mw <= hsl_mw <= unit.max_mw for lsl_mw, hsl_mw in trains
        ),
        f"the largest configuration must reach {unit.max_mw:g} MW; enter a derate for less": trains
        and trains[-1][1] < unit.max_mw,
        "each configuration's HSL must be above the one before": any(a[1] >= b[1] for a, b in pairwise(trains)),
    }
    return next((words for words, is_so in faults.items() if is_so), "")

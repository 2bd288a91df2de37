"""The resources that would relieve a constraint, and what each would have to do."""

from dataclasses import dataclass

from solver.case import Case, Resource, Result

# Moving a resource with less effect than this costs more than it helps.
LEAST_SHIFT_FACTOR = 0.02
_LEAST_MW = 0.05


@dataclass(frozen=True)
class Relief:
    resource: str
    # An instruction to which the resource's name can be added.
    action: str
    shift_factor: float
    # Positive to raise it.
    move_mw: float

    @property
    def relief_mw(self) -> float:
        return -self.shift_factor * self.move_mw


def suggested_plan(case: Case, result: Result, constraint_id: str, interval: int = 0) -> list[Relief]:
    """The most effective first. It is empty unless the result keeps that constraint's shift factors."""
    if result.sced is None or (by_bus := result.sced.shift_factors.get(constraint_id)) is None:
        return []
    overridden = {override.resource for override in case.overrides}
    low_mw, high_mw = (case.per_interval(getattr(r, name) for r in case.resources) for name in ("min_mw", "max_mw"))
    plan = []
    for resource, lsl_mw, hsl_mw in zip(case.resources, low_mw[:, interval], high_mw[:, interval], strict=True):
        shares = resource.shares or {resource.bus: 1.0}
        factor = sum(by_bus.get(bus, 0.0) * share for bus, share in shares.items()) / sum(shares.values())
        if abs(factor) < LEAST_SHIFT_FACTOR or resource.kind == "retail":
            continue
        mw, is_online = (table[resource.id].iloc[interval] for table in (result.basepoint_mw, result.online))
        move_mw = (hsl_mw if factor < 0 else lsl_mw) - mw
        if not is_online:
            action, move_mw = "Start", move_mw * _can_start(resource, result, interval) * (factor < 0)
        elif factor > 0 and move_mw > -_LEAST_MW and resource.start_minutes is not None:
            action, move_mw = "Stop", -mw
        elif resource.id in overridden:
            action = "Clear the override of"
        elif factor < 0 and mw >= result.sced.hasl_mw[resource.id].iloc[interval] - _LEAST_MW:
            action = "Release the services of"
        else:
            action = "Raise" if factor < 0 else "Lower"
        if move_mw * factor < 0 and abs(move_mw) >= _LEAST_MW:
            plan.append(Relief(resource.id, action, factor, float(move_mw)))
    return sorted(plan, key=lambda relief: -relief.relief_mw)


def _can_start(resource: Resource, result: Result, interval: int) -> bool:
    is_out = result.sced is not None and result.sced.resource_status[resource.id][interval] == "OUT"
    return resource.start_minutes is not None and not is_out

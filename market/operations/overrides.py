"""An operator's manual HDL and LDL."""

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from market.access import Right, require
from market.models import Account, Outage, Override, Run, Telemetry, Unit, Workspace
from market.operations.changes import audit, changing, check_as, checked_reason
from market.operations.triggers import trigger
from market.prepared import prepared
from solver import case

_AUDITED = ("hdl_mw", "ldl_mw", "reason")
NONE_IN_FORCE = 0


class OverrideChangedError(ValidationError):
    """The override in force is not the one that the operator saw. `in_force` is its key, or `NONE_IN_FORCE`."""

    def __init__(self, message: str, in_force: int) -> None:
        super().__init__(message)
        self.in_force = in_force


def set_override(
    account: Account, unit: Unit, *, hdl_mw: float | None, ldl_mw: float | None, reason: str, seen: int | None = None
) -> Override:
    """Replace a unit's limits until cleared, and dispatch again at once.

    With `seen`, the key of the override that the operator had before them, it replaces only that one.
    """
    require(account, Right.OVERRIDE)
    reason = checked_reason(reason)
    check_as(case.Override, {"resource": unit.code, "hdl_mw": hdl_mw, "ldl_mw": ldl_mw}, unit)
    lowest_mw, highest_mw = min(unit.min_mw, 0.0), max(unit.max_mw, unit.emergency_max_mw or unit.max_mw)
    for name, limit_mw in (("HDL", hdl_mw), ("LDL", ldl_mw)):
        if limit_mw is not None and not lowest_mw <= limit_mw <= highest_mw:
            raise ValidationError(
                f"{unit}: an {name} of {limit_mw:g} MW is outside its emergency limits, "
                f"{lowest_mw:g} to {highest_mw:g} MW."
            )
    workspace = unit.workspace
    with changing(workspace):
        _require_unchanged(unit, seen, "Yours is not applied. Apply it again if it should stand.")
        before = _clear(account, unit)
        original_ldl_mw, original_hdl_mw = operating_limits(unit)
        override = Override.objects.create(
            unit=unit,
            hdl_mw=hdl_mw,
            ldl_mw=ldl_mw,
            original_hdl_mw=original_hdl_mw,
            original_ldl_mw=original_ldl_mw,
            reason=reason,
            **Override.set_now(workspace, account),
        )
        audit(workspace, account, "set an override", unit, before, {name: getattr(override, name) for name in _AUDITED})
        trigger(workspace, Run.Kind.RTD, f"Override of {unit}")
    return override


def clear_override(account: Account, unit: Unit, *, seen: int | None = None) -> None:
    require(account, Right.OVERRIDE)
    with changing(unit.workspace):
        _require_unchanged(unit, seen, "Nothing more has been cleared.")
        if not (before := _clear(account, unit)):
            raise ValidationError(f"{unit} has no override in force.")
        audit(unit.workspace, account, "cleared an override", unit, before, {})
        trigger(unit.workspace, Run.Kind.RTD, f"Override of {unit} cleared")


def operating_limits(unit: Unit) -> tuple[float, float]:
    """The low and high limit that an override would replace now: nameplate, less weather and derates."""
    high_mw = Telemetry.as_seen(unit.workspace).units[unit.code].get("available_mw", unit.max_mw)
    for outage in Outage.objects.in_force(unit.workspace.reached).filter(unit=unit):
        high_mw = min(high_mw, outage.available_mw or 0.0)
    return min(unit.min_mw, high_mw), high_mw


def _require_unchanged(unit: Unit, seen: int | None, outcome: str) -> None:
    """Under the workspace's lock, so that of two operators one always finds the other's change."""
    latest = Override.objects.filter(unit=unit).order_by("pk").last()
    in_force = latest.pk if latest and not latest.cleared_at else NONE_IN_FORCE
    if latest is None or seen in (None, in_force):
        return
    at = f"{unit.workspace.local(latest.cleared_at or latest.set_at):%H:%M}"
    if latest.cleared_at:
        change = f"{latest.cleared_by} cleared the override of {unit} at {at}"
    else:
        limits = (("HDL", latest.hdl_mw), ("LDL", latest.ldl_mw))
        values = " and ".join(f"{name} {mw:g} MW" for name, mw in limits if mw is not None)
        change = f"{latest.set_by or 'the system’s file'} overrode {unit} at {at}, to {values} (“{latest.reason}”)"
    raise OverrideChangedError(f"Meanwhile, {change}. {outcome}", in_force)


def _clear(account: Account, unit: Unit) -> dict[str, object]:
    """End the override in force, if any, and return what it said."""
    in_force = Override.objects.filter(unit=unit, cleared_at=None)
    before = dict(in_force.values(*_AUDITED).first() or {})
    in_force.clear(unit.workspace, account)
    return before


@prepared
def overrides_in_force(workspace: Workspace) -> QuerySet[Override]:
    return Override.objects.filter(workspace=workspace, cleared_at=None).select_related("unit").order_by("pk")

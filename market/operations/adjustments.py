"""An operator's hand on what the runs are given: transmission limits and the load."""

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Branch, Interface, LimitChange, Run, SentLimit, SuppliedLimit, Telemetry, Workspace
from market.operations.changes import audit, changing, checked_reason
from market.operations.triggers import trigger

# As a share of load. More than this is a slip of the hand.
MOST_OFFSET_SHARE = 0.25
HIGHEST_LIMIT_MW = 1e6
_AUDITED = ("is_active", "limit_mw", "emergency_limit_mw", "reason")


def set_load_offset(account: Account, workspace: Workspace, *, mw: float) -> None:
    """Bias the load of every interval, until it is changed, and dispatch again at once."""
    require(account, Right.STEER_DISPATCH)
    with changing(workspace):
        most_mw = MOST_OFFSET_SHARE * abs(sum(Telemetry.as_seen(workspace).load_mw.values()))
        if not abs(mw) <= most_mw:
            raise ValidationError(f"The offset must lie within ±{most_mw:,.0f} MW, a quarter of the load.")
        audit(workspace, account, "set the load offset", "Forecast", {"mw": workspace.load_offset_mw}, {"mw": mw})
        workspace.load_offset_mw = mw
        workspace.save(update_fields=["load_offset_mw"])
        trigger(workspace, Run.Kind.RTD, f"Load offset of {mw:+g} MW")


def element_of(workspace: Workspace, code: str) -> Branch | Interface | SuppliedLimit:
    for model in (Branch, Interface, SuppliedLimit):
        if element := model.objects.filter(workspace=workspace, code=code).first():
            return element
    raise ValidationError(f"There is no branch, interface or supplied constraint “{code[:100]}”.")


def check_limits(own: Branch | Interface | SuppliedLimit, limit_mw: float | None, emergency_mw: float | None) -> None:
    if emergency_mw is not None and not isinstance(own, Branch):
        raise ValidationError(f"{own}: only a branch has a limit after a contingency.")
    margin_mw = getattr(own, "margin_mw", 0.0)
    if not all(mw is None or margin_mw <= mw <= HIGHEST_LIMIT_MW for mw in (limit_mw, emergency_mw)):
        raise ValidationError(f"{own}: a limit must lie between {margin_mw:g} and {HIGHEST_LIMIT_MW:,.0f} MW.")


def adjust_limit(
    account: Account,
    workspace: Workspace,
    *,
    element: str,
    reason: str,
    limit_mw: float | None = None,
    emergency_limit_mw: float | None = None,
    is_active: bool = True,
) -> None:
    """Give an element other limits, or its first, or none. It holds until cleared, and is dispatched on at once."""
    require(account, Right.ADJUST_LIMITS)
    reason, own = checked_reason(reason), element_of(workspace, element)
    check_limits(own, limit_mw, emergency_limit_mw)
    if is_active and limit_mw is None and emergency_limit_mw is None:
        raise ValidationError(f"{own}: give a limit, or deactivate it.")
    with changing(workspace):
        before = _clear(account, workspace, element)
        wanted = {"limit_mw": limit_mw, "emergency_limit_mw": emergency_limit_mw} if is_active else {}
        change = LimitChange.objects.create(
            element=element, is_active=is_active, reason=reason, **wanted, **LimitChange.set_now(workspace, account)
        )
        audit(workspace, account, "adjusted a limit", own, before, {name: getattr(change, name) for name in _AUDITED})
        trigger(workspace, Run.Kind.RTD, f"Limit of {own}")


def clear_limit(account: Account, workspace: Workspace, element: str) -> None:
    """It gives way to the limit that an EMS has sent, unless it is that one, and otherwise to the element's own."""
    require(account, Right.ADJUST_LIMITS)
    with changing(workspace):
        if (change := LimitChange.objects.in_force(workspace).filter(element=element).first()) is None:
            raise ValidationError("That limit has not been adjusted.")
        before, sent = (
            _clear(account, workspace, element),
            SentLimit.objects.filter(workspace=workspace, element=element),
        )
        sent.filter(sent_by=change.set_by).delete()
        if after := dict(sent.values("limit_mw", "emergency_limit_mw", "reason").first() or {}):
            LimitChange.objects.create(element=element, **after, **LimitChange.set_now(workspace, sent.get().sent_by))
        audit(workspace, account, "restored a limit", element, before, after)
        trigger(workspace, Run.Kind.RTD, f"Limit of {element} restored")


def _clear(account: Account, workspace: Workspace, element: str) -> dict[str, object]:
    in_force = LimitChange.objects.in_force(workspace).filter(element=element)
    before = dict(in_force.values(*_AUDITED).first() or {})
    in_force.clear(workspace, account)
    return before

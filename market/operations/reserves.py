"""Reserve requirements and their demand curves."""

from collections.abc import Sequence

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, ReserveRequirement
from market.operations.changes import audit, changing, check_as, check_length
from solver import case


def set_reserve_curve(
    account: Account,
    requirement: ReserveRequirement,
    *,
    mw: float | None,
    shortage_curve: Sequence[Sequence[float | None]],
) -> None:
    """From the next run on. Without `mw`, the requirement follows the system's time series."""
    require(account, Right.RESERVE_CURVES)
    if mw is None and not requirement.has_series:
        raise ValidationError(f"{requirement}: give the MW; this requirement has no time series to follow.")
    check_as(case.Reserve, requirement.case_entry() | {"mw": mw or 0.0, "shortage_curve": shortage_curve}, requirement)
    check_length(shortage_curve, requirement)
    workspace = requirement.workspace
    if (shortage_curve[-1][1] or 0.0) > (cap := workspace.settings_in_force.shortage_curve[-1][1]):
        raise ValidationError(f"{requirement}: reserve cannot be worth more than the ${cap:,.0f}/MWh of load itself.")
    with changing(workspace):
        requirement.refresh_from_db(fields=["mw", "shortage_curve"])
        before = {"mw": requirement.mw, "shortage_curve": requirement.shortage_curve}
        requirement.mw, requirement.shortage_curve = mw, shortage_curve
        requirement.save(update_fields=["mw", "shortage_curve"])
        audit(
            workspace, account, "set a reserve curve", requirement, before, {"mw": mw, "shortage_curve": shortage_curve}
        )

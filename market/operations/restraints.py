"""Holding an old look-ahead to the overrides and outages that have come since."""

from math import inf
from typing import Any

from market.models import Outage, Run, Unit
from market.operations.horizons import RTD_MINUTES
from market.operations.overrides import overrides_in_force

_HELD = ("basepoint_mw", "ideal_mw", "ldl_mw", "hdl_mw")


def restrain(run: Run, values: dict[str, dict[str, Any]], online: dict[str, Any]) -> None:
    """Change a fallback's values in place. No other unit makes up the difference, which is left to AGC."""
    for override in overrides_in_force(run.workspace):
        if online[override.unit.code]:
            low_mw, high_mw = override.ldl_mw, override.hdl_mw
            _hold(values, override.unit, -inf if low_mw is None else low_mw, inf if high_mw is None else high_mw)
    # A trainer's fault is not known to a market that has lost its telemetry.
    outages = Outage.objects.in_force(run.start).filter(workspace=run.workspace, is_forced=False)
    for outage in outages.select_related("unit").order_by("pk"):
        if unit := outage.unit:
            if outage.available_mw is None:
                for name in (*_HELD, "regulation_mw"):
                    values[name][unit.code] = 0.0
            else:
                _hold(values, unit, -outage.available_mw, outage.available_mw)


def _hold(values: dict[str, dict[str, Any]], unit: Unit, low_mw: float, high_mw: float) -> None:
    """As in a dispatch, a limit gives way to what the ramp can reach."""
    if (mw := values["actual_mw"][unit.code]) is not None and unit.ramp_mw_per_min is not None:
        reach_mw = RTD_MINUTES * unit.ramp_mw_per_min
        low_mw, high_mw = min(low_mw, mw + reach_mw), max(high_mw, mw - reach_mw)
    for name in _HELD:
        values[name][unit.code] = min(max(values[name][unit.code], low_mw), high_mw)

"""How a live market is run under each rulebook. What a run decides is the solver's business."""

from collections.abc import Callable
from dataclasses import dataclass

from market.models import Workspace
from solver.case import Case, Reserve, Settings
from solver.case.fields import PenaltyCurve
from solver.model.reserves import Requirements
from solver.rules.nyiso.commitment import RTC_LEAD_MINUTES
from solver.rules.nyiso.reserves import demand_curve, requirements


def _own_curve(reserve: Reserve, settings: Settings) -> PenaltyCurve:
    return reserve.shortage_curve or settings.reserve_shortage_curve


@dataclass(frozen=True)
class Procedures:
    # How long before its first interval RTC posts.
    rtc_lead_minutes: float = 0.0
    # Whether RTD starts from the last run's telemetry, basepoints and ideal basepoints.
    carries_basepoints: bool = False
    has_corrective_action: bool = False
    # Whether RTC's reserve prices stand in for those of a failed RTD.
    falls_back_on_rtc: bool = False
    limits_bids: bool = False
    # Whether dispatch follows plans, statuses and service responsibilities, and leaves commitment to `plain`.
    is_sced: bool = False
    # What an alarm advises when there is too little supply, or too much.
    when_short: str = "Run RTC to start turbines, clear HDL overrides, and return equipment from outage."
    when_long: str = "Clear LDL overrides, or run RTC to stop units."
    demand_curve: Callable[[Reserve, Settings], PenaltyCurve] = _own_curve
    # As a run meets them, after any pickup and recovery.
    requirements: Callable[[Case], Requirements] = Requirements.of


_PROCEDURES = {
    "plain": Procedures(),
    "nyiso": Procedures(
        rtc_lead_minutes=RTC_LEAD_MINUTES,
        carries_basepoints=True,
        has_corrective_action=True,
        falls_back_on_rtc=True,
        limits_bids=True,
        when_short="On the Corrective action page, start 10-minute turbines with a pickup or ASAP with commitment, "
        "call for emergency limits, or call loads. Then cut exports, and clear HDL overrides.",
        when_long="End any maximum generation pickup, clear LDL overrides, cut imports, or run RTC to stop units.",
        demand_curve=demand_curve,
        requirements=requirements,
    ),
    "ercot": Procedures(
        is_sced=True,
        when_short="Deploy Non-Spin on the Reserves page, run RTC to start turbines, and clear HDL overrides.",
    ),
}


def procedures_of(workspace: Workspace) -> Procedures:
    return _PROCEDURES[workspace.rules]

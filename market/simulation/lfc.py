"""Load frequency control under `ercot`: it deploys and recalls responsive reserve, and asks for a dispatch."""

from datetime import timedelta

from market.models import Posting, Reading, Telemetry, Workspace
from market.operations.ercot.services import watch_regulation
from market.operations.postings import Values
from market.operations.store import read
from market.operations.triggers import trigger_from_outside

# The plant has no frequency, so this share of load, wanted beyond all regulation, stands in for a low one.
RRS_TRIGGER_SHARE = 0.01
LEAST_DEPLOYMENT = timedelta(minutes=10)


def control(workspace: Workspace, telemetry: Telemetry, reading: Reading, posting: Posting | None) -> None:
    """After a tick. It updates `telemetry` and `reading` in place."""
    if posting is None:
        return
    posted = read(posting.values)

    def total(name: str) -> float:
        return sum(mw for code, mw in posted[name].items() if telemetry.units[code]["online"])

    wanted_mw, regulation_mw, rrs_mw = reading.regulation_mw - reading.ace_mw, total("regulation_mw"), total("rrs_mw")
    watch_regulation(workspace, telemetry, posted, wanted_mw)

    beyond_mw, deployed_mw = wanted_mw - regulation_mw, telemetry.rrs_deployed_mw
    if beyond_mw > RRS_TRIGGER_SHARE * reading.load_mw and deployed_mw < rrs_mw:
        telemetry.rrs_deployed_mw, telemetry.rrs_deployed_at = min(deployed_mw + beyond_mw, rrs_mw), reading.at
        trigger_from_outside(workspace, "RRS is deployed")
    elif telemetry.rrs_deployed_at and reading.at >= telemetry.rrs_deployed_at + LEAST_DEPLOYMENT:
        is_calm = beyond_mw <= 0 and not posting.shortage_mw
        share = min(deployed_mw / rrs_mw, 1.0) if rrs_mw else 0.0
        if is_calm and _room_without_mw(posted, share) >= RRS_TRIGGER_SHARE * reading.load_mw:
            telemetry.rrs_deployed_mw, telemetry.rrs_deployed_at = 0.0, None
    reading.rrs_deployed_mw = telemetry.rrs_deployed_mw


def _room_without_mw(posted: Values, deployed_share: float) -> float:
    """What one dispatch would have to spare, after moving what is made from RRS onto other capacity."""
    room_mw = 0.0
    for code, mw in posted["basepoint_mw"].items():
        recalled_mw = deployed_share * posted["rrs_mw"].get(code, 0.0)
        hdl_mw = posted["hdl_mw"][code]
        room_mw += (min(hdl_mw, posted["hasl_mw"][code] - recalled_mw) if recalled_mw else hdl_mw) - mw
    return room_mw

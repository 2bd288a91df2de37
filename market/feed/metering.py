"""A fed market's meters. Each minute counts at the telemetry that stands as it ends."""

from datetime import datetime

import numpy as np

from market.clock import TICK
from market.feed import history, quality
from market.feed.estimates import is_curtailed, on_its_way_mw
from market.feed.outlook import as_fed
from market.forecasting.series import Series
from market.models import Feed, Posting, Reading, Telemetry, Unit, Workspace
from market.models.telemetry import RECENT_TICKS
from market.operations import registry, store
from market.settlement.meters import Meters
from solver.case import WEATHER_KINDS


def read_minute(
    workspace: Workspace,
    series: Series,
    feed: Feed,
    telemetry: Telemetry,
    posting: Posting | None,
    meters: Meters | None,
) -> Reading:
    """The one from the time that the workspace has reached."""
    end, units = workspace.reached + TICK, list(registry.units(workspace).shared())
    expected = as_fed(workspace, series).forecast.load_mw
    load_mw = dict(zip(expected.names, expected.at(np.array([end.timestamp()]))[0].tolist(), strict=True))
    load_mw |= telemetry.load_mw
    if not telemetry.is_lost:
        history.add_minute(workspace, series, load_mw)
    output_mw = [telemetry.units[unit.code]["mw"] or 0.0 for unit in units]
    if meters and posting:
        asked = [_asked_mw(unit, mw, posting, end) for unit, mw in zip(units, output_mw, strict=True)]
        served_mw = [load_mw[name] for name in series.actual.load_mw.names]
        meters.add(*(np.array([row]) for row in (output_mw, *np.reshape(asked, (-1, 2)).T, served_mw)))
    for state in (telemetry.units[unit.code] for unit in units if unit.kind == "wind"):
        if "available_mw" in state:
            state["recent_mw"] = [state["available_mw"], *state.get("recent_mw", ())][:RECENT_TICKS]
    control = feed.control if quality.is_fresh(feed.control, workspace.clock.due()) else {}
    return Reading(
        at=end,
        load_mw=sum(load_mw.values()),
        generation_mw=sum(output_mw),
        regulation_mw=control.get("regulation_mw", 0.0),
        ace_mw=control.get("ace_mw", 0.0),
        is_ace_known="ace_mw" in control,
        rrs_deployed_mw=telemetry.rrs_deployed_mw,
    )


def _asked_mw(unit: Unit, output_mw: float, posting: Posting, moment: datetime) -> tuple[float, float]:
    """All that was asked of it, and AGC's part of that. Whatever lies within its regulation is put down to AGC."""
    posted = store.read(posting.values)
    if unit.kind in WEATHER_KINDS and not is_curtailed(posted, unit.code):
        return output_mw, 0.0
    path_mw, most_mw = on_its_way_mw(posting, posted, unit.code, moment), posted["regulation_mw"][unit.code]
    agc_mw = min(max(output_mw - path_mw, -most_mw), most_mw)
    return path_mw + agc_mw, agc_mw

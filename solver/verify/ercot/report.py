"""The tables of `Result.sced` that only restate the run's own MW and prices."""

from collections.abc import Iterator

import numpy as np

from solver.case import Sced
from solver.case.result import DECIMALS
from solver.verify.clock import clock_period
from solver.verify.context import Context
from solver.verify.findings import Finding, Rows
from solver.verify.published import Published

AT_LIMIT_MW = 1e-4
LEAST_WEIGHT_MW = 1e-3
ROUNDING_MW = 2 * 10.0**-DECIMALS


def check_at_limit(run: Published, pricing: Published, sced: Sced) -> Iterator[Finding]:
    code, mw = pricing.read(sced.at_limit, pricing.resources), run.basepoint_mw
    for side, room_mw, is_marked in (
        ("high", pricing.hdl_mw - mw, (code == 1) | (code == 2)),
        ("low", mw - pricing.ldl_mw, (code == -1) | (code == 2)),
    ):
        wrong = np.where(is_marked, room_mw > AT_LIMIT_MW + ROUNDING_MW, room_mw < AT_LIMIT_MW - ROUNDING_MW)
        yield from pricing.resources.flag(
            "at_limit", wrong, f"it is {{}}, {{}} MW from its {side} limit", code, room_mw
        )


def check_settlement_prices(run: Published, context: Context, sced: Sced) -> Iterator[Finding]:
    rows, tolerance = run.resources, run.price_tolerance
    resource_lmp = context.locations.resources.T @ run.lmp
    yield from rows.equal("resource_price", "resource_lmp", run.read(sced.resource_lmp, rows), resource_lmp, tolerance)

    hubs = run.case.ercot.hubs if run.case.ercot else ()
    is_live = run.read(run.result.deenergised, run.buses, absent=0.0) == 0
    for hub in hubs:
        buses, named = [run.bus_row[bus] for bus in dict.fromkeys(hub.buses)], Rows("hub", [hub.id])
        counts = is_live[buses] | ~is_live[buses].any(axis=0)
        mean = (run.lmp[buses] * counts).sum(axis=0) / counts.sum(axis=0)
        yield from named.equal("hub_price", "hub_lmp", run.read(sced.hub_lmp, named), mean, tolerance)

    quarter = clock_period(run.case, 15.0)
    together, lmp = (quarter == quarter[:, None]) * 1.0, resource_lmp[run.store_rows]
    weight = run.minutes * np.maximum(np.abs(run.basepoint_mw[run.store_rows]), LEAST_WEIGHT_MW)
    mean = (weight * lmp) @ together / (weight @ together)
    # Beside a basepoint near zero, its rounding is a real share of the weight.
    rounding = (run.minutes * ROUNDING_MW * np.abs(lmp - mean)) @ together / (weight @ together)
    published = run.read(sced.storage_spp, run.stores)
    yield from run.stores.equal("storage_price", "storage_spp", published, mean, tolerance + rounding)

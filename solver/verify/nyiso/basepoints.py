"""What a dispatch sends and bills, who may set a price after the fact, and who is not following."""

from collections.abc import Iterator

import numpy as np

from solver.verify.findings import TOLERANCE_MW, Finding
from solver.verify.nyiso.bands import Bands
from solver.verify.nyiso.bids import is_turbine
from solver.verify.nyiso.passes import NEEDED_MW
from solver.verify.published import Published, mask

# Bands that only touch overlap, but rounding may part them.
ROUNDING_MW = 1e-9


def check_basepoints(run: Published, bands: Bands, initial_ideal: Published, pricing: Published) -> Iterator[Finding]:
    result, rows = run.result, run.resources
    sent_mw = run.basepoint_mw.copy()
    first_mw = np.where(bands.is_flexible, np.maximum(sent_mw[:, :1], bands.ramped_lower_limit_mw), sent_mw[:, :1])
    sent_mw[:, :1] = np.where(bands.is_fixed, bands.ramped_schedule_mw, first_mw)
    for name in ("sent_basepoint", "billing_basepoint"):
        yield from rows.equal(name, f"{name}_mw", run.read(getattr(result, f"{name}_mw"), rows), sent_mw)

    names = set(result.not_following)
    is_named = mask(identifier in names for identifier in rows.ids)
    gap_mw = np.maximum(bands.sent_mw[0] - bands.actual_mw[1], bands.actual_mw[0] - bands.sent_mw[1])
    template = "it is not named, but its last basepoint and its output leave bands {} MW apart"
    yield from rows.flag("not_following", ~is_named & run.online_at_start & (gap_mw > TOLERANCE_MW), template, gap_mw)
    follows = ~run.online_at_start | (gap_mw < -ROUNDING_MW)
    yield from rows.flag("not_following", is_named & follows, "it is named, but is offline or following")

    is_needed = np.minimum(initial_ideal.basepoint_mw, pricing.basepoint_mw) > NEEDED_MW
    eligible = run.online & np.where(is_turbine(run), is_needed, ~run.is_self_fixed & ~is_named)
    yield from rows.equal("ex_post_eligible", "the flag", run.read(result.ex_post_eligible, rows), eligible)

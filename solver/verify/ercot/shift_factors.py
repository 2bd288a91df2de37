"""The shift factors published for constraints that have a price or a violation."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from solver.case import Sced
from solver.verify.context import Context
from solver.verify.findings import MOST_FINDINGS_PER_CHECK, Finding
from solver.verify.published import Published
from solver.verify.transmission import Flows

SMALLEST_FACTOR = 1e-4
TOLERANCE_FACTOR = 1e-5


def check_shift_factors(run: Published, context: Context, flows: Flows, sced: Sced) -> Iterator[Finding]:
    listed = flows.listed
    is_active = (listed.shadow_price > 0) | (listed.violation_mw > 0)
    rows = np.flatnonzero(is_active.any(axis=1))
    if odd := sorted({listed.rows.ids[row] for row in rows.tolist()} ^ set(sced.shift_factors)):
        yield Finding(
            "shift_factors", f"they are given exactly where there is a price or a violation, except {odd[:5]}"
        )
        return
    first = is_active[rows].argmax(axis=1)
    for interval in np.unique(first).tolist():
        yield from islice(
            _compare(run, context, flows, sced, rows[first == interval], interval), MOST_FINDINGS_PER_CHECK
        )


def _compare(
    run: Published, context: Context, flows: Flows, sced: Sced, rows: np.ndarray, interval: int
) -> Iterator[Finding]:
    listed = flows.listed
    of_network = context.islands.at(interval, len(rows)).against_reference(flows.shift_factors(rows, interval))
    factors = (of_network + flows.supplied_factors(rows)) * listed.direction[rows, interval]
    for row, expected in zip(rows.tolist(), factors.T, strict=True):
        name = listed.rows.ids[row]
        given = np.zeros(len(expected))
        given[[run.bus_row[bus] for bus in sced.shift_factors[name]]] = list(sced.shift_factors[name].values())
        miss = np.abs(given - expected) - SMALLEST_FACTOR * (given == 0)
        if miss[bus := miss.argmax()] > TOLERANCE_FACTOR:
            message = f"bus {run.buses.ids[bus]!r} has {given[bus]:.10g}, but should have {expected[bus]:.10g}"
            yield Finding("shift_factors", f"constraint {name!r}: {message}")

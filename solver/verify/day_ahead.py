"""A day-ahead commitment keeps to its limits on stops, and takes block transactions whole."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from solver.verify.findings import TOLERANCE_MINUTES, TOLERANCE_MW, Finding
from solver.verify.published import Published, previous


def check_day_ahead(run: Published) -> Iterator[Finding]:
    if (inputs := run.case.day_ahead) is None or run.result.run != "scuc":
        return
    stopped = previous(run.online, run.online_at_start) & ~run.online & ~(run.self_schedule_mw <= 0)
    for row, resource in enumerate(run.case.resources):
        pins = resource.commitment or (None,) * len(run.minutes)
        count = sum(pins[at] is None for at in np.flatnonzero(stopped[row, : inputs.market_intervals]))
        if count > (most := inputs.most_stops.get(resource.id, count)):
            yield Finding("most_stops", f"resource {resource.id!r}: stops {count} times, but may only {most}")
    for transaction, taken_mw in zip(run.case.transactions, run.transaction_mw, strict=True):
        if (least_minutes := inputs.block_minutes.get(transaction.id)) is None:
            continue
        flows, where = taken_mw > TOLERANCE_MW, f"transaction {transaction.id!r}"
        if (flows & (np.abs(taken_mw - transaction.mw) > TOLERANCE_MW)).any():
            yield Finding("block_transaction", f"{where}: is taken in part")
        spells = groupby(zip(flows, run.minutes, strict=True), key=lambda pair: pair[0])
        if any(is_on and sum(m for _, m in spell) + TOLERANCE_MINUTES < least_minutes for is_on, spell in spells):
            yield Finding("block_transaction", f"{where}: runs for less than its {least_minutes:g} minutes")

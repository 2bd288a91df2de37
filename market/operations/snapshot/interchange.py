"""Proxies and transactions over a run's horizon, with what has been scheduled."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from market.daily import values_at
from market.models import Run, Transaction, Workspace
from market.operations.day_ahead import non_firm
from market.operations.horizons import Horizon
from market.operations.procedures import procedures_of
from market.operations.schedules import Schedules


def interchange_entries(workspace: Workspace, kind: str, horizon: Horizon) -> dict[str, Any]:
    schedules = Schedules(workspace, horizon.start)
    if not schedules.proxies:
        return {}
    moments, rows = [end - timedelta.resolution for end in horizon.ends], schedules.transactions
    given_mw: dict[Transaction, Sequence[float | None]]
    if kind != Run.Kind.RTD:
        awards = {row: [schedules.award(row, moment) for moment in moments] for row in rows}
        given_mw = {row: [a.mw if a and a.is_binding else None for a in awards[row]] for row in rows}
        before = {row: schedules.award(row, horizon.start - timedelta.resolution) for row in rows}
        initial_mw = {row: award.mw for row, award in before.items() if award}
    elif procedures_of(workspace).is_sced:
        given_mw = {row: [schedules.scheduled_mw(row, moment) for moment in moments] for row in rows}
        initial_mw = schedules.flowing_mw(horizon.start)
    else:
        flowing_mw = [schedules.flowing_mw(end) for end in horizon.ends]
        given_mw = {row: [mw[row] for mw in flowing_mw] for row in rows}
        initial_mw = schedules.flowing_mw(horizon.start)

    entries = []
    for row in rows:
        # One that has ended is still ramping out.
        mw = [max(schedules.bid_mw(row, at), given or 0.0) for at, given in zip(moments, given_mw[row], strict=True)]
        if any(mw):
            entries.append(
                {
                    "id": row.code,
                    "source": row.source and row.source.code,
                    "sink": row.sink and row.sink.code,
                    "category": row.category,
                    "mw": mw,
                    "price": None if row.price is None else values_at(row.price, horizon.local_moments),
                    "scheduled_mw": given_mw[row],
                }
            )
    entries += (
        _non_firm(workspace, {proxy.code for proxy in schedules.proxies}, moments) if kind == Run.Kind.RTD else []
    )
    net_mw = schedules.net_mw(initial_mw)
    proxies = [p.case_entry() | p.limits_mw | {"initial_mw": net_mw[p.code]} for p in schedules.proxies]
    return {"proxies": proxies, "transactions": entries}


def _non_firm(workspace: Workspace, proxies: set[str], moments: list[datetime]) -> list[dict[str, Any]]:
    """Confirmed contracts with a neighbour. One within the market moves no power that the dispatch does not."""
    entries, hour = [], timedelta(hours=1)
    for row in non_firm.accepted(workspace, moments[0] - hour, moments[-1]):
        if ends := {end: code for end in ("source", "sink") if (code := row.term.values[end]) in proxies}:
            mw = [row.mw * (row.start <= moment < row.start + hour) for moment in moments]
            entries.append({"id": row.transaction_id, "category": "prescheduled", "mw": mw, "scheduled_mw": mw} | ends)
    return entries

"""Proxies and transactions over a run's horizon, with what has been scheduled."""

from datetime import timedelta
from typing import Any

import numpy as np

from market.daily import values_at
from market.models import Award, Proxy, Run, Transaction, Workspace
from market.operations.awards import quarter_hour
from market.operations.horizons import Horizon


def interchange_entries(workspace: Workspace, kind: str, horizon: Horizon) -> dict[str, Any]:
    if not (proxies := list(Proxy.objects.filter(workspace=workspace).order_by("pk"))):
        return {}
    before = quarter_hour(workspace, horizon.start - timedelta.resolution)
    quarters = [quarter_hour(workspace, moment).timestamp() for moment in horizon.local_moments]
    awards = list(Award.objects.filter(workspace=workspace, start__gte=before).select_related("transaction"))
    # A dispatch looks ahead on advisory schedules too, where a commitment chooses afresh.
    given_mw = {(a.transaction_id, a.start.timestamp()): a.mw for a in awards if a.is_binding or kind == Run.Kind.RTD}

    entries = []
    bid = Transaction.objects.filter(workspace=workspace, start__lt=horizon.ends[-1]).exclude(end__lte=horizon.start)
    for row in bid.select_related("source", "sink").order_by("pk"):
        is_valid = [row.start <= moment and (row.end is None or moment < row.end) for moment in horizon.local_moments]
        if (mw := np.array(is_valid) * values_at(row.mw, horizon.local_moments)).any():
            entries.append(
                {
                    "id": row.code,
                    "source": row.source and row.source.code,
                    "sink": row.sink and row.sink.code,
                    "category": row.category,
                    "mw": mw,
                    "price": None if row.price is None else values_at(row.price, horizon.local_moments),
                    "scheduled_mw": [given_mw.get((row.pk, quarter)) for quarter in quarters],
                }
            )

    def proxy_entry(proxy: Proxy) -> dict[str, Any]:
        flowing_mw = [award.transaction.net_mw(proxy, award.mw) for award in awards if award.start == before]
        return proxy.case_entry() | proxy.limits_mw | {"initial_mw": sum(flowing_mw)}

    return {"proxies": list(map(proxy_entry, proxies)), "transactions": entries}

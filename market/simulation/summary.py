"""What a stretch of simulated time came to."""

from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from django.db.models import Sum

from market.clock import TICK
from market.models import Posting, Reading, Run, Settlement, Transition, Workspace
from market.settlement.statements import issue_due


def summarise(workspace: Workspace, since: datetime | None = None, until: datetime | None = None) -> dict[str, Any]:
    """Totals over the binding intervals, each counted for as long as it was in force between those times."""
    postings = list(Posting.objects.filter(workspace=workspace).defer("values").order_by("pk"))
    until = min(until or workspace.reached, workspace.reached)
    since = min(since or (postings[0].start if postings else until), until)
    runs = Run.objects.filter(workspace=workspace, start__range=(since, until))
    edges = [min(max(moment, since), until) for moment in (*(posting.start for posting in postings), until)]
    hours = np.array([(end - start) / timedelta(hours=1) for start, end in pairwise(edges)])

    def total(values: list[float]) -> float:
        return round(float(hours @ np.array(values)), 6)

    # A posting that was replaced in the same minute started nothing.
    startup_cost = float((hours > 0) @ np.array([posting.startup_cost for posting in postings]))
    prices = [price for posting in postings for price in posting.zone_lmp.values()] or [0.0]
    readings = Reading.objects.filter(workspace=workspace, at__gt=since, at__lte=until)
    meters = readings.values_list("load_mw", "generation_mw", "ace_mw")
    load_mwh, generation_mwh, ace_mwh = np.array(meters).reshape(-1, 3).T * (TICK / timedelta(hours=1))
    return {
        "runs": {
            kind: runs.filter(kind=kind).exclude(role=Run.Role.ADVISORY).count() for kind in reversed(Run.Kind.values)
        }
        | {"failed": runs.filter(status="failed").count()},
        "cost": round(total([posting.cost_per_hour for posting in postings]) + startup_cost, 2),
        "shortage_mwh": total([posting.shortage_mw for posting in postings]),
        "violation_minutes": total([60.0 * posting.has_violation for posting in postings]),
        "load_mwh": round(float(load_mwh.sum()), 3),
        "generation_mwh": round(float(generation_mwh.sum()), 3),
        "loss_mwh": round(total([posting.loss_mw for posting in postings]), 3),
        "net_import_mwh": round(total([posting.interchange_mw for posting in postings]), 3),
        "control_error_mwh": round(float(np.abs(ace_mwh).sum()), 3),
        "starts": Transition.objects.filter(
            workspace=workspace, done=True, online=True, at__range=(since, until)
        ).count(),
        "zone_lmp": {
            name: round(float(value), 2)
            for name, value in zip(("lowest", "median", "highest"), np.percentile(prices, [0, 50, 100]), strict=True)
        },
    }


def settled_days(workspace: Workspace) -> dict[str, dict[str, dict[str, float]]]:
    """By day: dollars paid to each participant, and why energy charges differ from payments."""
    issue_due(workspace)
    return {
        str(settlement.day): {
            "paid": {
                code: round(float(dollars), 2)
                for code, dollars in settlement.lines.values_list("participant__code").annotate(Sum("amount"))
            },
            "rents": {name: float(dollars) for name, dollars in settlement.rents.items()},
        }
        for settlement in Settlement.objects.filter(workspace=workspace).order_by("day")
    }

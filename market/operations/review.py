"""Reviewing prices: flags, notes and corrections."""

from datetime import timedelta
from itertools import accumulate
from statistics import fmean, median
from typing import Any

import numpy as np
from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from market.access import Right, require
from market.models import Account, Posting, PriceCorrection, PriceFlag, Pruning, ReviewNote, Workspace
from market.operations import store
from market.operations.changes import audit, changing, checked_reason
from market.prepared import prepared
from market.settlement.statements import issue_due
from solver import SaveCase
from solver.explain.price import penalties
from solver.explain.words import money

# A spike is also this many times the usual price of the intervals before it.
SPIKE_FACTOR = 3.0
USUAL_OVER_POSTINGS = 24
LONGEST_NOTE = 2_000
METHODS = {
    "before": "Take the prices of the interval before",
    "after": "Take the prices of the interval after",
    "cap": "Limit prices to at most the one given",
    "set": "Set prices to the one given",
}


def outlook(saved: SaveCase) -> list[list[float]]:
    """For each interval: when it ends, and the load-weighted price."""
    case, lmp = saved.case, saved.result.lmp[[bus.id for bus in saved.case.buses]].to_numpy().T
    weights = np.maximum(case.per_interval(bus.load_mw for bus in case.buses), 1e-9)
    ends = (case.start + timedelta(minutes=minutes) for minutes in accumulate(case.intervals))
    prices = np.average(lmp, axis=0, weights=weights).round(4).tolist()
    return [[end.timestamp(), price] for end, price in zip(ends, prices, strict=True)]


def flag(posting: Posting, saved: SaveCase) -> None:
    """Call it inside `changing`."""
    means = [fmean(prices.values()) for (prices,) in _zone_prices_before(posting.workspace, posting)]
    usual, prices = median(means or [0.0]), saved.result.lmp.iloc[0]
    bus = (prices - usual).abs().idxmax()
    is_spike = abs(prices[bus]) >= max(saved.case.settings.spike_price, SPIKE_FACTOR * abs(usual))
    if (words := " ".join(penalties(saved.result, 0))) or is_spike:
        PriceFlag.objects.create(
            workspace=posting.workspace, posting=posting, is_spike=is_spike, penalties=words, bus=bus, lmp=prices[bus]
        )


@prepared
def _zone_prices_before(workspace: Workspace, posting: Posting) -> QuerySet[Posting, tuple[Any]]:
    earlier = Posting.objects.filter(workspace=workspace, pk__lt=posting).order_by("-pk")
    return earlier.values_list("zone_lmp")[:USUAL_OVER_POSTINGS]


def add_note(account: Account, posting: Posting, *, text: str) -> None:
    """An interval with a note counts as reviewed."""
    require(account, Right.REVIEW)
    if not 0 < len(text := text.strip()) <= LONGEST_NOTE:
        raise ValidationError(f"Write a note, of at most {LONGEST_NOTE:,} characters.")
    with changing(workspace := posting.workspace):
        ReviewNote.objects.create(
            workspace=workspace, posting=posting, text=text, by=str(account), at=workspace.clock.now()
        )
        audit(workspace, account, "reviewed prices", posting.run, {}, {"note": text})


def correct_prices(
    account: Account, posting: Posting, *, method: str, reason: str, price: float | None = None, where: str = ""
) -> PriceCorrection:
    """Change a posted interval's LMPs: everywhere, or `where` names a zone or a bus."""
    require(account, Right.REVIEW)
    reason, case = checked_reason(reason), store.cached(posting.source).case
    if method not in METHODS:
        raise ValidationError(f"The method is one of {', '.join(METHODS)}.")
    if (price is None) != (method in ("before", "after")) or not abs(price or 0.0) <= 1e6:
        raise ValidationError("Give a price, within ±$1,000,000, to limit or set prices to, and none otherwise.")
    buses = [bus.id for bus in case.buses if bus.id == where] or [b.id for b in case.buses if where in ("", b.zone)]
    if not buses:
        raise ValidationError(f"There is no bus or zone “{where[:100]}”.")
    with changing(workspace := posting.workspace):
        if Pruning.covers(workspace, posting.start):
            raise ValidationError("That day has been pruned, so its statements could not be made again.")
        posting.refresh_from_db(fields=["values", "zone_lmp"])
        values = store.unpack(posting.values)
        wanted = _wanted(posting, values["lmp"], method, price or 0.0)
        if not (
            changes := {bus: [values["lmp"][bus], wanted[bus]] for bus in buses if wanted[bus] != values["lmp"][bus]}
        ):
            raise ValidationError("That would change no price.")
        values["lmp"] |= {bus: after for bus, (_, after) in changes.items()}
        load_mw = np.maximum(case.per_interval(bus.load_mw for bus in case.buses)[:, posting.source_interval], 1e-9)
        lmp, zones = (
            np.array([[values["lmp"][bus.id] for bus in case.buses]])[0],
            np.array([b.zone for b in case.buses]),
        )
        posting.zone_lmp = {
            z: round(float(np.average(lmp[zones == z], weights=load_mw[zones == z])), 7) for z in case.zones
        }
        posting.values = store.pack(values)
        posting.save(update_fields=["values", "zone_lmp"])
        words = METHODS[method].replace("the one given", money(price or 0.0)) + f", at {where}" * bool(where)
        audit(workspace, account, "corrected prices", posting.run, {}, {"method": words, "reason": reason})
        made = {"method": words, "reason": reason, "changes": changes, "by": str(account), "at": workspace.clock.now()}
        correction = PriceCorrection.objects.create(workspace=workspace, posting=posting, **made)
    issue_due(workspace)
    return correction


def _wanted(posting: Posting, lmp: dict[str, float], method: str, price: float) -> dict[str, float]:
    if method in ("cap", "set"):
        return {bus: min(posted, price) if method == "cap" else price for bus, posted in lmp.items()}
    postings = Posting.objects.filter(workspace=posting.workspace).order_by("pk")
    other = (
        postings.filter(pk__lt=posting.pk).last() if method == "before" else postings.filter(pk__gt=posting.pk).first()
    )
    if other is None:
        raise ValidationError(f"No interval has been posted {method} this one.")
    return store.unpack(other.values)["lmp"]

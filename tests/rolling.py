"""The rules that hold across runs, checked on a market as it rolls forward."""

from datetime import timedelta
from itertools import groupby, pairwise

from market.models import Award, Posting, Transition, Unit
from market.operations.store import unpack
from solver.case import WEATHER_KINDS

FIVE_MINUTES = timedelta(minutes=5)


def roll(loop, minutes):
    """Run a closed loop on, without trips or operators, and hold it to its word at every step."""
    workspace, starts, awards = loop.workspace, set(), {}
    for _ in range(minutes // 5):
        loop.run_until(workspace.reached + FIVE_MINUTES)
        binding = Transition.objects.filter(workspace=workspace, binding=True, online=True, run__kind="rtc")
        standing = set(Transition.objects.filter(workspace=workspace, online=True).values_list("unit__code", "at"))
        assert starts <= standing, "a binding start was withdrawn"
        starts |= set(binding.values_list("unit__code", "at"))
        firm = dict(Award.objects.filter(workspace=workspace).exclude(state="advisory").values_list("pk", "mw"))
        assert awards.items() <= firm.items(), "a binding transaction was changed"
        awards = firm
    _check_starts_and_stops(workspace)
    if workspace.rules == "nyiso":
        _check_basepoints(workspace)
    return starts


def _check_starts_and_stops(workspace):
    done = (
        Transition.objects.filter(workspace=workspace, done=True).select_related("unit", "run").order_by("unit", "at")
    )
    for unit, group in groupby(done, key=lambda transition: transition.unit):
        transitions = list(group)
        for earlier, later in pairwise(transitions):
            least_minutes = unit.min_run_minutes if earlier.online else unit.min_down_minutes
            assert earlier.online != later.online, unit
            assert later.at - earlier.at >= timedelta(minutes=least_minutes), unit
        for start in (t for t in transitions if t.online and t.run.trigger != "start-up"):
            assert start.at - start.run.start >= timedelta(minutes=unit.start_minutes), unit


def _check_basepoints(workspace):
    """Each lies within five minutes of ramp of the one before, and ten of the output five minutes earlier."""
    units = [
        unit
        for unit in Unit.objects.filter(workspace=workspace, ramp_mw_per_min__isnull=False)
        if unit.kind not in WEATHER_KINDS and not (unit.is_fast_start and unit.min_mw == unit.max_mw)
    ]
    postings = [(p.start, unpack(p.values)) for p in Posting.objects.filter(workspace=workspace).order_by("pk")]
    for (_, before), (at, after) in pairwise(postings):
        for unit in (unit for unit in units if before["actual_mw"][unit.code] is not None):
            mw, ramp_mw = after["basepoint_mw"][unit.code], 5 * unit.ramp_mw_per_min + 1e-4
            assert abs(mw - before["basepoint_mw"][unit.code]) <= ramp_mw, (unit, at)
            assert abs(mw - before["actual_mw"][unit.code]) <= 2 * ramp_mw, (unit, at)
            assert mw <= unit.max_mw + 1e-4, (unit, at)

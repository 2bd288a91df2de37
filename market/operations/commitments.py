"""The schedule of starts and stops. The day-ahead market and SREs own the slow units, and RTC the rest."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import cached_property

import pandas as pd
from django.db.models import QuerySet

from market.daily import value_at
from market.models import LongStart, MarketDay, Outage, Run, Telemetry, Term, Transition, Unit, Workspace
from market.operations import store
from market.operations.horizons import RTC_MINUTES, Occasion
from market.operations.procedures import procedures_of
from market.operations.triggers import trigger
from market.prepared import prepared
from solver import SaveCase
from solver.case import Resource
from solver.case.corrective import CORRECTIVE_START_MINUTES
from solver.case.result import by_item

# An SRE is solved while the market runs on, so it leaves this much of the schedule alone.
SRE_LEAD = timedelta(hours=1)
_LONG_START_STAYS = timedelta(hours=24)
_SCARCITY_MW = 10.0
_LEAST_BETWEEN_CALLS = timedelta(hours=2)


@prepared
def _coming(workspace: Workspace) -> QuerySet[Transition]:
    return Transition.objects.filter(workspace=workspace, done=False).order_by("at", "pk")


@prepared
def _due(workspace: Workspace, moment: datetime) -> QuerySet[Transition]:
    return Transition.objects.filter(workspace=workspace, done=False, at__lte=moment).order_by("at", "pk")


class Schedule:
    """The starts and stops still to come."""

    def __init__(self, workspace: Workspace) -> None:
        self._coming: dict[int, list[Transition]] = defaultdict(list)
        for transition in _coming(workspace):
            self._coming[transition.unit_id].append(transition)
        self._workspace = workspace

    @cached_property
    def _day_ahead(self) -> list[tuple[MarketDay, pd.DataFrame]]:
        days = MarketDay.objects.posted(self._workspace).filter(end__gt=self._workspace.reached).select_related("run")
        return [(day, store.cached(day.run).result.online) for day in days if day.run]

    @cached_property
    def _long_starts(self) -> dict[int, datetime]:
        """By unit: until when no run may take its start back."""
        starts = LongStart.objects.filter(workspace=self._workspace, aborted_at=None).order_by("pk")
        return {start.unit_id: start.ready_at + _LONG_START_STAYS for start in starts}

    def _is_committed_day_ahead(self, unit: Unit, moment: datetime) -> bool:
        return any(day.start <= moment < day.end and online[unit.code].asof(moment) for day, online in self._day_ahead)

    @cached_property
    def _for_reliability(self) -> list[Term]:
        terms = Term.objects.counted(self._workspace).filter(kind__in=[Term.Kind.REQUEST, Term.Kind.LOCAL_RULE])
        return list(terms.exclude(end__lte=self._workspace.reached))

    @cached_property
    def _last_sre(self) -> pd.DataFrame | None:
        runs = Run.objects.filter(workspace=self._workspace, kind=Run.Kind.SCUC, role="").exclude(status="failed")
        return store.cached(run).result.online if (run := runs.order_by("pk").last()) else None

    def _is_needed_for_reliability(self, turbine: Unit, moment: datetime) -> bool:
        """It is requested, or the last SRE has it on while a local rule could use it."""
        for term in (term for term in self._for_reliability if term.covers(moment)):
            if term.kind == Term.Kind.REQUEST and term.code == turbine.code:
                return True
            if turbine.code in term.values.get("resources", ()) and self._last_sre is not None:
                is_asked = value_at(term.values.get("units") or term.values.get("mw", 0), self._workspace.local(moment))
                if is_asked and self._last_sre[turbine.code].asof(moment) == 1:
                    return True
        return False

    def changes(self, unit: Unit) -> Sequence[Transition]:
        return self._coming.get(unit.pk, ())

    def states(self, unit: Unit, moments: Sequence[datetime]) -> list[int]:
        states = [int(unit.scheduled_online)] * len(moments)
        for transition in self.changes(unit):
            states = [
                int(transition.online) if at >= transition.at else state
                for at, state in zip(moments, states, strict=True)
            ]
        return states

    def is_on(self, unit: Unit, moment: datetime) -> bool:
        """As far as can be counted on: RTC may yet think better of a start or stop that is not binding."""
        firm = (t for t in self.changes(unit) if t.at <= moment and (t.binding or not unit.is_fast_start))
        return [unit.scheduled_online, *(transition.online for transition in firm)][-1]

    def last_change(self, unit: Unit, before: datetime) -> Transition | None:
        return next((t for t in reversed(self.changes(unit)) if t.at < before), None)

    def pins(
        self, unit: Unit, start_minutes: float | None, occasion: Occasion, begins: Sequence[datetime]
    ) -> list[int | None]:
        """The unit's state in each interval of a run, or None where that run may choose."""
        kind, states = occasion.kind, self.states(unit, begins)
        if start_minutes is None or (kind == Run.Kind.RTC and not unit.is_fast_start):
            return list(states)
        if kind == Run.Kind.RTD:
            may_start = occasion.commits and start_minutes <= CORRECTIVE_START_MINUTES and not unit.scheduled_online
            return [state or None for state in states] if may_start else list(states)
        if occasion.trigger == Run.Trigger.START_UP:
            return [None] * len(begins)
        coming = [transition for transition in self.changes(unit) if transition.at >= begins[0]]
        if kind == Run.Kind.RTC:
            # Through the first interval that shows each binding change, which may lie between two quarter hours.
            settled = [bisect_left(begins, transition.at) + 1 for transition in coming if transition.binding]
        else:
            # A start that is already within its notice cannot be given again, so it is not taken back.
            told_at = (occasion.posts_at or occasion.start) + SRE_LEAD
            starts = [t.at for t in coming if t.online and _minutes(t.at - told_at) < start_minutes]
            settled = [
                bisect_left(begins, max(told_at, self._long_starts.get(unit.pk, told_at))),
                *(bisect_left(begins, at) + 1 for at in starts),
            ]
        pins = [state if interval < max(settled, default=0) else None for interval, state in enumerate(states)]
        if kind == Run.Kind.RTC:
            ready_at = occasion.start + timedelta(minutes=0 if unit.scheduled_online else start_minutes)
            held = (at >= ready_at and self._is_needed_for_reliability(unit, at) for at in begins)
            return [1 if is_held and pin is None else pin for pin, is_held in zip(pins, held, strict=True)]
        if unit.is_fast_start:
            return pins
        # An SRE only adds to the day-ahead market. What an outage has taken out of the schedule is open again.
        kept = (state and self._is_committed_day_ahead(unit, at) for state, at in zip(states, begins, strict=True))
        return [1 if is_kept else pin for pin, is_kept in zip(pins, kept, strict=True)]


def adopt(run: Run, saved: SaveCase) -> list[Unit]:
    """Replace the schedule of the units that this run owns, from the first interval in which it had a choice.

    A day-ahead market is posted hours after it began. It leaves out, and returns, the units changed since.
    """
    workspace, result = run.workspace, saved.result
    begins = result.online.index.to_pydatetime().tolist()
    resources = {resource.id: resource for resource in saved.case.resources}
    is_online = by_item(result.online.astype(bool))
    telemetry = Telemetry.of(workspace)
    schedule, transitions, overtaken, replaced = Schedule(workspace), [], [], list[int]()
    for unit in Unit.objects.filter(workspace=workspace, start_minutes__isnull=False):
        pins = resources[unit.code].commitment or (None,) * len(begins)
        if unit.is_fast_start != (run.kind == Run.Kind.RTC) or None not in pins:
            continue
        first, online = pins.index(None), is_online[unit.code]
        if begins[first] < workspace.reached:
            continue
        reported = telemetry.units[unit.code]
        if first == 0 and reported["mw"] is None and reported["since"] is None and reported["online"] > online[0]:
            # A unit with no past that its first commitment does not want is taken never to have been running.
            reported["online"] = unit.scheduled_online = False
            unit.save(update_fields=["scheduled_online"])
        state = bool(schedule.states(unit, [begins[first] - timedelta.resolution])[0])
        if run.role == Run.Role.DAY_AHEAD and _is_overtaken(resources[unit.code], saved, schedule, unit, first, state):
            overtaken.append(unit)
            continue
        replaced += (change.pk for change in schedule.changes(unit) if change.at >= begins[first])
        # Later pins of 0 are planned outages. They act by themselves, so calling one off leaves no stop behind.
        for at, wanted, pin in zip(begins[first:], online[first:], pins[first:], strict=True):
            if pin != 0 and wanted != state:
                binding = pin == 1 or _is_binding(run, resources[unit.code], at, wanted)
                transitions.append(
                    Transition(workspace=workspace, unit=unit, run=run, at=at, online=wanted, binding=binding)
                )
                state = wanted
    Transition.objects.filter(pk__in=replaced).delete()
    Transition.objects.bulk_create(transitions)
    telemetry.save(update_fields=["units"])
    return overtaken


def _is_overtaken(resource: Resource, saved: SaveCase, schedule: Schedule, unit: Unit, first: int, state: bool) -> bool:
    """Whether it comes to its first open interval in another state than the run took, or not so long in it."""
    online = saved.result.online[unit.code]
    if first:
        return state != online.iloc[first - 1]
    change, minutes = schedule.last_change(unit, before=saved.case.start), resource.minutes_in_state
    is_later = change is not None and (minutes is None or _minutes(saved.case.start - change.at) < minutes - 1)
    return state != resource.online or is_later


def adopt_corrective_starts(run: Run, saved: SaveCase) -> None:
    """Start the turbines that a corrective action wants at once. Any that it wants later can wait for RTC."""
    online = saved.result.online.iloc[0]
    started = [
        r.id for r in saved.case.resources if r.commitment and r.commitment[0] is None and online[r.id] > r.online
    ]
    for unit in Unit.objects.filter(workspace=run.workspace, code__in=started) if started else ():
        unit.transitions.filter(done=False).delete()
        unit.transitions.create(workspace=run.workspace, run=run, at=run.start, online=True, binding=True)


def stops_today(workspace: Workspace) -> dict[int, int]:
    """By unit. Only the day-ahead market limits them. In real time a participant must manage them by bidding."""
    midnight = workspace.local(workspace.reached).replace(hour=0, minute=0)
    stops = Transition.objects.filter(unit__workspace=workspace, done=True, online=False, at__gte=midnight)
    return Counter(stops.values_list("unit_id", flat=True))


def call_for_slow_units(run: Run, saved: SaveCase) -> None:
    """Ask for an SRE if RTC sees scarcity that lasts long enough for slow units to relieve it."""
    # Regulation also runs short when units sit at their minimums, and more of those would not help.
    result, reserves = saved.result, [reserve.id for reserve in saved.case.reserves if reserve.product != "regulation"]
    short_mw = result.reserve_shortage_mw[reserves].sum(axis=1) + result.shortage_mw
    for constraint in result.constraints:
        short_mw += constraint.violation_mw
    if (short_mw[short_mw.index >= run.start + SRE_LEAD] >= _SCARCITY_MW).any():
        recent = Run.objects.filter(
            workspace=run.workspace, kind=Run.Kind.SCUC, role="", start__gt=run.start - _LEAST_BETWEEN_CALLS
        )
        if not recent.exists():
            trigger(run.workspace, Run.Kind.SCUC, "RTC sees scarcity ahead")


def carry_out_due(workspace: Workspace) -> None:
    """Give the starts and stops whose time has come. Advisory ones count too: they stand if a later run has failed."""
    for transition in _due(workspace, workspace.reached):
        Unit.objects.filter(pk=transition.unit_id).update(scheduled_online=transition.online)
        Transition.objects.filter(pk=transition.pk).update(done=True, binding=True)


def take_offline(workspace: Workspace, outages: Iterable[Outage]) -> None:
    """An outage stops a unit as a stop would: it comes back only when started, with its notice, down time and cost."""
    for outage in outages:
        unit = outage.unit
        if unit is None or unit.start_minutes is None or outage.available_mw is not None:
            continue
        coming = unit.transitions.filter(done=False)
        if unit.scheduled_online or (coming.filter(at__lt=outage.end) if outage.end else coming).exists():
            coming.delete()
            Unit.objects.filter(pk=unit.pk).update(scheduled_online=False)
            if not unit.is_fast_start:
                trigger(workspace, Run.Kind.SCUC, f"Outage of {unit}")


def _is_binding(run: Run, resource: Resource, at: datetime, online: bool) -> bool:
    """Whether the next scheduled run of this kind would come too late to decide it."""
    local, notice_minutes = run.workspace.local(run.start), (resource.start_minutes or 0) * online
    if run.kind == Run.Kind.RTC:
        until_next_minutes = RTC_MINUTES - local.minute % RTC_MINUTES
        notice_minutes = max(notice_minutes, procedures_of(run.workspace).rtc_lead_minutes)
    elif run.role == Run.Role.DAY_AHEAD:
        return at < run.workspace.midnight_after(run.workspace.midnight_after(run.start))
    else:
        until_next_minutes = (24 - local.hour) * 60 - local.minute
    return _minutes(at - run.start) - notice_minutes < until_next_minutes


def _minutes(duration: timedelta) -> float:
    return duration / timedelta(minutes=1)

"""Two runs side by side: which inputs differ, and what moved. Each run is taken in its own first interval."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from solver.case import Case, Result
from solver.case.case import PER_INTERVAL_FIELDS
from solver.case.refusals import ITEM_NAMES
from solver.explain.words import HALF_A_CENT

_IGNORED = {"name", "start", "watch", "assumptions", "format", "minutes_in_state", "id"}
# These change from one run to the next without anybody doing anything.
_ROUTINE = {"load_mw", "initial_mw", "initial_mwh", "previous_basepoint_mw", "previous_ideal_mw", "intervals"}
_ROUTINE |= {"gtbd_mw", "load_forecast_mw", "average_hsl_mw", "wind_forecast_mw", "flow_mw", "dsr_load_mw"}
_ROUTINE |= {"mw", "scheduled_mw"}
_LEAST_MW = 0.05
# An item's kind, its id, and a field.
Key = tuple[str, str, str]


@dataclass(frozen=True)
class Change:
    kind: str
    item: str
    field: str
    # None where it is absent.
    before: Any
    after: Any
    is_routine: bool = False

    @property
    def difference(self) -> float | None:
        are_numbers = all(isinstance(v, int | float) and not isinstance(v, bool) for v in (self.before, self.after))
        return self.after - self.before if are_numbers else None


def changed_inputs(before: Case, after: Case) -> list[Change]:
    """What somebody did comes first, and then the routine, each with the largest first."""
    old, new = dict(_fields(before)), dict(_fields(after))
    weather = {resource.id for resource in after.resources if resource.kind in ("wind", "solar", "hydro")}
    steady = {reserve.id for reserve in after.reserves if not isinstance(reserve.mw, tuple)}
    changes = []
    for key in old | new:
        kind, item, field = key
        is_routine = field.rpartition(": ")[2] in _ROUTINE or (item in weather and field in ("min_mw", "max_mw"))
        is_routine &= not (kind == ITEM_NAMES["reserves"] and item in steady)
        change = Change(*key, old.get(key), new.get(key), is_routine)
        if change.before != change.after and not (is_routine and abs(change.difference or 1.0) < _LEAST_MW):
            changes.append(change)
    return sorted(changes, key=lambda change: (change.is_routine, -abs(change.difference or 0.0)))


def moved(before: Result, after: Result, table: str, interval: int = 0) -> list[Change]:
    """The items of one of a result's tables that differ, the furthest first."""
    old, new = (getattr(result, table).iloc[interval] for result in (before, after))
    least = _LEAST_MW if table.endswith("_mw") else HALF_A_CENT
    apart: pd.Series = (new - old).abs().dropna().sort_values(ascending=False, kind="stable")
    return [Change(table, item, "", float(old[item]), float(new[item])) for item in apart.index[apart >= least]]


def moved_constraints(before: Result, after: Result) -> list[tuple[Change, Change]]:
    """Each one's shadow price and violation, where either differs."""
    old, new = ({row.id: row for row in result.constraints} for result in (before, after))

    def change(item: str, field: str) -> Change:
        was, now = (getattr(r[item], field)[0] if item in r else 0.0 for r in (old, new))
        return Change("constraint", item, field, was, now)

    pairs = [(change(item, "shadow_price"), change(item, "violation_mw")) for item in old | new]
    pairs = [pair for pair in pairs if any(abs(change.difference or 0.0) >= HALF_A_CENT for change in pair)]
    return sorted(pairs, key=lambda pair: [-abs(change.difference or 0.0) for change in reversed(pair)])


def _fields(case: Case) -> Iterator[tuple[Key, Any]]:
    document = case.to_dict() | {"settings": case.settings.model_dump(mode="json")}
    zone_mw = dict.fromkeys(case.zones, 0.0)
    for bus, mw in zip(case.buses, case.per_interval(bus.load_mw for bus in case.buses)[:, 0].tolist(), strict=True):
        zone_mw[bus.zone] += mw
    yield from ((("zone", zone, "load_mw"), mw) for zone, mw in zone_mw.items())
    for name, value in document.items():
        if name in ITEM_NAMES and isinstance(value, list):
            for entry in value if name != "buses" else ():
                kind, item = ITEM_NAMES[name], entry.get("id") or entry["resource"]
                firsts = {
                    f: v[0] for f, v in entry.items() if f in PER_INTERVAL_FIELDS.get(name, ()) and isinstance(v, list)
                }
                flat = _flat({field: v for field, v in (entry | firsts).items() if field != "resource"})
                yield from (((kind, item, field), v) for field, v in flat)
        elif name not in _IGNORED:
            yield from ((("case", "", field), v) for field, v in _flat({name: value}))


def _flat(entry: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in entry.items():
        if isinstance(value, list) and value and all(isinstance(v, dict) and "id" in v for v in value):
            value = {v["id"]: v for v in value}
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{name}: ")
        elif name not in _IGNORED:
            yield f"{prefix}{name}", value

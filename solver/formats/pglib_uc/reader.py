"""A pglib-uc document as a case: one bus, hourly intervals and a spinning requirement."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from solver.case import Case, Resource
from solver.errors import CaseError
from solver.formats.assumptions import Assumptions
from solver.formats.items import build, checked
from solver.formats.pglib_uc.schema import Benchmark, Renewable, Thermal
from solver.formats.pglib_uc.units import PERIOD_MINUTES, renewable_fields, thermal_fields
from solver.formats.text import Text

UnitT = TypeVar("UnitT", Thermal, Renewable)
# The file has no time, and the solver has no clock.
_START = "2000-01-01T00:00:00+00:00"
_BUS = "system"
_HARD_LIMIT = ((None, 1e6),)
_SETTINGS = {
    "shortage_curve": _HARD_LIMIT,
    "surplus_curve": _HARD_LIMIT,
    "reserve_shortage_curve": _HARD_LIMIT,
    # A gap is a share of the cost found, so this is what keeps that cost within 1% above the optimum.
    "mip_gap": 0.0099,
    "time_limit_seconds": 600.0,
}


def is_pglib_uc(document: Any) -> bool:
    """Any of its own keys will do, so that a file with one missing or misspelt is refused in its own terms."""
    keys = {"thermal_generators", "renewable_generators", "time_periods"}
    return isinstance(document, dict) and "buses" not in document and not keys.isdisjoint(document)


def parse_pglib_uc(document: dict[str, Any], text: Text) -> Case:
    source, assumptions = text.source, Assumptions()
    benchmark = checked(Benchmark, source, document)
    periods = int(benchmark.time_periods)
    _require_lengths(benchmark, ("demand", "reserves"), periods, source)
    assumptions.extend(text.assumptions)
    if benchmark.reserves is None:
        assumptions.add("The file has no reserves, so none are required.")

    resources = [
        build(Resource, place, id=name, bus=_BUS, **thermal_fields(name, unit, periods, assumptions))
        for name, place, unit in _units(Thermal, benchmark.thermal_generators, f"{source}: thermal generator")
    ]
    for name, place, unit in _units(Renewable, benchmark.renewable_generators, f"{source}: renewable generator"):
        _require_lengths(unit, ("power_output_minimum", "power_output_maximum"), periods, place)
        if name in benchmark.thermal_generators:
            raise CaseError(f"{place}: a thermal generator has the same name")
        resources.append(build(Resource, place, id=name, bus=_BUS, **renewable_fields(name, unit)))
    requirement = {"id": "spinning", "product": "spin10", "mw": benchmark.reserves}
    case = {
        "name": Path(source).stem,
        "default_run": "scuc",
        "start": _START,
        "intervals": [PERIOD_MINUTES] * periods,
        "settings": _SETTINGS,
        "buses": [{"id": _BUS, "load_mw": benchmark.demand}],
        "resources": resources,
        "reserves": [requirement] if any(benchmark.reserves or ()) else [],
        "assumptions": assumptions.sentences(),
    }
    return Case.from_dict(case, source)


def _units(model: type[UnitT], entries: dict[str, Any], label: str) -> Iterator[tuple[str, str, UnitT]]:
    for name, entry in entries.items():
        place = f"{label} {name!r:.100}"
        yield name, place, checked(model, place, entry)


def _require_lengths(item: Benchmark | Renewable, fields: tuple[str, ...], periods: int, place: str) -> None:
    for field in fields:
        if (values := getattr(item, field)) is not None and len(values) != periods:
            raise CaseError(f"{place}: {field}: has {len(values)} values, but time_periods is {periods}")

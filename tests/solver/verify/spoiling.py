"""Two ways to spoil a result: change one of its numbers, or hold it to a case other than the one it answers."""

import json
from dataclasses import replace
from functools import cache

import solver
from solver.case import Case
from solver.verify import verify


def unit(identifier, price, bus="A", max_mw=100, **fields):
    return {"id": identifier, "bus": bus, "max_mw": max_mw, "offer": [[max_mw, price]], **fields}


def line(ends, identifier=None, x=0.1, **fields):
    return {"id": identifier or ends, "from_bus": ends[0], "to_bus": ends[1], "x": x, **fields}


def make_case(load_mw, resources, intervals=(60,), **fields):
    """`load_mw` is by bus, or that of the only bus, A."""
    loads = load_mw if isinstance(load_mw, dict) else {"A": load_mw}
    buses = [{"id": bus, "zone": bus, "load_mw": mw} for bus, mw in loads.items()]
    document = {"start": "2026-07-01T14:00:00Z", "intervals": intervals, "buses": buses, "resources": resources}
    return Case.from_dict(document | fields)


def make_sced(load_mw, resources, intervals=(5,), **fields):
    """A case under `ercot` that starts ten minutes before the hour."""
    return make_case(load_mw, resources, intervals, rules="ercot", start="2026-07-01T14:50:00Z", **fields)


def triangle(limit_mw=80, load_mw=150, **fields):
    """Unhindered, $10 power from A serves C: two thirds along AC, one third by way of B."""
    fields.setdefault("branches", [line("AB"), line("BC"), line("AC", limit_mw=limit_mw)])
    return make_case({"A": 0, "B": 0, "C": load_mw}, [unit("cheap", 10, "A", 200), unit("dear", 40, "C")], **fields)


def edit(case, kind, identifier, /, **fields):
    """The case with some fields of one item changed."""
    items = case.to_dict()[kind]
    return case.replace(**{kind: [item | fields if item["id"] == identifier else item for item in items]})


def solved(case, run="rtd"):
    """Many tests spoil the same result, and each works on a copy, so it is solved once."""
    return _solved(json.dumps(case.to_dict()), run)


@cache
def _solved(document, run):
    case = Case.from_dict(json.loads(document))
    result = solver.solve(case, run=run)
    assert result.status != "failed", result.error
    assert verify(case, result) == []
    return result


def with_value(table, item, value, interval=0):
    table = table.astype(float)
    table.loc[table.index[interval], item] = value
    return table


def spoil(result, name, item, value, interval=0):
    """Changes one table of a result, or of one of its passes."""
    return replace(result, **{name: with_value(getattr(result, name), item, value, interval)})


def spoil_pass(result, which, name, item, value, interval=0):
    return replace(result, **{which: spoil(getattr(result, which), name, item, value, interval)})


def in_both(result, change):
    """Spoils the schedule and the pricing pass alike, as `plain` has only one pass."""
    return replace(change(result), pricing=change(result.pricing))


def spoil_reserve(result, name, product, item, value):
    tables = getattr(result, name)
    return replace(result, **{name: tables | {product: with_value(tables[product], item, value)}})


def spoil_constraint(result, **fields):
    """Changes the constraint with the highest shadow price."""
    dearest = max(result.constraints, key=lambda row: max(row.shadow_price))
    return replace(
        result, constraints=[replace(row, **fields) if row is dearest else row for row in result.constraints]
    )


def with_price(result, price, interval=0):
    """A one-bus result with another price, whose parts still add up."""
    for name in ("lmp", "zone_lmp", "lmp_energy"):
        result = spoil(result, name, "A", price, interval)
    return result


def fired(case, result, within=""):
    """The checks that find something, anywhere or in the pass named by `within`."""
    return {finding.check for finding in verify(case, result) if finding.message.startswith(within)}

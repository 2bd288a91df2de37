"""Small cases, written briefly."""

import solver
from solver import Case


def case(load_mw, *resources, intervals=(5,), **more):
    document = {"start": "2026-07-01T14:00:00Z", "intervals": intervals, "buses": [{"id": "A", "load_mw": load_mw}]}
    return Case.from_dict(document | {"resources": resources} | more)


def unit(name, max_mw, price, bus="A", **more):
    return {"id": name, "bus": bus, "max_mw": max_mw, "offer": [[max_mw, price]]} | more


def line(name, **more):
    return {"id": name, "from_bus": name[0], "to_bus": name[1], "x": 0.1} | more


def buses(**loads):
    return [{"id": name, "load_mw": mw} for name, mw in loads.items()]


def solved(the_case, run="rtd"):
    result = solver.solve(the_case, run)
    assert result.verified, result.error
    return result


def first(table):
    return table.iloc[0].to_dict()


def nyiso(load_mw, *resources, **more):
    return case(load_mw, *resources, rules="nyiso", **more)


def turbine(name, mw, price, **more):
    """A single block that starts in ten minutes and must run for an hour."""
    return unit(name, mw, price, **{"min_mw": mw, "start_minutes": 10, "min_run_minutes": 60} | more)


def reserve(name, product, mw, price=None, **more):
    return {"id": name, "product": product, "mw": mw} | ({"shortage_curve": [[None, price]]} if price else {}) | more


def over_time(table):
    return table.to_dict("list")

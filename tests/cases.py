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


def ercot(load_mw, *resources, count=1, minute=0, **more):
    """`count` intervals of five minutes, from `minute` past the hour."""
    horizon = {"start": f"2026-07-01T14:{minute:02}:00-05:00", "intervals": [5] * count}
    return case(load_mw, *resources, rules="ercot", **horizon | more)


def telemetry(status=None, *next_plans, **values):
    """A resource's `ercot` inputs."""
    return {"telemetry": {"status": status} | values} | ({"next_plans": next_plans} if next_plans else {})


def plan(status, **more):
    return {"status": status} | more


def dispatch_limits(result, name):
    return list(zip(result.ldl_mw[name], result.hdl_mw[name], strict=True))


def service_limits(result, name):
    return list(zip(result.sced.lasl_mw[name], result.sced.hasl_mw[name], strict=True))

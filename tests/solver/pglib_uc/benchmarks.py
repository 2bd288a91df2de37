"""Small pglib-uc files, written briefly."""

import json

import solver


def thermal(low_mw, high_mw, price, **fields):
    """Every MWh costs `price`. It is off, and free of all limits in time, unless `fields` say otherwise."""
    ramps = "ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"
    return {
        "must_run": 0,
        "power_output_minimum": low_mw,
        "power_output_maximum": high_mw,
        **dict.fromkeys(ramps, high_mw),
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "unit_on_t0": 0,
        "power_output_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 10,
        "startup": categories((1, 0)),
        "piecewise_production": points((low_mw, low_mw * price), (high_mw, high_mw * price)),
    } | fields


def running(mw, periods=10):
    return {"unit_on_t0": 1, "power_output_t0": mw, "time_up_t0": periods, "time_down_t0": 0}


def points(*pairs):
    return [{"mw": mw, "cost": cost} for mw, cost in pairs]


def categories(*pairs):
    return [{"lag": lag, "cost": cost} for lag, cost in pairs]


def renewable(low_mw, high_mw):
    return {"power_output_minimum": low_mw, "power_output_maximum": high_mw}


def benchmark(demand, reserves=None, renewables=None, **thermals):
    return {
        "time_periods": len(demand),
        "demand": demand,
        "reserves": reserves or [0] * len(demand),
        "thermal_generators": thermals,
        "renewable_generators": renewables or {},
    }


def written(folder, document):
    path = folder / "benchmark.json"
    path.write_text(json.dumps(document), encoding="utf-8")
    return path


def solved_exactly(folder, document):
    case = solver.read_case(written(folder, document))
    result = solver.solve(case.replace(settings=case.to_dict()["settings"] | {"mip_gap": 0}))
    assert result.verified, result.error
    return result

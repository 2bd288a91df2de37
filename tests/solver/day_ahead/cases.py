"""Small day-ahead cases. Intervals are hours."""

import json

import numpy as np

import solver
from solver import SaveCase
from solver.rules import findings_of
from tests.cases import case, solved, unit


def day(load_mw, *resources, more=None, **inputs):
    hours = len(load_mw) if isinstance(load_mw, list) else 1
    return case(
        load_mw, *resources, **{"rules": "nyiso", "intervals": [60] * hours, "day_ahead": inputs} | (more or {})
    )


def steam(name, max_mw, price, **more):
    """It is off, and takes two hours to start."""
    return unit(name, max_mw, price, **{"online": False, "start_minutes": 120, "min_mw": max_mw / 5} | more)


def cleared(the_case):
    """Every result also has to be stored, verified from its save case, and replayed."""
    result = solved(the_case, "scuc")
    saved = SaveCase.from_dict(json.loads(SaveCase(the_case, result).to_json()))
    assert findings_of(saved.case, saved.result) == [] and solver.replay(saved).differences == []
    return result


def hourly(table):
    return {name: np.round(values, 4).tolist() for name, values in table.items()}

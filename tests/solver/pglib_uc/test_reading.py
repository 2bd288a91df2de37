import pytest

import solver
from tests.solver.pglib_uc.benchmarks import benchmark, categories, points, renewable, running, thermal, written


def refusal(folder, document):
    with pytest.raises(solver.CaseError) as refused:
        solver.read_case(path := written(folder, document))
    assert str(refused.value).startswith(f"{path}: ")
    return str(refused.value).removeprefix(f"{path}: ")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"ramp_up_limit": -1}, "ramp_up_limit: must not be negative"),
        ({"ramp_up_limit": float("nan")}, "ramp_up_limit: must be a finite number"),
        ({"ramp_up_limt": 1}, "unknown key 'ramp_up_limt' (did you mean 'ramp_up_limit'?)"),
        ({"time_up_minimum": 1.5}, "time_up_minimum: must be a whole number of periods"),
        ({"must_run": 2}, "must_run: must be a valid boolean"),
        ({"power_output_minimum": 101}, "power_output_minimum"),
        ({"startup": []}, "startup: must not be empty"),
        ({"startup": [{"lag": 1}]}, "startup: entry 1: cost: is required"),
        ({"startup": categories((2, 5), (2, 9))}, "startup: lag"),
        ({"startup": categories((1, 9), (2, 5))}, "startup: cost"),
        ({"piecewise_production": points((20, 0), (90, 5))}, "piecewise_production: runs from 20 to 90 MW"),
        ({"must_run": 1, "time_down_minimum": 11}, "must_run: the unit is off, and its time_down_minimum"),
        (running(101), "power_output_t0"),
        (running(5) | {"ramp_up_limit": 10}, "power_output_t0: 5 is more than ramp_up_limit below"),
    ],
)
def test_a_bad_thermal_unit_is_refused_by_name_and_field(fields, words, tmp_path):
    message = refusal(tmp_path, benchmark([50], G=thermal(20, 100, 10, **fields)))
    assert message.startswith(f"thermal generator 'G': {words}")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"demand": [50]}, "demand: has 1 values, but time_periods is 2"),
        ({"reserves": [0, "much"]}, "reserves: entry 2: must be"),
        ({"thermal_generators": []}, "thermal_generators: must be an object"),
        ({"thermal_generators": {"G": 5}}, "thermal generator 'G': must be an object"),
        ({"renewable_generators": {"W": renewable([0], [5])}}, "renewable generator 'W': power_output_minimum: has 1"),
        ({"renewable_generators": {"W": renewable([0, 0], [5] * 3)}}, "renewable generator 'W': power_output_maximum"),
        ({"renewable_generators": {"W": renewable([0, 6], [5, 5])}}, "renewable generator 'W': power_output_minimum"),
        ({"renewable_generators": {"G": renewable([0, 0], [5, 5])}}, "renewable generator 'G': a thermal generator"),
    ],
)
def test_a_bad_system_is_refused_by_field(fields, words, tmp_path):
    assert refusal(tmp_path, benchmark([50, 50], G=thermal(20, 100, 10)) | fields).startswith(words)


def test_reserves_and_renewables_may_be_left_out(tmp_path):
    document = {"time_periods": 1, "demand": [50], "thermal_generators": {"G": thermal(20, 100, 10)}}
    case = solver.read_case(written(tmp_path, document))
    assert (case.reserves, case.assumptions) == ((), ("The file has no reserves, so none are required.",))


def test_it_is_committed_unless_a_dispatch_is_asked_for(tmp_path):
    case = solver.read_case(written(tmp_path, benchmark([50], G=thermal(20, 100, 10))))
    assert (solver.solve(case).shortage_mw, solver.solve(case, "rtd").shortage_mw) == ([0], [50])

"""Random small benchmarks cost what the published formulation says."""

from random import Random

import pytest

from tests.solver.pglib_uc.benchmarks import benchmark, categories, points, renewable, running, solved_exactly, thermal
from tests.solver.pglib_uc.reference import least_cost


def random_thermal(random):
    low_mw, range_mw = random.choice([0, 10, 25, 40]), random.choice([0, 20, 40, 60])
    high_mw, down, must_run = low_mw + range_mw, random.randint(1, 3), random.random() < 0.1
    curve = [(low_mw, random.randint(50, 600))]
    for _ in range(2 if range_mw else 0):
        curve.append((curve[-1][0] + range_mw / 2, curve[-1][1] + range_mw / 2 * random.randint(5, 40)))
    lags = sorted({down, *random.choices(range(down, 7), k=2)})
    unit = thermal(
        low_mw,
        high_mw,
        0,
        must_run=int(must_run),
        time_up_minimum=random.randint(1, 4),
        time_down_minimum=down,
        time_down_t0=random.randint(down if must_run else 1, 5),
        startup=categories(*zip(lags, sorted(random.sample(range(600), len(lags))), strict=True)),
        piecewise_production=points(*curve),
        **{f"ramp_{way}_limit": random.choice([7, 15, 30, 100]) for way in ("up", "down")},
        **{f"ramp_{way}_limit": low_mw + random.choice([0, 5, 25, 100]) for way in ("startup", "shutdown")},
    )
    return unit | running(random.randint(low_mw, high_mw), random.randint(1, 4)) if random.random() < 0.5 else unit


def random_benchmark(seed):
    random = Random(seed)
    periods = range(random.choice([1, 4, 6, 6, 7]))
    units = {f"G{number}": random_thermal(random) for number in range(3)}
    wind_mw = [random.randint(0, 50) for _ in periods]
    return benchmark(
        [random.randint(50, 170) for _ in periods],
        [random.choice([0, 15, 40]) for _ in periods],
        {"wind": renewable([mw * random.choice([0, 0, 0.5]) for mw in wind_mw], wind_mw)},
        # It keeps most cases feasible, and is dear enough to leave every other unit a reason to run.
        last_resort=thermal(5, 260, 90),
        **units,
    )


@pytest.mark.parametrize("seed", range(11))
def test_cost_is_that_of_the_published_formulation(seed, tmp_path):
    document = random_benchmark(seed)
    least, result = least_cost(document), solved_exactly(tmp_path, document)
    if least is None:
        assert result.status == "violations"
    else:
        assert (result.status, result.cost) == ("ok", pytest.approx(least, abs=0.01))

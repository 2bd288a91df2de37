"""Prescient on HiGHS, simulating RTS-GMLC."""

import shutil
from contextlib import suppress
from importlib import resources
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from prescient.simulator import Prescient, config

from benchmarks.child import Figures, timed
from benchmarks.peers import pyomo_highs

_INTERVALS = 12
_DAY_AHEAD_GAP = 0.05


class _EnoughSteps(Exception):
    """Prescient simulates whole days, so it has to be interrupted."""


def real_time_step(reserves_path: str, date: str, steps: int, limit_seconds: float) -> Figures:
    """The median time to state, dispatch and price twelve 5-minute intervals, over the first steps of a day.

    One step goes before them as a warm-up. The day-ahead commitment is not timed, nor is the writing of reports. The
    network is Prescient's default, lazy PTDF rows that it carries from step to step. As it always does, it counts
    production costs in the first interval only, so there is no cost to compare.
    """
    config.prescient_solvers.append(pyomo_highs.NAME)
    simulator = Prescient()
    run_step = simulator.oracle_manager.call_operation_oracle
    step_seconds: list[float] = []

    def timed_step(*arguments: Any) -> None:
        step_seconds.append(timed(lambda: run_step(*arguments), limit_seconds)[0])
        if len(step_seconds) > steps:
            raise _EnoughSteps

    simulator.oracle_manager.call_operation_oracle = timed_step
    with TemporaryDirectory() as folder, suppress(_EnoughSteps):
        simulator.simulate(
            data_path=str(_source_data(Path(folder), reserves_path)),
            output_directory=str(Path(folder) / "output"),
            start_date=date,
            num_days=1,
            simulate_out_of_sample=True,
            sced_frequency_minutes=5,
            sced_horizon=_INTERVALS,
            sced_solver=pyomo_highs.NAME,
            ruc_horizon=24 + _INTERVALS,
            deterministic_ruc_solver=pyomo_highs.NAME,
            deterministic_ruc_solver_options={"mip_rel_gap": _DAY_AHEAD_GAP},
            disable_stackgraphs=True,
        )
    return {"seconds": median(step_seconds[1:]), "step_seconds": step_seconds[1:]}


def _source_data(folder: Path, reserves_path: str) -> Path:
    """The packaged data, with the table of reserves that it lacks."""
    root = shutil.copytree(str(resources.files("dispatches_data.packages.rts_gmlc")), folder / "rts-gmlc")
    shutil.copy(reserves_path, root / "SourceData" / "reserves.csv")
    return root / "SourceData"

"""HiGHS, kept alive between solves so that each starts from the last basis."""

from dataclasses import dataclass

import highspy
import numpy as np

from solver.backends.program import Program
from solver.backends.progress import Report
from solver.errors import SolveError

_OPTIMAL = highspy.HighsModelStatus.kOptimal
_TIME_LIMIT = highspy.HighsModelStatus.kTimeLimit
# A search here starts from a good solution. On commitment problems these then cost half its time and find little.
_SEARCH_WITHOUT = (
    "mip_allow_restart",
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
)


@dataclass(frozen=True)
class Vertex:
    """An optimal basic solution. A dual is the change in cost for one more unit of its row's bound."""

    x: np.ndarray
    reduced_cost: np.ndarray
    row_value: np.ndarray
    dual: np.ndarray
    objective: float


@dataclass(frozen=True)
class Incumbent:
    """The best integer solution found, if any, and the proven bound under it."""

    x: np.ndarray | None
    objective: float
    bound: float


class Highs:
    """Solves the linear part of a program, and follows what is added to it or changed in it."""

    def __init__(self, program: Program, time_limit_seconds: float) -> None:
        self.program = program
        self._time_limit_seconds = time_limit_seconds
        self._highs = highspy.Highs()
        self._options(output_flag=False, threads=1)
        self._highs.changeObjectiveOffset(program.offset)
        # The costs and bounds that HiGHS holds, by column and by row.
        self._columns, self._rows = np.zeros((3, 0)), np.zeros((2, 0))

    def solve(self) -> Vertex:
        self._follow_program()
        # The limit is on the clock of this Highs object, which keeps running from one solve to the next.
        self._options(time_limit=self._highs.getRunTime() + self._time_limit_seconds)
        self._highs.run()
        if self._highs.getModelStatus() not in (_OPTIMAL, _TIME_LIMIT):
            # Penalties a million times the offers can defeat presolve or a hot start; a plain cold start copes.
            self._highs.clearSolver()
            self._options(presolve="off")
            self._highs.run()
        if (status := self._highs.getModelStatus()) != _OPTIMAL:
            raise SolveError(f"HiGHS stopped: {self._highs.modelStatusToString(status).lower()}")
        found = self._highs.getSolution()
        columns = found.col_value, found.col_dual, found.row_value, found.row_dual
        x, reduced_cost, row_value, dual = (np.array(values) for values in columns)
        return Vertex(x, reduced_cost, row_value, dual, self._highs.getObjectiveValue())

    def search(self, gap: float, start: np.ndarray | None = None, report: Report | None = None) -> Incumbent:
        """Branch and bound, from the integer values in `start`. A time limit is no error."""
        self._follow_program()
        integers = self.program.integers.astype(np.int32)
        self._highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), dtype=np.uint8))
        self._options(mip_rel_gap=gap, time_limit=self._time_limit_seconds, **dict.fromkeys(_SEARCH_WITHOUT, False))
        if start is not None:
            self._highs.setSolution(len(integers), integers, start[integers].round())
        if report:
            for event in (self._highs.cbMipImprovingSolution, self._highs.cbMipInterrupt):
                event.subscribe(lambda at: report(at.data_out.mip_primal_bound, at.data_out.mip_dual_bound))
        self._highs.run()
        info = self._highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Incumbent(None, np.inf, -np.inf)
        return Incumbent(
            np.array(self._highs.getSolution().col_value), info.objective_function_value, info.mip_dual_bound
        )

    def basic(self) -> tuple[np.ndarray, np.ndarray]:
        """The columns and the rows that are in the last basis."""
        members = self._highs.getBasicVariables()[1]
        return members[members >= 0], -1 - members[members < 0]

    def _options(self, **options: bool | float | str) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _follow_program(self) -> None:
        program, columns, rows = self.program, self._columns.shape[1], self._rows.shape[1]
        wanted_columns = np.array([program.cost, program.lower, program.upper])
        wanted_rows = np.array([program.row_lower, program.row_upper])
        if len(changed := _changed(self._columns, wanted_columns)):
            self._highs.changeColsCost(len(changed), changed, program.cost[changed])
            self._highs.changeColsBounds(len(changed), changed, program.lower[changed], program.upper[changed])
        if len(changed := _changed(self._rows, wanted_rows)):
            self._highs.changeRowsBounds(len(changed), changed, program.row_lower[changed], program.row_upper[changed])
        self._columns, self._rows = wanted_columns, wanted_rows
        if count := len(program.cost) - columns:
            cost, lower, upper = program.cost[columns:], program.lower[columns:], program.upper[columns:]
            none = np.zeros(0, dtype=np.int32)
            self._highs.addCols(count, cost, lower, upper, 0, none, none, np.zeros(0))
        if count := len(program.row_upper) - rows:
            new = program.matrix[rows:]
            lower, upper = program.row_lower[rows:], program.row_upper[rows:]
            self._highs.addRows(count, lower, upper, new.nnz, new.indptr[:-1], new.indices, new.data)
        if (self._highs.getNumRow(), self._highs.getNumCol()) != program.matrix.shape:
            raise SolveError("HiGHS refused the model: its numbers are out of range")


def _changed(held: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.flatnonzero((held != wanted[:, : held.shape[1]]).any(axis=0)).astype(np.int32)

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
# Inside HiGHS's own tolerance, so that a row left out is met as well as one that is held.
_BROKEN = 1e-8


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
    """Solves the linear part of a program, and follows what is added to it or changed in it.

    Most of a dispatch's rows never bind, and each one slows every pivot. So if it is told which rows to start with,
    it leaves out the program's other inequalities until a solution breaks them.
    """

    def __init__(self, program: Program, time_limit_seconds: float, first_rows: np.ndarray | None = None) -> None:
        self.program = program
        self._time_limit_seconds = time_limit_seconds
        self._highs = highspy.Highs()
        self._options(output_flag=False, threads=1)
        self._highs.changeObjectiveOffset(program.offset)
        # The program's rows that HiGHS holds, in its order, and how many of them it has been offered.
        self._held, self._rows_seen = np.zeros(0, dtype=int), 0
        # The costs and bounds that it holds, by column and by row.
        self._columns, self._rows = np.zeros((3, 0)), np.zeros((2, 0))
        if first_rows is not None:
            # With so few rows, presolve costs more than it saves.
            self._options(presolve="off")
            self._rows_seen = len(program.row_upper)
            self.hold(first_rows | (program.row_lower == program.row_upper))

    def hold(self, is_wanted: np.ndarray) -> None:
        """Take in these rows."""
        self._follow_program()
        is_wanted = is_wanted.copy()
        is_wanted[self._held] = False
        self._add_rows(np.flatnonzero(is_wanted))

    def broken(self, x: np.ndarray) -> np.ndarray:
        """By row: whether it is left out, and `x` breaks it."""
        is_broken = self.program.room(x) < -_BROKEN
        is_broken[self._held] = False
        return is_broken

    def solve(self) -> Vertex:
        while (is_broken := self.broken((vertex := self.solve_held()).x)).any():
            self.hold(is_broken)
        return vertex

    def solve_held(self) -> Vertex:
        """Without the rows that are left out."""
        self._follow_program()
        # The limit is on the clock of this Highs object, which keeps running from one solve to the next.
        self._options(time_limit=self._highs.getRunTime() + self._time_limit_seconds)
        self._run()
        found = self._highs.getSolution()
        x = np.array(found.col_value)
        dual, row_value = np.zeros(len(self.program.row_upper)), self.program.matrix @ x
        dual[self._held], row_value[self._held] = found.row_dual, found.row_value
        return Vertex(x, np.array(found.col_dual), row_value, dual, self._highs.getObjectiveValue())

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
        """The columns and the rows that are in the last basis. A row that is left out counts as one."""
        members = self._highs.getBasicVariables()[1]
        nonbasic_rows = np.delete(self._held, -1 - members[members < 0])
        return members[members >= 0], np.delete(np.arange(len(self.program.row_upper)), nonbasic_rows)

    def _run(self) -> None:
        self._highs.run()
        if self._highs.getModelStatus() not in (_OPTIMAL, _TIME_LIMIT):
            # Penalties a million times the offers can defeat presolve or a hot start; a plain cold start copes.
            self.hold(np.ones(len(self.program.row_upper), dtype=bool))
            self._highs.clearSolver()
            self._options(presolve="off")
            self._highs.run()
        if (status := self._highs.getModelStatus()) != _OPTIMAL:
            raise SolveError(f"HiGHS stopped: {self._highs.modelStatusToString(status).lower()}")

    def _options(self, **options: bool | float | str) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _follow_program(self) -> None:
        program, columns = self.program, self._columns.shape[1]
        wanted_columns = np.array([program.cost, program.lower, program.upper])
        wanted_rows = np.array([program.row_lower[self._held], program.row_upper[self._held]])
        if len(changed := _changed(self._columns, wanted_columns)):
            self._highs.changeColsCost(len(changed), changed, program.cost[changed])
            self._highs.changeColsBounds(len(changed), changed, program.lower[changed], program.upper[changed])
        if len(changed := _changed(self._rows, wanted_rows)):
            self._highs.changeRowsBounds(len(changed), changed, *wanted_rows[:, changed])
        self._columns, self._rows = wanted_columns, wanted_rows
        if count := len(program.cost) - columns:
            cost, lower, upper = program.cost[columns:], program.lower[columns:], program.upper[columns:]
            none = np.zeros(0, dtype=np.int32)
            self._highs.addCols(count, cost, lower, upper, 0, none, none, np.zeros(0))
        self._add_rows(np.arange(self._rows_seen, len(program.row_upper)))
        self._rows_seen = len(program.row_upper)

    def _add_rows(self, rows: np.ndarray) -> None:
        if len(rows):
            new, bounds = self.program.matrix[rows], [self.program.row_lower[rows], self.program.row_upper[rows]]
            self._highs.addRows(len(rows), *bounds, new.nnz, new.indptr[:-1], new.indices, new.data)
            self._held, self._rows = np.concatenate([self._held, rows]), np.hstack([self._rows, bounds])
        if (self._highs.getNumRow(), self._highs.getNumCol()) != (len(self._held), len(self.program.cost)):
            raise SolveError("HiGHS refused the model: its numbers are out of range")


def _changed(held: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return np.flatnonzero((held != wanted[:, : held.shape[1]]).any(axis=0)).astype(np.int32)

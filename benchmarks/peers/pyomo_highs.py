"""HiGHS as one of Pyomo's persistent solvers, which is how Egret and Prescient drive Gurobi, CPLEX or Xpress.

Pyomo's own `appsi_highs` lacks methods that they call, and searches the whole model for changes before each solve.
Here they report each change themselves, and HiGHS keeps its model and basis.
"""

from typing import Any

import pyomo.environ as pyo
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.appsi.base import legacy_termination_condition_map
from pyomo.contrib.appsi.solvers import Highs
from pyomo.opt import OptSolver, SolverResults
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

NAME = "highs_kept"


@pyo.SolverFactory.register(NAME)
class KeptHighs(PersistentSolver):
    def __init__(self, **_: Any) -> None:
        OptSolver.__init__(self, type=NAME)
        self._highs = Highs(only_child_vars=True)
        self._highs.config.load_solution = False
        self._changed_variables: list[Any] = []

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def set_instance(self, model: Any, **_: Any) -> None:
        self._model = model
        self._highs.set_instance(model)

    def set_objective(self, objective: Any) -> None:
        self._highs.update_params()
        self._highs.set_objective(objective)

    def add_column(self, model: Any, variable: Any, cost: Any, constraints: list, coefficients: list) -> None:
        """Egret adds only slack columns, which are in no row yet."""
        columns = self._highs._pyomo_var_to_solver_var_map
        if id(variable) not in columns:
            self._highs.add_variables([variable])
        self._highs._solver_model.changeColCost(columns[id(variable)], pyo.value(cost))

    def add_constraint(self, constraint: Any) -> None:
        self._highs.add_constraints([constraint])

    def remove_constraint(self, constraint: Any) -> None:
        self._highs.remove_constraints([constraint])

    def update_var(self, variable: Any) -> None:
        self._changed_variables.append(variable)

    def reset(self) -> None:
        self._highs._solver_model.clearSolver()

    def solve(self, model: Any, **_: Any) -> SolverResults:
        if self._changed_variables:
            self._highs.update_variables(self._changed_variables)
            self._changed_variables = []
        self._highs.highs_options = {"threads": 1, "output_flag": False, **self.options}
        # Its public `solve` would begin with the search for changes.
        found = self._highs._solve(HierarchicalTimer())
        results = SolverResults()
        results.solver.termination_condition = legacy_termination_condition_map[found.termination_condition]
        results.solver.wallclock_time = found.wallclock_time
        results.problem.lower_bound = found.best_objective_bound
        results.problem.upper_bound = found.best_feasible_objective
        return results

    def load_vars(self, vars_to_load: list | None = None) -> None:
        self._highs.load_vars(vars_to_load)

    def load_duals(self, cons_to_load: list | None = None) -> None:
        self._model.dual.update(self._highs.get_duals(cons_to_load))

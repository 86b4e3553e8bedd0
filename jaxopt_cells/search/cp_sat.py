"""CP-SAT as a search, so that the host loop owns its clock, its progress and Ctrl-C too."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Number
from jaxopt_cells.devices.placement import cores
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Course, Search, Task

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver

_POLL_SECONDS = 0.02


class Encoding(ABC):
    """A model's side of `exact`: its problem as a CP-SAT model, and the way back."""

    @abstractmethod
    def build(self) -> CpModel:
        """The model, which minimises a whole number."""

    @abstractmethod
    def report(self, values: Sequence[int], found: Findings) -> None:
        """Offer the solution in which the variable of each index has these values."""

    @abstractmethod
    def true_bound(self, bound: int) -> Number:
        """The bound on the problem that follows from this bound on the model."""

    def again(self, found: Findings) -> bool:
        """After a proof: whether the model is to be built and solved anew."""
        return False


def exact_settings(task: Task) -> Any:
    """The settings with their `workers` filled in, if CP-SAT can run the task at all."""
    if find_spec("ortools") is None:
        raise InputError(
            'the algorithm "exact" needs OR-Tools, which is not installed. Install it with '
            '`pip install ortools` or this package\'s `exact` extra, or use the algorithm "auto"'
        )
    conflicts, workers = task.budget.iterations, task.settings.workers
    if conflicts is not None and (workers or 1) > 1:
        raise InputError("workers: must be 1 under an iteration limit, or runs could not be repeated")
    return task.settings.model_copy(update={"workers": workers or (1 if conflicts else cores())})


class CpSat(Search):
    """The solver runs on its own threads, and `advance` only waits. An iteration is one conflict."""

    def __init__(self, task: Task, found: Findings, encoding: Encoding) -> None:
        super().__init__(Course(exact_settings(task)), found)
        self._seed, self._conflicts, self._encoding = task.seed, task.budget.iterations, encoding
        self._model, self._solver = encoding.build(), self._new_solver()
        self._running: Future[None] | None = None
        self._closing = self._ended = False

    @property
    def finished(self) -> bool:
        return self._ended

    def advance(self, iterations: int) -> int:
        if self._running is None:
            thread = ThreadPoolExecutor(1)
            self._running = thread.submit(self._solve)
            thread.shutdown(wait=False)
        # A bound that is met ends the loop, at a moment that the clock decides. The solution
        # is the first optimal one either way, so such runs stay repeatable.
        if wait([self._running], timeout=_POLL_SECONDS).done:
            self._running.result()
            self._ended = True
        return 0

    def close(self) -> None:
        # A request to stop is lost if the solver has not begun yet, so it is repeated.
        self._closing = True
        while self._running is not None and not self._running.done():
            self._solver.stop_search()
            wait([self._running], timeout=_POLL_SECONDS)

    def _new_solver(self) -> CpSolver:
        from ortools.sat.python import cp_model

        solver = cp_model.CpSolver()
        solver.best_bound_callback = self._report_bound
        solver.parameters.num_workers = self.course.settings.workers
        solver.parameters.random_seed = self._seed % 2**31
        solver.parameters.catch_sigint_signal = False
        if self._conflicts is not None:
            left = self._conflicts - self._found.own_iterations
            solver.parameters.max_number_of_conflicts = min(left, 2**62)
        return solver

    def _report_bound(self, bound: float) -> None:
        self._found.prove_bound(self._encoding.true_bound(int(bound)))

    def _solve(self) -> None:
        while self._solved_to_optimality() and self._encoding.again(self._found):
            spent = self._conflicts is not None and self._found.own_iterations >= self._conflicts
            if spent or self._closing:
                return
            self._model, self._solver = self._encoding.build(), self._new_solver()

    def _solved_to_optimality(self) -> bool:
        from ortools.sat.python import cp_model

        encoding, found, solver = self._encoding, self._found, self._solver

        class Listener(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                encoding.report(list(self.response_proto.solution), found)

        status = solver.solve(self._model, Listener())
        found.count(solver.num_branches, own_iterations=solver.num_conflicts)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"internal error: CP-SAT refused the model: {self._model.validate()}")
        if status == cp_model.INFEASIBLE:
            found.prove_infeasible("CP-SAT proved that no solution exists")
        elif status != cp_model.UNKNOWN:
            self._report_bound(solver.response_proto.inner_objective_lower_bound)
        return status == cp_model.OPTIMAL

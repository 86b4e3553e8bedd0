"""CP-SAT as a search, so that the host loop owns its clock, its progress and Ctrl-C too."""

from __future__ import annotations

from abc import abstractmethod
from concurrent.futures import Future, ThreadPoolExecutor, wait
from importlib.util import find_spec
from typing import TYPE_CHECKING

from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Number, Record, Whole
from jaxopt_cells.devices.placement import cores
from jaxopt_cells.search.protocol import Candidate, Search, Task

if TYPE_CHECKING:
    from collections.abc import Sequence

    from ortools.sat.python.cp_model import CpModel

_POLL_SECONDS = 0.02


class ExactSettings(Record):
    workers: Whole | None = Field(
        None, ge=1, le=1024, description="CP-SAT's threads: one a core, or 1 under an iteration limit"
    )


class CpSatSearch(Search):
    """Minimises a model's integer objective. An iteration is one conflict."""

    iterative = False

    def __init__(self, task: Task) -> None:
        if find_spec("ortools") is None:
            raise InputError(
                'the algorithm "exact" needs OR-Tools, which is not installed. Install it with '
                '`pip install ortools` or this package\'s `exact` extra, or use the algorithm "auto"'
            )
        self._conflicts = task.budget.iterations
        self._seed = task.seed
        if self._conflicts is not None and (task.settings.workers or 1) > 1:
            raise InputError("workers: must be 1 under an iteration limit, or runs could not be repeated")
        workers = task.settings.workers or (1 if self._conflicts else cores())
        self.settings = task.settings.model_copy(update={"workers": workers})
        self._running: Future[None] | None = None
        self._closing = False

    @abstractmethod
    def build(self) -> CpModel:
        """The model, which minimises a whole number."""

    @abstractmethod
    def candidate(self, values: Sequence[int]) -> Candidate | None:
        """The solution in which the variable of each index has these values."""

    @abstractmethod
    def true_bound(self, bound: int) -> Number:
        """The bound on the problem that follows from this bound on the model."""

    def again(self) -> bool:
        """After a proof: whether the model is to be built and solved anew."""
        return False

    def prepare(self) -> None:
        from ortools.sat.python import cp_model

        search = self

        class Listener(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self) -> None:
                search.offer(search.candidate(list(self.response_proto.solution)))

        self._listener = Listener()
        self._model = self.build()
        self._solver = cp_model.CpSolver()
        self._solver.best_bound_callback = lambda bound: self._raise_bound(int(bound))
        parameters = self._solver.parameters
        parameters.num_workers = self.settings.workers
        parameters.random_seed = self._seed % 2**31
        parameters.catch_sigint_signal = False
        if self._conflicts is not None:
            parameters.max_number_of_conflicts = min(self._conflicts - self.iterations, 2**62)

    def _raise_bound(self, bound: int) -> None:
        true = self.true_bound(bound)
        self.bound = true if self.bound is None else self.sign * max(self.sign * self.bound, self.sign * true)

    def _solve(self) -> None:
        from ortools.sat.python import cp_model

        status = self._solver.solve(self._model, self._listener)
        self.iterations += self._solver.num_conflicts
        self.evaluations += self._solver.num_branches
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"internal error: CP-SAT refused the model: {self._model.validate()}")
        if status == cp_model.INFEASIBLE:
            self.infeasible = "CP-SAT proved that no solution exists"
        elif status != cp_model.UNKNOWN:
            self._raise_bound(self._solver.response_proto.inner_objective_lower_bound)
        spent = self._closing or (self._conflicts is not None and self.iterations >= self._conflicts)
        if status == cp_model.OPTIMAL and self.again() and not spent:
            self.prepare()
            self._solve()

    def advance(self, iterations: int) -> None:
        if self._running is None:
            thread = ThreadPoolExecutor(1)
            self._running = thread.submit(self._solve)
            thread.shutdown(wait=False)
        # A bound that is met ends the loop, at a moment that the clock decides. The solution
        # is the first optimal one either way, so such runs stay repeatable.
        if wait([self._running], timeout=_POLL_SECONDS).done:
            self._running.result()
            self.finished = True

    def close(self) -> None:
        # A request to stop is lost if the solver has not begun yet, so it is repeated.
        self._closing = True
        while self._running is not None and not self._running.done():
            self._solver.stop_search()
            wait([self._running], timeout=_POLL_SECONDS)

"""CP-SAT as a search, so that the host loop owns its clock, its progress and Ctrl-C too."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Number
from jaxopt_cells.devices.placement import cores
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Job, LoopConfig, Search, Task
from jaxopt_cells.search.running import Running

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver

_FOR_PROOFS = {"linearization_level": 0, "use_strong_propagation_in_disjunctive": True}
"""The linear relaxation costs more than it prunes. The second makes proofs four times as quick."""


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


def has_cp_sat() -> bool:
    return find_spec("ortools") is not None


def exact_settings(task: Task) -> Any:
    """The settings with their `workers` filled in, if CP-SAT can run the task at all."""
    if not has_cp_sat():
        raise InputError(
            'the algorithm "exact" needs OR-Tools, which is not installed. Install it with '
            '`pip install ortools` or this package\'s `exact` extra, or use the algorithm "auto"'
        )
    conflicts, workers = task.budget.iterations, task.settings.workers
    if conflicts is not None and (workers or 1) > 1:
        raise InputError("workers: must be 1 under an iteration limit, or runs could not be repeated")
    return task.settings.model_copy(update={"workers": workers or (1 if conflicts else cores())})


class CpSatRun(Job):
    """Solves an encoding, as often as that asks for. `parameters` are CP-SAT's own."""

    def __init__(
        self, encoding: Encoding, found: Findings, seed: int, conflicts: int | None = None, **parameters: Any
    ) -> None:
        self._encoding, self._found, self._conflicts = encoding, found, conflicts
        self._parameters = parameters | {"random_seed": seed % 2**31, "catch_sigint_signal": False}
        self._model, self._solver = encoding.build(), self._new_solver()
        self._stopping = False

    def run(self) -> None:
        while self._solved_to_optimality() and self._encoding.again(self._found):
            spent = self._conflicts is not None and self._found.own_iterations >= self._conflicts
            if spent or self._stopping:
                return
            self._model, self._solver = self._encoding.build(), self._new_solver()

    def stop(self) -> None:
        self._stopping = True
        self._solver.stop_search()

    def _new_solver(self) -> CpSolver:
        from ortools.sat.python import cp_model

        solver = cp_model.CpSolver()
        solver.best_bound_callback = self._report_bound
        for name, value in self._parameters.items():
            setattr(solver.parameters, name, value)
        if self._conflicts is not None:
            left = self._conflicts - self._found.own_iterations
            solver.parameters.max_number_of_conflicts = min(left, 2**62)
        return solver

    def _report_bound(self, bound: float) -> None:
        self._found.prove_bound(self._encoding.true_bound(int(bound)))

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


class CpSat(Search):
    """The solver runs on its own threads, and `advance` only waits. An iteration is one conflict."""

    def __init__(self, task: Task, found: Findings, encoding: Encoding) -> None:
        super().__init__(LoopConfig(exact_settings(task)), found)
        workers = self.config.settings.workers
        self._run = CpSatRun(encoding, found, task.seed, task.budget.iterations, num_workers=workers)
        self._running: Running | None = None
        self._ended = False

    @property
    def finished(self) -> bool:
        return self._ended

    def advance(self, iterations: int) -> int:
        self._running = self._running or Running(lambda: self._run)
        # A bound that is met ends the loop, at a moment that the clock decides. The solution
        # is the first optimal one either way, so such runs stay repeatable.
        self._ended = self._running.has_ended(patiently=True)
        return 0

    def close(self) -> None:
        if self._running:
            self._running.stop()


def cp_sat_prover(encoding: Encoding, found: Findings, seed: int) -> Job:
    """For a schedule that is probably optimal already. It leaves half of the cores to the search."""
    return CpSatRun(encoding, found, seed, num_workers=max(cores() // 2, 1), **_FOR_PROOFS)

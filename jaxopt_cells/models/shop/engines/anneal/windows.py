"""Annealing of a large shop, one window of time after another.

The walks all anneal the next nodes of the order. The earliest of the best walk's are then settled, and the
window moves on. What follows a window is estimated from the first plan. One pass takes the whole budget,
since a change early in a plan would undo the fine work after it.
"""

import time
from collections import deque

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.shop.engines.anneal.starts import Starts
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING
from jaxopt_cells.models.shop.engines.anneal.walker import ScaledPrices, best_choices, builder_for, walker_for
from jaxopt_cells.models.shop.engines.arrays import Sink, Subproblem
from jaxopt_cells.models.shop.engines.opening import report
from jaxopt_cells.models.shop.timetable import Choice, Timetable
from jaxopt_cells.search.annealing import cooling_rows
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Task
from jaxopt_cells.search.walks import Walking, plan_walks, seeds

_SHORTEST_WALK, _TRIAL = 200, 2000
_SECONDS_TO_SETTLE_A_NODE = 1.5e-5  # at most, on the host
_SHARE_OF_THE_TIME_LEFT = 0.96


class Windows(Walking):
    """An iteration is one proposal in every walk, and a round is one window."""

    def __init__(self, task: Task, found: Findings, first: Timetable) -> None:
        self._data, self._budget = first.data, task.budget
        self._builder = builder = builder_for(first, TUNING.window)
        self._values, self._random = (
            ScaledPrices(builder.data, builder.unit),
            np.random.default_rng(task.seed),
        )
        self._prices = self._values.prices(is_window=True, has_options=builder.features.options)
        self._count, vmap = plan_walks(task.settings, TUNING.most_entries // (24 * builder.size))
        self._seconds_a_step = TUNING.seconds_a_step(TUNING.window, builder.features.calendars)
        self._seconds_between_walks = 0.0
        self._given_length, self._walked_seconds = task.settings.walk_length, 0.0
        starts = Starts(task, first, self._values.relaxation_prices(), self._seconds_a_step)
        coming = starts.begin(TUNING.window_starts, found) if starts.uses_relaxation else None
        self._begin_with(first)
        # Under a clock the first round is a short trial, which measures the speed and settles nothing.
        self._is_trial = task.budget.iterations is None and self._given_length is None
        self._length = _TRIAL if self._is_trial else self._next_length()
        if task.settings.population:
            found.note("population has no effect in a shop that is large enough to be searched in windows")
        filled = {"walks": self._count, "vmap": vmap, "walk_length": self._length}
        config = LoopConfig(task.settings.model_copy(update=filled), self._length)
        super().__init__(config, found, walker_for(builder.features, self._subproblem.arrays), self._starts())
        if coming:
            self._begin_with(coming.result()[0])
            self._walks.replace_problem(self._subproblem.arrays)
            self._walks.restart(self._starts())

    def _begin_with(self, first: Timetable) -> None:
        self._first, self._first_finishes = first, first.finishes()
        begun, choices = first.data.begun, first.choices()
        self._settled = Timetable.of(first.data, (choice for choice in choices if choice.node in begun))
        self._pending = deque(choice for choice in choices if choice.node not in begun)
        self._window = self._next_window([])
        self._subproblem = self._subproblem_of(self._window)

    @property
    def finished(self) -> bool:
        time_to_settle = _SECONDS_TO_SETTLE_A_NODE * (len(self._pending) + len(self._window))
        return not self._window or self._budget.seconds_left() < time_to_settle

    def advance(self, iterations: int) -> int:
        began = time.perf_counter()
        super().advance(iterations)
        self._walked_seconds += time.perf_counter() - began
        return iterations

    def select(self, *levels: float) -> int:
        began = time.perf_counter()
        self._seconds_a_step, self._walked_seconds = self._walked_seconds / self._length, 0.0
        choices = self._annealed()
        count = 0 if self._is_trial else TUNING.stride if self._pending else len(choices)
        self._is_trial = False
        self._settled.follow(choices[:count], self._data.held)
        self._window = self._next_window(choices[count:])
        if self._window:
            self._subproblem, self._length = self._subproblem_of(self._window), self._next_length()
            self._walks.replace_problem(self._subproblem.arrays)
            self._walks.restart(self._starts())
        self._seconds_between_walks = time.perf_counter() - began
        return self._length

    def conclude(self) -> None:
        self._settled.follow(self._annealed() if self._walked_seconds else self._window)
        self._settled.follow(Choice(choice.node, choice.option) for choice in self._pending)
        report(self._settled, self._found)

    def _annealed(self) -> list[Choice]:
        """The window as the best walk has it, in order of time."""
        has_workers = self._builder.features.workers
        return best_choices(self._walks, self._walks.leader()[0], self._subproblem, has_workers)

    def _next_window(self, unsettled: list[Choice]) -> list[Choice]:
        count = min(TUNING.window - len(unsettled), len(self._pending))
        return unsettled + [self._pending.popleft() for _ in range(count)]

    def _next_length(self) -> int:
        """An even share of what is left."""
        windows = 1 + -(-len(self._pending) // TUNING.stride)
        if (steps := self._budget.iterations_left()) is not None:
            return self._given_length or max(steps // windows, _SHORTEST_WALK)
        seconds = (
            _SHARE_OF_THE_TIME_LEFT * self._budget.seconds_left() / windows - self._seconds_between_walks
        )
        return self._given_length or int(np.clip(seconds / self._seconds_a_step, _SHORTEST_WALK, 10**9))

    def _starts(self) -> list[NDArray]:
        usual = TUNING.for_makespan.heats[0] if "makespan" in self._data.weights else TUNING.window_heat
        heat = usual * min(self._length / TUNING.window_steps_to_cool, 1)
        cooling = cooling_rows(
            TUNING.temperature * self._values.worth, np.full(self._count, heat), self._length
        )
        plans = np.tile(self._subproblem.row(self._window), (self._count, 1))
        return [plans, cooling, seeds(self._count, self._random)]

    def _subproblem_of(self, window: list[Choice]) -> Subproblem:
        nodes = [choice.node for choice in window]
        return Subproblem(self._builder, self._settled, nodes, self._sinks(nodes), self._prices)

    def _sinks(self, nodes: list[int]) -> list[Sink]:
        """Each job's last node in the window, taken to be as far from the finish as in the first plan.

        A job that waits for it and lies beyond the window is delayed with it.
        """
        data, first, inside = self._data, self._first, set(nodes)
        sinks = []
        for node in nodes:
            job = data.job_of[node]
            if any(later in inside and data.job_of[later] == job for later in data.successors[node]):
                continue
            rest = self._first_finishes[job] - first.slots[node].end
            sinks.append(Sink(node, rest, job))
            for later in (later for later in data.successors[data.jobs[job].last] if later not in inside):
                its_flow_time = self._first_finishes[data.job_of[later]] - first.ready(later)
                sinks.append(Sink(node, rest + its_flow_time, data.job_of[later]))
        return sinks

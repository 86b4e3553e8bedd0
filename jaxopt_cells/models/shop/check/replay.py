"""A plan run once for each of many scenarios. Every step starts as early as it can."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.shop.check.graph import PrecedenceGraph
from jaxopt_cells.models.shop.check.working_hours import ROUNDING, ExtendedHours, TabulatedHours, WorkingHours

_USES_TO_TABULATE = 20  # of a calendar
_MOST_NUMBERS = 10**7
"""In the finishes of one run, which bounds its memory."""


class Replay:
    """`widest` is how many scenarios one run should have at most."""

    def __init__(self, graph: PrecedenceGraph) -> None:
        self.graph, uses = graph, Counter(step.calendar for step in graph.steps)
        self._hours = [
            ExtendedHours(hours)
            if hours.opened
            else (TabulatedHours if any(hours) and uses[number] >= _USES_TO_TABULATE else WorkingHours)(hours)
            for number, hours in enumerate(graph.calendars)
        ]
        self.widest = max(_MOST_NUMBERS // len(graph.jobs), 64)
        self.dues = np.array([np.inf if job.due is None else job.due for job in graph.jobs])
        self.deadlines = np.array([job.deadline for job in graph.jobs])
        self._followed = {
            other for step in graph.steps for other in step.after if graph.steps[other].job == step.job
        }
        last_use = list(range(len(graph.steps)))
        for place, step in enumerate(graph.steps):
            for other in (*step.after, step.on_machine, step.on_worker):
                if other is not None:
                    last_use[other] = place
        self._forgotten: list[list[int]] = [[] for _ in last_use]
        for place, last in enumerate(last_use):
            self._forgotten[last].append(place)

    def finishes(self, durations: Iterable[NDArray], count: int) -> NDArray:
        """Shaped (jobs, scenarios). Takes the durations of each step in turn."""
        steps, finishes = self.graph.steps, np.zeros((len(self.graph.jobs), count))
        ends: dict[int | None, NDArray] = {None: np.zeros(count)}

        def passed_on(place: int) -> NDArray:
            return ends[place] + steps[place].wait if steps[place].wait else ends[place]

        for place, (step, time) in enumerate(zip(steps, durations, strict=True)):
            free = ends[step.on_machine]
            if step.setup:
                free = self._hours[step.own_calendar].done(np.maximum(free, step.setup_from), step.setup)
            ready = np.maximum(free, step.earliest)
            for other in step.after:
                np.maximum(ready, passed_on(other), out=ready)
            if step.on_worker is not None:
                np.maximum(ready, ends[step.on_worker], out=ready)
            ends[place] = self._hours[step.calendar].done(ready, time, step.pausable)
            if place not in self._followed:
                np.maximum(finishes[step.job], passed_on(place), out=finishes[step.job])
            for other in self._forgotten[place]:
                del ends[other]
        return finishes

    def tardiness(self, finishes: NDArray) -> NDArray:
        late = finishes - self.dues[:, None]
        late[late <= ROUNDING * finishes] = 0
        return late

    def objectives(self, finishes: NDArray, late: NDArray) -> NDArray:
        """`late` is their `tardiness`."""
        weights, releases = np.array([(job.weight, job.release) for job in self.graph.jobs]).T
        terms = {
            "makespan": lambda: finishes.max(0),
            "tardiness": lambda: weights @ late,
            "late_jobs": lambda: weights @ (late > 0),
            "max_tardiness": lambda: late.max(0),
            "flow_time": lambda: weights @ (finishes - releases[:, None]),
        }
        constant = np.full(finishes.shape[1], self.graph.constant)
        return sum((price * terms[term]() for term, price in self.graph.prices), constant)

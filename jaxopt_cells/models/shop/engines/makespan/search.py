"""Independent walks, one a core, whose tables follow the share of the budget that is spent."""

import numpy as np

from jaxopt_cells.models.shop.engines.makespan.forms import Form, Starts
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Task
from jaxopt_cells.search.walks import Walking, plan_walks, seeds

_ROUNDS, _MOST_WALKS = 200, 1024
_LONGEST_ROUND = 0.1  # seconds


class MakespanSearch(Walking):
    def __init__(self, task: Task, found: Findings, form: Form, starts: Starts) -> None:
        self._form, self._budget, self._steps = form, task.budget, task.budget.steps(form.seconds_a_step)
        walks, vmap = plan_walks(task.settings, _MOST_WALKS)
        length = max(round(min(self._steps / _ROUNDS, _LONGEST_ROUND / form.seconds_a_step)), 1)
        config = LoopConfig(task.settings.model_copy(update={"walks": walks, "vmap": vmap}), length)
        rows = [np.tile(row, (walks, 1)) for row in form.rows(starts)]
        super().__init__(
            config,
            found,
            form.walker(0, self._steps),
            [*rows, seeds(walks, np.random.default_rng(task.seed))],
        )

    def select(self, *levels: float) -> None:
        self.conclude()
        self._walks.replace_problem(self._form.walker(self._budget.share_spent() or 0, self._steps).tables)

    def conclude(self) -> None:
        index, cost = self._walks.leader()
        if cost * self._form.data.ticks.length < self._found.objective:
            self._found.offer(self._form.candidate(self._form.starts_of(self._walks, index)))

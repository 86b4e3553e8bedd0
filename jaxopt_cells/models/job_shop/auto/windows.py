"""`auto` for a large shop: one plan, improved window by window. All walks go on from the best."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.job_shop.arrays import GraphCoding
from jaxopt_cells.models.job_shop.auto.known import Known
from jaxopt_cells.models.job_shop.auto.stages import Stages
from jaxopt_cells.models.job_shop.auto.tuning import TUNING, WINDOWING
from jaxopt_cells.models.job_shop.numbered import Network, Plan
from jaxopt_cells.models.scheduling.priorities import inverse
from jaxopt_cells.models.scheduling.tabu_search import TabuSearch, tabu_rules
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import LoopConfig, Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.walks import Walker, plan_walks
from jaxopt_kernels.job_shop import windows


class Windows(TabuSearch):
    def __init__(
        self, task: Task, found: Findings, network: Network, stages: Stages, known: Known, first: Plan
    ) -> None:
        if task.settings.population:
            found.note("population has no effect in a job shop this large")
        count, vmap = plan_walks(task.settings, TUNING.most_tasks_in_memory // network.tasks)
        length = task.settings.walk_length or WINDOWING.steps * WINDOWING.windows_a_round + 1
        settings = task.settings.model_copy(update={"walks": count, "vmap": vmap, "walk_length": length})
        config = LoopConfig(settings, length, (linear(WINDOWING.first_leeway, 0.0),))
        self._network, self._known, self._random = network, known, np.random.default_rng(task.seed)
        self._arrays = arrays = GraphCoding(network, compact=vmap)
        if stages.exist and task.start is None:
            priority = stages.priorities(count, self._random)
        else:
            priority = inverse(np.array([first.order] * count))
        order, self._machine = arrays.starts(priority, np.zeros((count, 0)))
        # A window's gain counts once the next has been framed, so even a short run needs several.
        steps = np.clip(min(length - 1, task.budget.iterations or length) // 2, 2, WINDOWING.steps)
        share = WINDOWING.tasks / network.tasks
        tables = windows.Tables._make([arrays.shop, np.float32(share), np.uint32(steps)])
        walker = Walker(windows.begin, windows.advance, tables)
        super().__init__(config, found, walker, self._starts(order, WINDOWING.first_leeway))

    def select(self, *levels: float) -> None:
        leader = self._walks.read("makespan").argmin()
        order = self._walks.snapshot(int(leader), ["order"])[0]
        self._walks.restart(self._starts(np.tile(order, (len(self._machine), 1)), leeway=levels[0]))

    def _starts(self, order: NDArray, leeway: float) -> list[NDArray]:
        """`leeway` is in mean operations."""
        arrays, network, count = self._arrays, self._network, len(order)
        ticks = leeway * (sum(network.duration) // arrays.unit) / network.tasks
        rules = tabu_rules(count, TUNING.tenures, self._known.goal(arrays), self._random)
        return [order, self._machine, np.full(count, ticks, arrays.time_type), *rules]

    def _offer(self, cost: int, best: list[NDArray]) -> None:
        self._known.offer_walked(self._arrays, cost, best)

"""Annealing on samples, in a population that is judged on other samples."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.shop.engines.anneal.breeding import Plans
from jaxopt_cells.models.shop.engines.anneal.tuning import TUNING as AUTO
from jaxopt_cells.models.shop.engines.anneal.tuning import Regime
from jaxopt_cells.models.shop.engines.robust.final import select_winner
from jaxopt_cells.models.shop.engines.robust.sample_tables import SampleTables
from jaxopt_cells.models.shop.engines.robust.tuning import TUNING
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.annealing import Annealing, Pace, Start, annealing_config
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walks
from jaxopt_kernels.shop.robust import SLOTS
from jaxopt_kernels.shop.sampled import LANES

_INVALID = 1e25


class _Members(Plans):
    """`leader` is the best plan so far, and `leading_values` are its objectives by sample."""

    def __init__(self, sample_tables: SampleTables, first: NDArray, members: int, seed: int) -> None:
        super().__init__(sample_tables.data, sample_tables.subproblem, first, members, seed)
        self._sample_tables, self._samples = sample_tables, sample_tables.samples_to_judge
        self._lowest, self._drafts = np.inf, first[None]
        self.leader, self.leading_values = first, np.zeros(LANES)

    def begin_with(self, drafts: NDArray) -> None:
        costs, self._drafts = self._judged(drafts)
        self.stock_with(list(self._drafts[np.argsort(costs, kind="stable")]))

    def _judged(self, plans: NDArray) -> tuple[NDArray, NDArray]:
        """Their costs, and the same plans in order of time. The best so far is reported."""
        scores = self._sample_tables.evaluator.scores(plans, self._samples)
        costs = np.where(scores.breach > 0, _INVALID * (1 + scores.breach.astype(float)), 0)
        costs += self._sample_tables.goal.costs(scores.values, scores.guide)
        ends = scores.ends[:, 1 : self._count + 1] * self._count + self._ranks(plans)
        plans = self._plans(ends, self._choices(plans))
        if costs[best := costs.argmin()] < self._lowest:
            self._lead_with(plans[best], costs[best], scores.values[best])
        return costs, plans

    def _lead_with(self, plan: NDArray, cost: float, values: NDArray) -> None:
        self._lowest, self.leader, self.leading_values = cost, plan, values
        if cost < _INVALID:
            self._sample_tables.report(plan, self._sample_tables.goal.estimates(values[None])[0])

    def collect(self, walks: Walks, chosen: NDArray, heat: NDArray, radius: float) -> None:
        costs, plans = self._judged(self._sample_tables.rows_of(walks, chosen))
        self._admit(costs, plans, heat, radius)

    def finalists(self) -> NDArray:
        valid = self.elite.members["plans"][self.elite.costs < _INVALID][: TUNING.finalists]
        return np.array([*self._drafts, self.leader, *valid])


class RobustAnnealing(Annealing):
    """An evaluation is one proposal, on as many samples as it took to decide on it."""

    def __init__(self, task: Task, found: Findings, first: Timetable) -> None:
        """This compiles. Nothing is reported until `begin_with` gives the real starts."""
        self._sample_tables = sample_tables = SampleTables(task, found, first)
        regime, nodes = _regime(sample_tables), sample_tables.data.nodes
        pace = Pace(
            TUNING.seconds_a_step(nodes, sample_tables.traits.features.calendars),
            most_walks=AUTO.most_entries
            // (SLOTS * LANES * len(sample_tables.subproblem.arrays.nodes.release)),
            lengths=(regime.steps_a_node[0] * nodes, regime.steps_a_node[1] * nodes),
            rounds=TUNING.rounds,
            shortest=TUNING.shortest_walk,
        )
        config = annealing_config(task, pace)
        sample_tables.compile(config.settings.vmap)
        self._members = members = _Members(
            sample_tables, sample_tables.row(first), config.settings.population, task.seed
        )
        self._seconds_for_the_final: float | None = None
        start = Start(members.leader, regime.heats, AUTO.temperature * sample_tables.worth)
        super().__init__(task, found, config, sample_tables.walker(members.leading_values), members, start)

    def begin_with(self, drafts: list[Timetable]) -> None:
        began = self._budget.elapsed()
        self._members.begin_with(np.array(list(map(self._sample_tables.row, drafts))))
        self._draw_samples()
        if self._budget.seconds is not None:
            self._seconds_for_the_final = TUNING.final_effort * (self._budget.elapsed() - began)
            self._budget.reserve += self._seconds_for_the_final
        self.start_again()

    def _draw_samples(self) -> None:
        self._walks.replace_problem(self._sample_tables.tables(self._members.leading_values))

    def select(self, *levels: float) -> int:
        length = super().select(*levels)
        self._draw_samples()
        return length

    def conclude(self) -> None:
        super().conclude()
        select_winner(self._sample_tables, self._members.finalists(), self._seconds_for_the_final)


def _regime(sample_tables: SampleTables) -> Regime:
    if sample_tables.data.weights.keys() <= {"makespan", "setup"}:
        return TUNING.for_makespan
    return TUNING.with_calendars if sample_tables.traits.features.calendars else TUNING.for_jobs

"""A shop laid out for the kernels that work on samples, and the way between their rows and timetables."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.shop.engines.anneal.walker import ScaledPrices, move_mix
from jaxopt_cells.models.shop.engines.arrays import (
    ArrayBuilder,
    Prices,
    Subproblem,
    job_sinks,
    objective_prices,
)
from jaxopt_cells.models.shop.engines.robust.evaluator import SampleEvaluator
from jaxopt_cells.models.shop.engines.robust.goal import FuzzyGoal, Goal, RandomGoal
from jaxopt_cells.models.shop.engines.robust.scenarios import Scenarios
from jaxopt_cells.models.shop.engines.robust.tuning import TUNING
from jaxopt_cells.models.shop.timetable import Timetable
from jaxopt_cells.search.findings import Candidate, Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_cells.search.walks import Walker, Walks
from jaxopt_kernels.shop import robust
from jaxopt_kernels.shop.arrays import Terms
from jaxopt_kernels.shop.robust_moves import has_choices
from jaxopt_kernels.shop.sampled import LANES, Plan, Traits

_REACH = 4  # calendars are listed for this many times the first plan's length, and as many weeks


class SampleTables:
    def __init__(self, task: Task, found: Findings, first: Timetable) -> None:
        self.data = data = first.data
        self._found = found
        week = max(needs.calendar.hours.week for own in data.options for _, needs in own)
        reach = _REACH * (max(first.finishes()) + week)
        builder = ArrayBuilder(data, reach, data.nodes, for_samples=True)
        values = ScaledPrices(data, builder.unit)
        self.worth = values.worth * values.scale
        prices = self._prices(builder, values)
        self.subproblem = Subproblem(builder, Timetable(data), first.order, job_sinks(data), prices)
        varying = tuple(sorted(data.weights.keys() - {"setup"}))
        self.traits = Traits(builder.features, varying, data.has_limits)
        self.scenarios = Scenarios(builder, self.subproblem)
        terms = task.problem.criterion, self.scenarios, float(data.price("setup") * data.past_setups)
        self.goal: Goal = FuzzyGoal(*terms) if self.scenarios.are_fuzzy else RandomGoal(*terms, task.seed)
        fitting = max(TUNING.most_times // (LANES * len(self.subproblem.arrays.options.time)), 1)
        self.judging_blocks, self._pool_blocks = min(TUNING.judging, fitting), min(TUNING.pool, fitting)
        self.samples_to_judge = self.goal.to_judge(self.judging_blocks)

    def _prices(self, builder: ArrayBuilder, values: ScaledPrices) -> Prices:
        own = values.prices(is_window=False, has_options=False).energy
        jobs = self.data.jobs
        slope = TUNING.guide_slope * values.scale
        priced: dict[str, Any] = {
            "flow_time": slope / (sum(float(job.weight) for job in jobs) or 1),
            "setup": slope / len(jobs),
            "breach": own.breach * values.scale,
        }
        guide = Terms._make(np.float32(priced.get(term, 0)) for term in Terms._fields)
        mix = move_mix(TUNING.mix, has_choices(builder.features))
        return Prices(objective_prices(self.data, builder.unit), guide, mix)

    def compile(self, vmap: bool) -> None:
        self.evaluator = SampleEvaluator(self.traits, self.subproblem.arrays, self.samples_to_judge, vmap)

    def tables(self, leading_values: NDArray) -> robust.Tables:
        """For the next round."""
        samples, band = self.goal.to_walk(self._pool_blocks, leading_values)
        blocks = 1 if self.scenarios.are_fuzzy else min(TUNING.blocks, self._pool_blocks)
        energy = robust.EnergyParams._make(
            [*map(np.float32, band), np.uint32(blocks), np.uint32(TUNING.stay)]
        )
        return robust.Tables(self.subproblem.arrays, samples, energy)

    def walker(self, leading_values: NDArray) -> Walker:
        return Walker(robust.begin, partial(robust.advance, traits=self.traits), self.tables(leading_values))

    def row(self, table: Timetable) -> NDArray:
        choices = table.choices()
        order, option = self.subproblem.row(choices).reshape(2, -1)
        places = np.zeros((2, len(order)), np.uint32)
        places[:, order[: len(choices)]] = np.array([choice[2:] for choice in choices]).T
        return np.concatenate([order, option, *places])

    def rows_of(self, walks: Walks, chosen: NDArray) -> NDArray:
        """The present plans of some walks."""
        count = self.data.nodes
        rows = np.stack([walks.read(field)[chosen] for field in Plan._fields], 1)
        by_node = np.zeros_like(rows[:, 1:])
        np.put_along_axis(by_node, rows[:, :1, :count], rows[:, 1:, :count], axis=2)
        return np.concatenate([rows[:, :1], by_node], 1).reshape(len(rows), -1)

    def timetable(self, row: NDArray) -> Timetable:
        """At mean times."""
        order, option, unit, crew = row.reshape(4, -1)
        return Timetable.of(self.data, self.subproblem.choices(order, option, unit[order], crew[order]))

    def report(self, row: NDArray, estimate: float) -> None:
        """As the best so far, unless it misses a deadline or a fixed start."""
        if not (self.traits.limits and self.timetable(row).rank()[0]):
            self._found.prefer(Candidate(float(estimate), lambda: self.timetable(row).solution()))

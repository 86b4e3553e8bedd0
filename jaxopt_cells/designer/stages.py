"""The call that designs a plant: its stages in order, each with a share of the time."""

import os
import threading
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.api.problem_files import read
from jaxopt_cells.api.searching import Limits
from jaxopt_cells.api.simulation import simulate
from jaxopt_cells.api.solving import solve
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.recall import recalling
from jaxopt_cells.core.schema import Problem, parse
from jaxopt_cells.designer import problems
from jaxopt_cells.designer.cells import Rules
from jaxopt_cells.designer.floor import Floor, FloorSearch, from_today
from jaxopt_cells.designer.forming import form_cells
from jaxopt_cells.designer.overheads import Overheads, overheads_of
from jaxopt_cells.designer.placing import Placed, placed_contenders
from jaxopt_cells.designer.proposal import Proposal
from jaxopt_cells.designer.result import Design, refuse_folder
from jaxopt_cells.designer.today import today_of, why_unknown
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import Workload
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.plant.problem import Plant
from jaxopt_cells.search.stopping import Budget, catching_signals


def design(
    plant: Problem | PathLike,
    output: PathLike | None = None,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Design:
    """Form a plant's cells, lay them out, schedule the first period on that floor, and compare with today.

    Args:
        plant: A `Plant`, or the path of its JSON file or workbook.
        output: A folder for the stages' problems and results, a workbook and a page. `save` writes it too.
        time_limit: Seconds of wall time for all stages and for the writing. The default is 30.
        seed: Any whole number from 0.
        progress: Show a live bar on standard error, if that is a terminal.

    Ctrl-C ends the stage that is under way, and returns a design without the later ones.
    """
    limits = parse(Limits, {"time_limit": time_limit, "seed": seed})
    source = plant if isinstance(plant, str | os.PathLike) else None
    if output is not None:
        refuse_folder(output, source)
    given = plant if source is None else read(source, model=Plant.model)
    if not isinstance(given, Plant):
        kind = f"a {given.model} problem" if isinstance(given, Problem) else type(given).__name__
        raise InputError(f'expected a plant, such as read(path, model="plant") returns, not {kind}')
    with catching_signals() as interrupted:
        stages = _Stages(given, limits, interrupted, progress, will_write=output is not None)
        result = stages.run()
        return result if output is None else result._saved(output)


class _Stages:
    def __init__(
        self, plant: Plant, limits: Limits, interrupted: threading.Event, progress: bool, will_write: bool
    ) -> None:
        seconds = TUNING.default_seconds if limits.time_limit is None else limits.time_limit
        self._budget, self._interrupted = Budget(seconds, None, interrupted), interrupted
        self._work = work = Workload(plant)
        self._rules, self._seed = Rules(work), (seed := limits.seed)
        self._random, self._solve = np.random.default_rng(seed), partial(solve, seed=seed, progress=progress)
        self._lots = problems.first_lots(work)
        self._operations = int(sum(work.lengths[lot.part] for lot in self._lots))
        self._will_write = will_write
        if will_write:  # now, so that the shares of the stages allow for it
            import_module("jaxopt_cells.designer.report")

    @property
    def _is_interrupted(self) -> bool:
        return self._interrupted.is_set()

    def run(self) -> Design:
        work, budget = self._work, self._budget
        overheads = overheads_of(work, self._lots, self._operations, self._will_write)
        budget.reserve = min(
            sum(overheads) + overheads.schedule, TUNING.most_held_back * budget.seconds_left()
        )
        designs = form_cells(self._rules, budget.portion(TUNING.share_for_cells), self._random)
        rivals = placed_contenders(self._rules, designs, self._random)
        floor = None if self._is_interrupted else self._floor(rivals)
        cells = (floor.placed if floor else rivals[0]).cells
        today = today_of(work, cells.routing, self._random) if floor and not why_unknown(work) else None
        if floor and today:
            cells = (floor := from_today(self._rules, floor, today, self._solve)).placed.cells
        problem, start = problems.cell_problem(work, cells), problems.cell_solution(work, cells)
        proposal = Proposal(
            work, cells, self._solve(problem, iterations=0, start=start), self._lots, floor, today
        )
        if floor and self._lots and not self._is_interrupted:
            with recalling():
                proposal = self._scheduled(proposal, floor.placed.places[0], overheads)
        return Design(replace(proposal, is_interrupted=self._is_interrupted), budget.elapsed())

    def _floor(self, rivals: list[Placed]) -> Floor:
        budget, least = self._budget, TUNING.least_for_floor * (self._budget.seconds or 0)
        search = FloorSearch(self._rules, rivals, budget.seconds_left() + budget.reserve - least, self._solve)
        usual, all_that_is_left = (
            TUNING.share_for_floor * budget.seconds_left(),
            budget.seconds_left() + budget.reserve,
        )
        return search.run(
            Budget(max(usual, min(least, all_that_is_left)), None, self._interrupted), self._seed
        )

    def _scheduled(self, proposal: Proposal, places: NDArray, overheads: Overheads) -> Proposal:
        """With the schedule, its risk, and today's schedule, which gets the time that the others leave."""
        work, budget = self._work, self._budget
        problem = problems.schedule_problem(work, self._lots, proposal.cells.routing, places, proposal.cells)
        budget.reserve = overheads.risk + overheads.writing
        if proposal.today and not overheads.schedule:  # compile first, so that both get as long a search
            self._solve(problem, time_limit=max(budget.seconds_left(), 0), iterations=1)
        schedule = self._solve(
            problem, time_limit=max(budget.seconds_left(), 0) / (2 if proposal.today else 1)
        )
        proposal, budget.reserve = replace(proposal, schedule=schedule), overheads.writing

        def has_time_for(seconds: float) -> bool:
            """A small plant gets all stages, even if that overruns a short limit."""
            is_small = overheads.schedule < TUNING.short_overhead
            return not self._is_interrupted and (is_small or seconds <= budget.seconds_left())

        if schedule.solution and has_time_for(overheads.risk):
            samples = int(np.clip(TUNING.replayed_operations // self._operations, *TUNING.samples))
            risk = simulate(problem, schedule, samples=samples, deadline=work.period_length, seed=self._seed)
            proposal = replace(proposal, risk=risk)
        if proposal.today and has_time_for(overheads.schedule):
            problem = problems.schedule_problem(work, self._lots, proposal.today.level, work.today)
            as_it_stands = self._solve(problem, time_limit=max(budget.seconds_left(), 0))
            proposal = replace(proposal, schedule_today=as_it_stands)
        return proposal

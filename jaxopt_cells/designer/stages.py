"""The call that designs a plant: its stages in order, each with a share of the time."""

import os
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from jaxopt_cells.api.problem_files import read
from jaxopt_cells.api.simulation import simulate
from jaxopt_cells.api.solving import Limits, solve
from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Problem, parse
from jaxopt_cells.designer import problems
from jaxopt_cells.designer.cells import Rules
from jaxopt_cells.designer.floor import lay_out
from jaxopt_cells.designer.forming import form_cells
from jaxopt_cells.designer.placing import placed_contenders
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
        budget = Budget(
            TUNING.default_seconds if time_limit is None else limits.time_limit, None, interrupted
        )
        stages = _Stages(Workload(given), budget, limits.seed, progress, will_write=output is not None)
        result = Design(stages.run(), budget.elapsed())
        return result if output is None else result._saved(output)


class _Stages:
    def __init__(self, work: Workload, budget: Budget, seed: int, progress: bool, will_write: bool) -> None:
        self._work, self._rules, self._budget, self._seed = work, Rules(work), budget, seed
        self._random, self._solve = np.random.default_rng(seed), partial(solve, seed=seed, progress=progress)
        self._lots = problems.first_lots(work)
        self._operations = int(sum(work.lengths[lot.part] for lot in self._lots))
        self._for_risk = TUNING.seconds_to_simulate(self._operations)
        self._for_writing = TUNING.seconds_to_write(self._operations) * will_write
        if will_write:  # now, so that the shares of the stages allow for it
            import_module("jaxopt_cells.designer.report")

    @property
    def _is_interrupted(self) -> bool:
        return self._budget.reason_to_stop() == "interrupt"

    def run(self) -> Proposal:
        work, budget = self._work, self._budget
        budget.reserve = min(
            self._for_risk + self._for_writing, TUNING.most_held_back * budget.seconds_left()
        )
        designs = form_cells(self._rules, budget.portion(TUNING.share_for_cells), self._random)
        rivals = placed_contenders(self._rules, designs, self._random)
        floor = None
        if not self._is_interrupted:
            floor = lay_out(self._rules, rivals, budget.portion(TUNING.share_for_floor), self._solve)
        cells = (floor.placed if floor else rivals[0]).cells
        checked = self._solve(
            problems.cell_problem(work, cells), iterations=0, start=problems.cell_solution(work, cells)
        )
        today = today_of(work, cells.routing, self._random) if floor and not why_unknown(work) else None
        proposal = Proposal(work, cells, checked, self._lots, floor, today)
        if floor and self._lots and not self._is_interrupted:
            proposal = self._scheduled(proposal, floor.placed.places[0])
        return replace(proposal, is_interrupted=self._is_interrupted)

    def _scheduled(self, proposal: Proposal, places: np.ndarray) -> Proposal:
        """With the schedule, its risk, and today's schedule, which gets the time that the others leave."""
        work, budget = self._work, self._budget
        problem = problems.schedule_problem(work, self._lots, proposal.cells.routing, places)
        share = TUNING.share_beside_today if proposal.today else 1
        schedule = self._solve(problem, time_limit=share * max(budget.seconds_left(), 0))
        proposal = replace(proposal, schedule=schedule)
        if schedule.solution and not self._is_interrupted:
            samples = int(np.clip(TUNING.replayed_operations // self._operations, *TUNING.samples))
            deadline = work.period_length
            risk = simulate(problem, schedule, samples=samples, deadline=deadline, seed=self._seed)
            proposal = replace(proposal, risk=risk)
        if proposal.today and not self._is_interrupted:
            budget.reserve = self._for_writing
            problem = problems.schedule_problem(work, self._lots, proposal.today.level, work.today)
            proposal = replace(
                proposal, schedule_today=self._solve(problem, time_limit=max(budget.seconds_left(), 0))
            )
        return proposal

"""The shop's record, with the lots of its jobs turned into steps on the way in, and back on the way out."""

from dataclasses import replace
from typing import Any

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.models.encoding import Encoding
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.record import (
    Algorithm,
    Model,
    Promised,
    Replanning,
    Restart,
    Searcher,
)
from jaxopt_cells.models.shop.lots import Numbering, with_steps_for_lots
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task
from jaxopt_cells.views.agenda import Agenda


def _algorithm(algorithm: Algorithm) -> Algorithm:
    def opener(task: Task, found: Findings) -> Opening:
        numbering = Numbering(task.problem)
        if numbering.jobs:
            found.reword(numbering.outward)
        return algorithm.opener(
            replace(task, problem=numbering.problem, start=numbering.inward(task.start)), found
        )

    return replace(algorithm, opener=opener)


def _restart(numbering: Numbering, restart: Restart) -> Restart:
    inward, outward, minimise = numbering.inward, numbering.outward, restart.minimise_changes
    return restart._replace(
        solution=outward(restart.solution),
        minimise_changes=minimise and (lambda best, aside: outward(minimise(inward(best), inward(aside)))),
        account=lambda solution: outward(restart.account(inward(solution))),
    )


def with_lots(model: Model) -> Model:
    def check(problem: Shop, solution: Any) -> Number:
        numbering = Numbering(problem)
        return model.check(numbering.problem, numbering.inward(solution))

    def completed(problem: Shop, solution: Solution) -> Solution:
        numbering = Numbering(problem)
        return numbering.outward(model.completed(numbering.problem, numbering.inward(solution)))

    def agenda(problem: Shop, solution: Solution) -> Agenda:
        assert model.agenda is not None
        numbering = Numbering(problem)
        return model.agenda(numbering.problem, numbering.inward(solution))

    def replay(problem: Shop, solution: Solution, request: Request) -> tuple[str, Estimate]:
        assert model.replay is not None
        numbering = Numbering(problem)
        return model.replay(numbering.problem, numbering.inward(solution), request)

    def repair(problem: Shop, solution: Any) -> Restart:
        assert model.repair is not None
        numbering = Numbering(problem)
        return _restart(numbering, model.repair(numbering.problem, numbering.inward(solution, False)))

    def replan(problem: Shop, given: Replanning) -> Restart:
        assert model.replan is not None
        numbering = Numbering(problem)
        earlier = numbering.inward(given.earlier, False)
        return _restart(numbering, model.replan(numbering.problem, given._replace(earlier=earlier)))

    def promise(problem: Shop, given: Replanning, job: str, search: Searcher) -> Promised:
        assert model.promise is not None
        numbering = Numbering(problem)

        def search_in_steps(restart: Restart, share: float, is_exact: bool) -> tuple[Any, bool]:
            solution, is_proved = search(_restart(numbering, restart), share, is_exact)
            return numbering.inward(solution), is_proved

        earlier = numbering.inward(given.earlier, False)
        promised = model.promise(numbering.problem, given._replace(earlier=earlier), job, search_in_steps)
        return promised._replace(solution=numbering.outward(promised.solution))

    def encoding(problem: Shop) -> Encoding:
        numbering = Numbering(problem)
        own = model.encoding(numbering.problem)
        return replace(
            own,
            decode=lambda keys: numbering.outward(own.decode(keys)),
            encode=lambda solution: own.encode(numbering.inward(solution)),
            arrays=lambda solution: own.arrays(numbering.inward(solution)),
        )

    return replace(
        model,
        algorithms={name: _algorithm(algorithm) for name, algorithm in model.algorithms.items()},
        check=check,
        bounds=lambda problem: model.bounds(with_steps_for_lots(problem)),
        completed=completed,
        agenda=agenda,
        replay=replay,
        repair=repair,
        replan=replan,
        promise=promise,
        encoding=encoding,
    )

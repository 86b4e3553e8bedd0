"""The checker: the rules at mean times, and under a criterion its own replays of the plan."""

from jaxopt_cells.core.errors import MissedByChance, shown
from jaxopt_cells.core.schema import Number
from jaxopt_cells.models.shop.check.evaluation import Evaluation, evaluate, unlikely_deadlines
from jaxopt_cells.models.shop.check.plan import checked_plan, nominal
from jaxopt_cells.models.shop.problem import Shop

_MOST_NAMED = 100


def check(problem: Shop, solution: object) -> Number:
    """Return the objective, or raise `InvalidSolution` with every broken rule."""
    account = checked_plan(problem, solution)
    if problem.criterion is None:
        return nominal(problem, account)
    evaluation = evaluate(problem, account)
    if faults := deadline_faults(problem, evaluation):
        raise MissedByChance("\n".join(faults))
    return evaluation.objective


def deadline_faults(problem: Shop, evaluation: Evaluation) -> list[str]:
    """A line for each of the first deadlines that do not hold with the criterion's confidence."""
    assert problem.criterion is not None
    return [
        f"job {shown(problem.jobs[number].name)} meets its deadline with a chance of "
        f"{100 * evaluation.prospects.within_deadline[number]:.5g}%, "
        f"but the criterion asks for {100 * (problem.criterion.confidence or 0):g}%"
        for number in unlikely_deadlines(problem, evaluation)[:_MOST_NAMED]
    ]

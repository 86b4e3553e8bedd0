"""The checker: the rules at mean times, and under a criterion its own replays of the plan."""

from jaxopt_cells.core.errors import MissedByChance, shown
from jaxopt_cells.core.schema import Number
from jaxopt_cells.models.shop.assessment.verdict import Verdict, unlikely_deadlines, verdict_on
from jaxopt_cells.models.shop.audit import audit, nominal
from jaxopt_cells.models.shop.problem import Shop

_MOST_NAMED = 100


def check(problem: Shop, solution: object) -> Number:
    """Return the objective, or raise `InvalidSolution` with every broken rule."""
    account = audit(problem, solution)
    if problem.criterion is None:
        return nominal(problem, account)
    verdict = verdict_on(problem, account)
    if faults := deadline_faults(problem, verdict):
        raise MissedByChance("\n".join(faults))
    return verdict.objective


def deadline_faults(problem: Shop, verdict: Verdict) -> list[str]:
    """A line for each of the first deadlines that do not hold with the criterion's confidence."""
    assert problem.criterion is not None
    return [
        f"job {shown(problem.jobs[number].name)} meets its deadline with a chance of "
        f"{100 * verdict.prospects.within_deadline[number]:.5g}%, "
        f"but the criterion asks for {100 * (problem.criterion.confidence or 0):g}%"
        for number in unlikely_deadlines(problem, verdict)[:_MOST_NAMED]
    ]

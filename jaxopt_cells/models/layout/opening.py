"""How every algorithm begins on a plant."""

from numpy.typing import NDArray

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.models.layout.bounds import best_bound
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.search.findings import Findings


def offer_if_valid(plant: Plant, found: Findings, plan: NDArray) -> None:
    if strays := plant.strays(plan):
        found.fall_short(strays, "in every plan that was found, the fixed facilities split a group")
    else:
        found.offer(plant.candidate(plan))


def objective_to_beat(found: Findings) -> Number:
    """For `confidence_to_beat`. With groups there may be no plan yet."""
    return 0 if found.best is None else found.objective


def report_first_plan(plant: Plant, found: Findings, start: Solution | None = None) -> NDArray:
    """Report it and the bound."""
    plan = plant.first_plan(start)
    offer_if_valid(plant, found, plan)
    found.prove_bound(best_bound(plant))
    return plan

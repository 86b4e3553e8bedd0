"""How every algorithm begins on a plant."""

from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.layout.bounds import best_bound
from jaxopt_cells.models.layout.numbered import Plant
from jaxopt_cells.search.findings import Findings


def report_first_plan(plant: Plant, found: Findings, start: Solution | None = None) -> NDArray:
    """Report it and the bound."""
    plan = plant.first_plan(start)
    found.offer(plant.candidate(plan))
    found.prove_bound(best_bound(plant))
    return plan

"""How every algorithm begins on a workshop."""

from numpy.typing import NDArray

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.cell_formation.bounds import obstacle, upper_bound
from jaxopt_cells.models.cell_formation.construct import PASSES, first_design
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.search.findings import Findings


def report_first_design(
    shop: Workshop, found: Findings, start: Solution | None = None, passes: int = PASSES
) -> NDArray | None:
    """Report it and the bound. Returns None, and reports why, if no design can be valid."""
    if reason := obstacle(shop):
        found.prove_infeasible(reason)
        return None
    design = first_design(shop, start, passes)
    found.offer(shop.candidate(design))
    found.prove_bound(upper_bound(shop))
    return design

"""`jaxopt-cells check`"""

import math
import sys

from jaxopt_cells.cli.options import ResultPath, faults_listed
from jaxopt_cells.cli.source import Source, takes_problem


@takes_problem
def check(
    problem: Source,
    result: ResultPath,
) -> None:
    """Verify a solution from any source, and print its objective or every rule that it breaks."""
    from jaxopt_cells.api.checking import checked
    from jaxopt_cells.files.plans.source import load_plan
    from jaxopt_cells.models.registry import model_of

    plan = load_plan(result)
    loaded = problem.read(plan)
    with faults_listed(result):
        objective, _, loaded = checked(loaded, plan)
    print(f"valid: {model_of(loaded).objective_name(loaded)} {objective}")
    if loaded._reading.ignored:
        print(loaded._reading.ignored, file=sys.stderr)
    claimed = plan.document.get("objective")
    if isinstance(claimed, int | float) and not (abs(claimed) < 1e100 and math.isclose(claimed, objective)):
        print(f"warning: {result} claims the objective {claimed}", file=sys.stderr)

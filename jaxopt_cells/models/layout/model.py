"""The `layout` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from jaxopt_cells.core.schema import Record, Solution
from jaxopt_cells.models.encoding import Encoding
from jaxopt_cells.models.layout import formats, generate, solution
from jaxopt_cells.models.layout.auto import open_auto
from jaxopt_cells.models.layout.bounds import all_bounds
from jaxopt_cells.models.layout.check import check
from jaxopt_cells.models.layout.exact import open_exact
from jaxopt_cells.models.layout.plan_table import from_table
from jaxopt_cells.models.layout.problem import Layout
from jaxopt_cells.models.layout.published import GaSettings, open_ga
from jaxopt_cells.models.layout.relax import RelaxSettings, open_relax
from jaxopt_cells.models.layout.tables import tables
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.record import Algorithm, Model, TextFormat
from jaxopt_cells.models.uncertain.criterion import sense_of
from jaxopt_cells.search.settings import WalkSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _objective_name(problem: Layout) -> str:
    if problem.criterion.kind == "budget":
        return "credibility"
    if all(isinstance(demand, int | float) for product in problem.products for demand in product.demand):
        return "cost"
    return "expected cost" if problem.criterion.kind == "expected" else "chance cost"


def _plot(problem: Layout, plan: Solution, title: str) -> "Figure":
    from jaxopt_cells.models.layout.plot import plot

    return plot(problem, plan, title)


def _weighted(problem: Layout, weights: Mapping[str, float]) -> Layout | None:
    """Moves are made dearer or cheaper, by a factor of up to a million."""
    if problem.criterion.budget is not None:
        return None
    moving = weights.get("moving", 0)
    factor = moving / max(weights.get("handling", 0), moving / 1e6)
    facilities = [own.model_copy(update={"move_cost": own.move_cost * factor}) for own in problem.facilities]
    return Layout(**dict(problem) | {"facilities": facilities})


def _encoding(problem: Layout) -> Encoding:
    from jaxopt_cells.models.layout.batched import encoding

    return encoding(problem)


def _replay(problem: Layout, plan: Solution, request: Request) -> tuple[str, Estimate]:
    from jaxopt_cells.models.layout.replay import replay

    return replay(problem, plan, request)


MODEL = Model(
    problem=Layout,
    summary="dynamic facility layout under fuzzy demand",
    objective_name=_objective_name,
    sense=lambda problem: sense_of(problem.criterion),
    formats=(TextFormat(".dat", formats.read_dat, formats.write_dat),),
    tables=tables,
    algorithms={
        "auto": Algorithm(
            "annealing in a population", WalkSettings, open_auto, default_time_limit=10, runs_best_on="both"
        ),
        "ga": Algorithm("the published genetic algorithm", GaSettings, open_ga, runs_best_on="gpu"),
        "relax": Algorithm(
            "gradient descent on Sinkhorn relaxations", RelaxSettings, open_relax, runs_best_on="gpu"
        ),
        "exact": Algorithm("dynamic programming over arrangements", Record, open_exact, restarts=False),
    },
    check=check,
    bounds=all_bounds,
    size=generate.Size,
    generate=generate.generate,
    rows=solution.rows,
    from_table=from_table,
    plot=_plot,
    encoding=_encoding,
    weighted=_weighted,
    replay=_replay,
)

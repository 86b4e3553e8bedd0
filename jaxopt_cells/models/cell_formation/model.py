"""The `cell-formation` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from typing import TYPE_CHECKING

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.cell_formation import exact, formats, generate, published, solution
from jaxopt_cells.models.cell_formation.auto import AutoSettings, open_auto
from jaxopt_cells.models.cell_formation.bounds import all_bounds
from jaxopt_cells.models.cell_formation.check import check
from jaxopt_cells.models.cell_formation.plan_table import from_table
from jaxopt_cells.models.cell_formation.problem import CellFormation
from jaxopt_cells.models.cell_formation.relax import RelaxSettings, open_relax
from jaxopt_cells.models.cell_formation.settings import restated
from jaxopt_cells.models.cell_formation.tables import tables
from jaxopt_cells.models.encoding import Encoding
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.record import Algorithm, Model, TextFormat

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _plot(problem: CellFormation, plan: Solution, title: str) -> "Figure":
    from jaxopt_cells.models.cell_formation.plot import plot

    return plot(problem, plan, title)


def _encoding(problem: CellFormation) -> Encoding:
    from jaxopt_cells.models.cell_formation.batched import encoding

    return encoding(problem)


def _replay(problem: CellFormation, plan: Solution, request: Request) -> tuple[str, Estimate]:
    from jaxopt_cells.models.cell_formation.replay import replay

    return replay(problem, plan, request)


MODEL = Model(
    problem=CellFormation,
    summary="cell formation with queues and breakdowns",
    objective_name=lambda problem: problem.objective,
    sense=lambda _: "max",
    formats=(TextFormat(".cfp", formats.read_cfp, formats.write_cfp),),
    tables=tables,
    algorithms={
        "auto": Algorithm(
            "annealing in a population", AutoSettings, open_auto, default_time_limit=10, runs_best_on="both"
        ),
        "mpso": Algorithm(
            "the published discrete particle swarm",
            published.MpsoSettings,
            published.open_mpso,
            runs_best_on="gpu",
        ),
        "ga": Algorithm(
            "the published genetic algorithm", published.GaSettings, published.open_ga, runs_best_on="gpu"
        ),
        "relax": Algorithm(
            "gradient ascent on softmax assignments", RelaxSettings, open_relax, runs_best_on="gpu"
        ),
        "exact": Algorithm(
            "CP-SAT, until it proves the optimum", exact.Settings, exact.open_exact, restarts=False
        ),
    },
    check=check,
    bounds=all_bounds,
    size=generate.Size,
    generate=generate.generate,
    rows=solution.rows,
    from_table=from_table,
    plot=_plot,
    encoding=_encoding,
    restated=restated,
    completed=solution.completed,
    notes=lambda _, design: solution.notes(design),
    table=solution.table,
    replay=_replay,
)

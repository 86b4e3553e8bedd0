"""The `colouring` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from typing import TYPE_CHECKING

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.colouring import formats, generate, solution
from jaxopt_cells.models.colouring.auto import open_auto
from jaxopt_cells.models.colouring.bounds import all_bounds
from jaxopt_cells.models.colouring.check import check
from jaxopt_cells.models.colouring.exact import open_exact
from jaxopt_cells.models.colouring.plan_table import from_table
from jaxopt_cells.models.colouring.problem import Colouring, without_loops
from jaxopt_cells.models.colouring.published import open_hgapso
from jaxopt_cells.models.colouring.tables import tables
from jaxopt_cells.models.encoding import Encoding
from jaxopt_cells.models.graphs import hgapso
from jaxopt_cells.models.record import Algorithm, Model, TextFormat
from jaxopt_cells.search.settings import ExactSettings, WalkSettings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _plot(problem: Colouring, plan: Solution, title: str) -> "Figure":
    from jaxopt_cells.models.colouring.plot import plot

    return plot(problem, plan, title)


def _encoding(problem: Colouring) -> Encoding:
    from jaxopt_cells.models.colouring.batched import encoding

    return encoding(problem)


MODEL = Model(
    problem=Colouring,
    summary="colouring of a graph with edges, arcs and capacity groups",
    objective_name=lambda _: "colours",
    sense=lambda _: "min",
    formats=(TextFormat(".col", formats.read_col, formats.write_col),),
    tables=tables,
    algorithms={
        "auto": Algorithm(
            "tabu search in a population",
            WalkSettings,
            open_auto,
            default_time_limit=10,
            restarts=False,
            runs_best_on="both",
        ),
        "hgapso": Algorithm(hgapso.SUMMARY, hgapso.HgapsoSettings, open_hgapso, runs_best_on="gpu"),
        "exact": Algorithm("CP-SAT, until it proves the optimum", ExactSettings, open_exact, restarts=False),
    },
    check=check,
    bounds=all_bounds,
    size=generate.Size,
    generate=generate.generate,
    rows=solution.rows,
    from_table=from_table,
    plot=_plot,
    encoding=_encoding,
    without_loops=without_loops,
)

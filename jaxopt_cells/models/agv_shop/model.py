"""The `agv-shop` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.agv_shop import formats, generate, published, solution
from jaxopt_cells.models.agv_shop.agenda import agenda
from jaxopt_cells.models.agv_shop.auto import open_auto
from jaxopt_cells.models.agv_shop.check import check
from jaxopt_cells.models.agv_shop.construct import all_bounds
from jaxopt_cells.models.agv_shop.exact import open_exact
from jaxopt_cells.models.agv_shop.plan_table import from_table
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.agv_shop.repair import repair
from jaxopt_cells.models.agv_shop.tables import tables
from jaxopt_cells.models.encoding import Encoding
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.record import Algorithm, Model, TextFormat
from jaxopt_cells.search.settings import ExactSettings, WalkSettings


def _encoding(problem: AgvShop) -> Encoding:
    from jaxopt_cells.models.agv_shop.batched import encoding

    return encoding(problem)


def _replay(problem: AgvShop, plan: Solution, request: Request) -> tuple[str, Estimate]:
    from jaxopt_cells.models.agv_shop.replay import replay

    return replay(problem, plan, request)


MODEL = Model(
    problem=AgvShop,
    summary="flexible job shop with vehicles, maintenance and reliability",
    objective_name=lambda problem: problem.objective,
    sense=lambda _: "min",
    formats=(TextFormat(".fjs", formats.read_fjs, formats.write_fjs),),
    tables=tables,
    algorithms={
        "auto": Algorithm(
            "tabu search, or beams and annealing",
            WalkSettings,
            open_auto,
            default_time_limit=10,
            runs_best_on="both",
        ),
        "ga": Algorithm(
            "the published genetic algorithm", published.GaSettings, published.open_ga, runs_best_on="gpu"
        ),
        "pso": Algorithm(
            "the published particle swarm", published.PsoSettings, published.open_pso, runs_best_on="gpu"
        ),
        "exact": Algorithm("CP-SAT, until it proves the optimum", ExactSettings, open_exact, restarts=False),
    },
    check=check,
    bounds=all_bounds,
    size=generate.Size,
    generate=generate.generate,
    rows=solution.rows,
    from_table=from_table,
    agenda=agenda,
    repair=repair,
    encoding=_encoding,
    completed=solution.completed,
    table=solution.table,
    replay=_replay,
)

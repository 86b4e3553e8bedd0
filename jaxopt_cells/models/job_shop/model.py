"""The `job-shop` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.encoding import Encoding
from jaxopt_cells.models.graphs import hgapso
from jaxopt_cells.models.job_shop import formats, generate, solution
from jaxopt_cells.models.job_shop.agenda import agenda
from jaxopt_cells.models.job_shop.auto import open_auto
from jaxopt_cells.models.job_shop.check import check
from jaxopt_cells.models.job_shop.exact import open_exact
from jaxopt_cells.models.job_shop.plan_table import from_table
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.job_shop.published import open_hgapso
from jaxopt_cells.models.job_shop.published_bounds import all_bounds
from jaxopt_cells.models.job_shop.repair import repair
from jaxopt_cells.models.job_shop.tables import tables
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.record import Algorithm, Model, TextFormat
from jaxopt_cells.search.settings import ExactSettings, WalkSettings


def _encoding(problem: JobShop) -> Encoding:
    from jaxopt_cells.models.job_shop.batched import encoding

    return encoding(problem)


def _replay(problem: JobShop, plan: Solution, request: Request) -> tuple[str, Estimate]:
    from jaxopt_cells.models.job_shop.replay import replay

    return replay(problem, plan, request)


MODEL = Model(
    problem=JobShop,
    summary="job shop with parallel assembly",
    objective_name=lambda _: "makespan",
    sense=lambda _: "min",
    formats=(TextFormat(".jsp", formats.read_jsp, formats.write_jsp, may_be_a_section=True),),
    tables=tables,
    algorithms={
        "auto": Algorithm(
            "tabu search in a population", WalkSettings, open_auto, default_time_limit=10, runs_best_on="both"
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
    agenda=agenda,
    repair=repair,
    encoding=_encoding,
    replay=_replay,
)

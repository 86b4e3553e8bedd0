"""The `job-shop` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from jaxopt_cells.models.graphs import hgapso
from jaxopt_cells.models.job_shop import formats, generate, solution
from jaxopt_cells.models.job_shop.auto import Auto
from jaxopt_cells.models.job_shop.check import check
from jaxopt_cells.models.job_shop.exact import Exact
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.job_shop.published import ShopHgapso
from jaxopt_cells.models.job_shop.published_bounds import all_bounds
from jaxopt_cells.models.record import Algorithm, Model, TextFormat, lazy
from jaxopt_cells.search.cp_sat import ExactSettings
from jaxopt_cells.search.walking import WalkSettings

MODEL = Model(
    problem=JobShop,
    summary="job shop with parallel assembly",
    objective_name=lambda _: "makespan",
    sense=lambda _: "min",
    formats=(TextFormat(".jsp", formats.read_jsp, formats.write_jsp),),
    tables=lazy("jaxopt_cells.models.job_shop.tables", "tables"),
    algorithms={
        "auto": Algorithm("tabu search in a population", WalkSettings, Auto, default_time_limit=10),
        "hgapso": Algorithm(hgapso.SUMMARY, hgapso.HgapsoSettings, ShopHgapso, runs_best_on="gpu"),
        "exact": Algorithm("CP-SAT, until it proves the optimum", ExactSettings, Exact, restarts=False),
    },
    check=check,
    bounds=all_bounds,
    size=generate.Size,
    generate=generate.generate,
    rows=solution.rows,
    plot=lazy("jaxopt_cells.models.job_shop.plot", "plot"),
    batched_objective=lazy("jaxopt_cells.models.job_shop.batched", "batched_objective"),
    replay=lazy("jaxopt_cells.models.job_shop.replay", "replay"),
)

"""The `job-shop` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from jaxopt_cells.job_shop import formats, generate, solution
from jaxopt_cells.job_shop.auto import Auto, AutoSettings
from jaxopt_cells.job_shop.check import check
from jaxopt_cells.job_shop.exact import Exact
from jaxopt_cells.job_shop.problem import JobShop
from jaxopt_cells.model import Algorithm, Model, TextFormat, lazy
from jaxopt_cells.search.cp_sat import ExactSettings

MODEL = Model(
    problem=JobShop,
    summary="job shop with parallel assembly",
    objective_name=lambda _: "makespan",
    sense=lambda _: "min",
    formats=(TextFormat(".jsp", formats.read_jsp, formats.write_jsp),),
    algorithms={
        "auto": Algorithm("tabu search in a population", AutoSettings, Auto, default_time_limit=10),
        "exact": Algorithm("CP-SAT, until it proves the optimum", ExactSettings, Exact, restarts=False),
    },
    check=check,
    size=generate.Size,
    generate=generate.generate,
    rows=solution.rows,
    plot=lazy("jaxopt_cells.job_shop.plot", "plot"),
    batched_objective=lazy("jaxopt_cells.job_shop.batched", "batched_objective"),
)

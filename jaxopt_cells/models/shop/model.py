"""The `shop` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from jaxopt_cells.models.record import Algorithm, Model, lazy
from jaxopt_cells.models.shop import conversions, generate, outlook, solution
from jaxopt_cells.models.shop.check import check
from jaxopt_cells.models.shop.engines.anneal import ANNEALING
from jaxopt_cells.models.shop.engines.bracket import all_bounds
from jaxopt_cells.models.shop.engines.cp_sat import CP_SAT
from jaxopt_cells.models.shop.engines.robust.opening import with_criteria
from jaxopt_cells.models.shop.engines.tabu import FLEXIBLE_TABU, TABU
from jaxopt_cells.models.shop.problem import Shop, with_objective
from jaxopt_cells.models.uncertain.criterion import sense_of
from jaxopt_cells.search.settings import ExactSettings, WalkSettings

MODEL = Model(
    problem=Shop,
    summary="orders with due dates, on machines with shifts, changeovers and workers",
    objective_name=solution.objective_name,
    sense=lambda problem: sense_of(problem.criterion),
    formats=(),
    tables=lazy("jaxopt_cells.models.shop.io.tables", "tables"),
    algorithms={
        "auto": Algorithm(
            "dispatching, then annealing",
            WalkSettings,
            with_criteria("auto", TABU, FLEXIBLE_TABU, ANNEALING, uses_samples=True),
            default_time_limit=10,
            restarts=False,
            runs_best_on="both",
        ),
        "exact": Algorithm(
            "CP-SAT, until it proves the optimum",
            ExactSettings,
            with_criteria("exact", CP_SAT, uses_samples=False),
            restarts=False,
        ),
    },
    check=check,
    bounds=all_bounds,
    size=generate.Size,
    generate=generate.generate,
    rows=solution.rows,
    from_table=lazy("jaxopt_cells.models.shop.io.plan_table", "from_table"),
    agenda=lazy("jaxopt_cells.models.shop.agenda", "agenda"),
    repair=lazy("jaxopt_cells.models.shop.replan.restart", "repair"),
    replan=lazy("jaxopt_cells.models.shop.replan.restart", "replan"),
    as_start=solution.as_start,
    plot=lazy("jaxopt_cells.models.shop.plot", "plot"),
    batched_objective=lazy("jaxopt_cells.models.shop.engines.batched", "batched_objective"),
    completed=solution.completed,
    notes=solution.notes,
    caveat=outlook.deadline_risk,
    table=solution.table,
    replay=lazy("jaxopt_cells.models.shop.simulation", "replay"),
    is_replayed=lambda problem: problem.criterion is not None,
    checks_to_finish=2.6,
    with_objective=with_objective,
    adopts={"job-shop": conversions.from_job_shop, "agv-shop": conversions.from_agv_shop},
    narrows=conversions.NARROWS,
    extends={".fjs": conversions.from_fjs},
)

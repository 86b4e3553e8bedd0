"""The `shop` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.encoding import Encoding
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.record import Algorithm, Model
from jaxopt_cells.models.shop import conversions, generate, outlook, solution
from jaxopt_cells.models.shop.agenda import agenda
from jaxopt_cells.models.shop.check import check
from jaxopt_cells.models.shop.engines.anneal import ANNEALING
from jaxopt_cells.models.shop.engines.bracket import all_bounds
from jaxopt_cells.models.shop.engines.cp_sat import CP_SAT, GENERAL_CP_SAT
from jaxopt_cells.models.shop.engines.makespan import BLOCKING, NO_WAIT, PROJECTS
from jaxopt_cells.models.shop.engines.reinsertion import REINSERTION
from jaxopt_cells.models.shop.engines.robust.opening import with_criteria
from jaxopt_cells.models.shop.engines.tabu import FLEXIBLE_TABU, TABU
from jaxopt_cells.models.shop.in_lots import with_lots
from jaxopt_cells.models.shop.io.plan_table import from_table
from jaxopt_cells.models.shop.io.tables import tables
from jaxopt_cells.models.shop.problem import Shop, with_objective
from jaxopt_cells.models.shop.progress.plans import with_progress
from jaxopt_cells.models.shop.promise.stages import promise, seconds_for
from jaxopt_cells.models.shop.replan.pins import has_pins
from jaxopt_cells.models.shop.replan.restart import repair, replan
from jaxopt_cells.models.uncertain.criterion import sense_of
from jaxopt_cells.search.settings import ExactSettings, WalkSettings


def _encoding(problem: Shop) -> Encoding:
    from jaxopt_cells.models.shop.engines.batched import encoding

    return encoding(problem)


def _replay(problem: Shop, plan: Solution, request: Request) -> tuple[str, Estimate]:
    from jaxopt_cells.models.shop.simulation import replay

    return replay(problem, plan, request)


_PLAIN = Model(
    problem=Shop,
    summary="orders with due dates, on machines with shifts, changeovers and workers",
    objective_name=solution.objective_name,
    sense=lambda problem: sense_of(problem.criterion),
    formats=(),
    tables=tables,
    algorithms={
        "auto": Algorithm(
            "dispatching, then annealing",
            WalkSettings,
            with_criteria(
                "auto",
                TABU,
                FLEXIBLE_TABU,
                ANNEALING,
                NO_WAIT,
                BLOCKING,
                PROJECTS,
                REINSERTION,
                uses_samples=True,
            ),
            default_time_limit=10,
            restarts=False,
            runs_best_on="both",
        ),
        "exact": Algorithm(
            "CP-SAT, until it proves the optimum",
            ExactSettings,
            with_criteria("exact", CP_SAT, GENERAL_CP_SAT, uses_samples=False),
            restarts=False,
        ),
    },
    check=check,
    bounds=all_bounds,
    size=generate.Size,
    generate=generate.generate,
    rows=solution.rows,
    from_table=from_table,
    agenda=agenda,
    repair=repair,
    has_pins=has_pins,
    replan=replan,
    promise=promise,
    seconds_to_promise=seconds_for,
    as_start=solution.as_start,
    encoding=_encoding,
    completed=solution.completed,
    notes=solution.notes,
    caveat=outlook.deadline_risk,
    table=solution.table,
    replay=_replay,
    is_replayed=lambda problem: problem.criterion is not None,
    checks_to_finish=2.6,
    with_objective=with_objective,
    weighted=with_objective,
    adopts={"job-shop": conversions.from_job_shop, "agv-shop": conversions.from_agv_shop},
    narrows=conversions.NARROWS,
    extends={".fjs": conversions.from_fjs},
)
MODEL = with_lots(with_progress(_PLAIN))

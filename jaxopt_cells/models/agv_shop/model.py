"""The `agv-shop` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from jaxopt_cells.models.agv_shop import formats, generate, published, solution
from jaxopt_cells.models.agv_shop.auto import open_auto
from jaxopt_cells.models.agv_shop.check import check
from jaxopt_cells.models.agv_shop.construct import all_bounds
from jaxopt_cells.models.agv_shop.exact import open_exact
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.record import Algorithm, Model, TextFormat, lazy
from jaxopt_cells.search.settings import ExactSettings, WalkSettings

MODEL = Model(
    problem=AgvShop,
    summary="flexible job shop with vehicles, maintenance and reliability",
    objective_name=lambda problem: problem.objective,
    sense=lambda _: "min",
    formats=(TextFormat(".fjs", formats.read_fjs, formats.write_fjs),),
    tables=lazy("jaxopt_cells.models.agv_shop.tables", "tables"),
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
        "exact": Algorithm(
            "CP-SAT, until it proves the least makespan", ExactSettings, open_exact, restarts=False
        ),
    },
    check=check,
    bounds=all_bounds,
    size=generate.Size,
    generate=generate.generate,
    rows=solution.rows,
    from_table=lazy("jaxopt_cells.models.agv_shop.plan_table", "from_table"),
    agenda=lazy("jaxopt_cells.models.agv_shop.agenda", "agenda"),
    repair=lazy("jaxopt_cells.models.agv_shop.repair", "repair"),
    plot=lazy("jaxopt_cells.models.agv_shop.plot", "plot"),
    batched_objective=lazy("jaxopt_cells.models.agv_shop.batched", "batched_objective"),
    completed=solution.completed,
    table=solution.table,
    replay=lazy("jaxopt_cells.models.agv_shop.replay", "replay"),
)

"""The `flow-shop` record. Whatever needs JAX or Matplotlib is imported when it is called."""

from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.encoding import Encoding
from jaxopt_cells.models.flow_shop import formats, generate, solution
from jaxopt_cells.models.flow_shop.agenda import agenda
from jaxopt_cells.models.flow_shop.auto import open_auto, with_one_order
from jaxopt_cells.models.flow_shop.bounds import all_bounds
from jaxopt_cells.models.flow_shop.check import check
from jaxopt_cells.models.flow_shop.exact import open_exact
from jaxopt_cells.models.flow_shop.plan_table import from_table
from jaxopt_cells.models.flow_shop.problem import FlowShop
from jaxopt_cells.models.flow_shop.published import SaSettings, open_sa
from jaxopt_cells.models.flow_shop.repair import repair
from jaxopt_cells.models.flow_shop.tables import tables
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.record import Algorithm, Model, TextFormat
from jaxopt_cells.search.settings import ExactSettings, WalkSettings


def _encoding(problem: FlowShop) -> Encoding:
    from jaxopt_cells.models.flow_shop.batched import encoding

    return encoding(problem)


def _replay(problem: FlowShop, plan: Solution, request: Request) -> tuple[str, Estimate]:
    from jaxopt_cells.models.flow_shop.replay import replay

    return replay(problem, plan, request)


MODEL = Model(
    problem=FlowShop,
    summary="group scheduling in a cellular flow shop",
    objective_name=lambda _: "makespan",
    sense=lambda _: "min",
    formats=(
        TextFormat(
            ".pfsp", formats.instances, formats.write_pfsp, formats.pairs_or_instances, may_be_a_section=True
        ),
    ),
    tables=tables,
    algorithms={
        "auto": Algorithm(
            "greedy reinsertion, and beam search",
            WalkSettings,
            open_auto,
            default_time_limit=10,
            runs_best_on="both",
            warm_up=with_one_order,
        ),
        "sa": Algorithm("the published simulated annealing", SaSettings, open_sa),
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
    notes=solution.notes,
    table=solution.table,
    replay=_replay,
)

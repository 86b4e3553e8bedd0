"""The objective of a population of the published random keys, as a plain JAX function."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.errors import InvalidSolution
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.agv_shop.arrays import features_of, layout_of, plan_of, tables_of
from jaxopt_cells.models.agv_shop.numbered import FleetData
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.agv_shop.timetable import Timetable
from jaxopt_cells.models.encoding import Encoding, Kernel, rows_by_job, schedule_arrays
from jaxopt_kernels.agv_shop.decode import penalised
from jaxopt_kernels.agv_shop.keys import plans, scores

PENALTY = 10


def _decisions(tables: Any, keys: jax.Array) -> tuple[jax.Array, jax.Array]:
    return plans(tables[0], tables[1], keys.astype(float))


def _values(features: Any, tables: Any, keys: jax.Array) -> jax.Array:
    return penalised(tables[0], scores(features, tables[0], *_decisions(tables, keys)), PENALTY)


def encoding(problem: AgvShop) -> Encoding:
    """A member that breaks a rule is penalised, and `decode` repairs it."""
    shop = FleetData(problem)
    layout, size = layout_of(shop)
    machines = dict.fromkeys(machine for station in problem.stations for machine in station.machines)

    def tables() -> Any:
        return tables_of(shop, widest_type(None)), layout

    decide = jax.jit(lambda keys: _decisions(jax.tree.map(jnp.asarray, tables()), keys[None]))

    def decode(keys: Any) -> Solution:
        order, genes = (np.asarray(rows)[0] for rows in decide(keys))
        if (table := Timetable.of(shop, plan_of(shop, order, genes))) is None:
            raise InvalidSolution("in the order of these keys, a job cannot be delivered within the rules")
        return table.solution()

    def arrays(solution: Solution) -> dict[str, Any]:
        rows = rows_by_job(problem.jobs, solution)
        times = schedule_arrays(rows, machines or dict.fromkeys(_named_in_options(problem)))
        finish = np.array([row["finish"] for row in solution["jobs"]], float)
        terms = {key: solution[key] for key in ("makespan", "mean_finish")}
        return times | {"finish": finish, **terms, "cost": solution["cost"]["total"]}

    return Encoding(
        size=size,
        tables=tables,
        values=Kernel(_values, (features_of(shop),)),
        plans=None,
        decode=decode,
        encode=lambda _: None,
        arrays=arrays,
    )


def _named_in_options(problem: AgvShop) -> list[str]:
    return [option.machine for job in problem.jobs for step in job.operations for option in step.options]

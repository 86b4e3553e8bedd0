"""The tabu searches of job shops and of flexible shops, which are far quicker on the makespan alone."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Problem, Solution
from jaxopt_cells.models.agv_shop import auto as flexible_shop
from jaxopt_cells.models.job_shop import auto as job_shop
from jaxopt_cells.models.shop.compiled import CompiledShop
from jaxopt_cells.models.shop.conversions import (
    OF_A_FLEXIBLE_SHOP,
    OF_A_JOB_SHOP,
    to_flexible_shop,
    to_job_shop,
)
from jaxopt_cells.models.shop.engines.engine import Engine
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opener, Opening, Task


def _as_the_shops(station: str | None, solution: Solution) -> Solution:
    assemblies = [
        {"job": row["product"], "step": 1, "machine": station, "unit": row["station"]}
        | {"start": row["start"], "end": row["end"]}
        for row in solution.get("assemblies", ())
    ]
    return {"operations": solution["operations"] + assemblies}


def _as_the_models(station: str | None, solution: Solution) -> Solution:
    rows = solution["operations"]
    assemblies = [row for row in rows if row["machine"] == station]
    return {
        "operations": [row for row in rows if row["machine"] != station],
        "assemblies": [row | {"product": row["job"], "station": row.get("unit") or 1} for row in assemblies],
        "legs": [],
    }


def _open(
    convert: Callable[[CompiledShop], Problem],
    opener: Opener,
    task: Task,
    found: Findings,
    shop: CompiledShop,
) -> Opening | None:
    try:
        problem = convert(shop)
    except InputError:  # it is beyond a limit of the plainer model
        return None
    found.reword(partial(_as_the_shops, shop.assembly_station))
    start = task.start and _as_the_models(shop.assembly_station, task.start)
    return opener(replace(task, problem=problem, start=start), found)


TABU = Engine(OF_A_JOB_SHOP, partial(_open, to_job_shop, job_shop.open_auto))
FLEXIBLE_TABU = Engine(OF_A_FLEXIBLE_SHOP, partial(_open, to_flexible_shop, flexible_shop.open_auto))

"""A valid schedule in the order of one that is partial, or no longer fits. New work comes last."""

from typing import Any

from pydantic import BaseModel

from jaxopt_cells.core.schema import parse
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_cells.models.job_shop.problem import JobShop
from jaxopt_cells.models.record import Restart
from jaxopt_cells.models.scheduling.earlier import AssemblyEntry, Entry, matched, priorities
from jaxopt_cells.models.scheduling.routes import routes_of


class _Earlier(BaseModel):
    operations: list[Entry]
    assemblies: list[AssemblyEntry] = []


def repair(problem: JobShop, solution: Any) -> Restart:
    earlier, network = parse(_Earlier, solution), Network.of(problem)
    entries, priority = matched(earlier.operations, routes_of(problem, lambda step: [step])).entries, []
    for job in problem.jobs:
        own = (entries.get((job.name, step)) for step in range(1, len(job.operations) + 1))
        turns = zip(priorities([entry and entry.start for entry in own]), job.operations, strict=True)
        priority += [turn for turn, operation in turns if operation.time > 0]
    starts = {row.product: row.start for row in earlier.assemblies if row.start is not None}
    priority += [
        starts.get(product.name, float("inf")) for product in problem.products if product.assembly_time > 0
    ]
    return Restart(problem, network.solution(network.plan_from_priorities(priority)))

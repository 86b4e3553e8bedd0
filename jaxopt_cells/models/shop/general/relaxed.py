"""The shop without its general rules. A good timetable of that shows in which order to insert."""

from typing import Any

from jaxopt_cells.core.limits import MAX_UNITS
from jaxopt_cells.models.shop.fields import Job, Machine, Operation, weights_of
from jaxopt_cells.models.shop.problem import Shop
from jaxopt_cells.models.shop.spread import all_ways

_FILL = 0.7  # of an oven, in a usual load


def relaxed(problem: Shop) -> Shop | None:
    """None if nothing of its objective would be left, if some work has no machine, or if it is under way."""
    weights = {
        term: weight for term, weight in weights_of(problem).items() if term not in ("earliness", "cost")
    }
    if not weights or type(problem) is not Shop or not all(way.machine for way in all_ways(problem)):
        return None
    size = sum(job.size for job in problem.jobs) / len(problem.jobs) or 1
    machines = [_machine(machine, size) for machine in problem.machines]
    setups = [
        setup.model_copy(update={"worker": None, "forbidden": False})
        for setup in problem.setups
        if not setup.forbidden
    ]
    keys = {
        "objective": weights,
        "machines": tuple(machines),
        "setups": tuple(setups),
        "jobs": tuple(map(_job, problem.jobs)),
    }
    return problem.model_copy(update=keys)


def _machine(machine: Machine, size: float) -> Machine:
    if machine.batch is None:
        return machine
    count = min(machine.unit_count * max(round(_FILL * machine.batch / size), 1), MAX_UNITS, 64)
    return machine.model_copy(update={"batch": None, "units": (), "count": max(count, machine.unit_count)})


def _job(job: Job) -> Job:
    return job.model_copy(update={"operations": tuple(map(_operation, job.operations))})


def _operation(operation: Operation) -> Operation:
    plain: dict[str, Any] = {"needs": None, "setup_worker": None}
    options = {(way.machine, way.worker): way.model_copy(update=plain) for way in reversed(operation.options)}
    keys = {"max_wait": None, "blocks": False, "transfer": None, "options": tuple(reversed(options.values()))}
    return operation.model_copy(update=plain | keys)

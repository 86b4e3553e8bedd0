"""A design under random arrivals, services and breakdowns.

A machine breaks down only while it works. A service with its repairs is then exactly a mixture of two
exponential times, and so is the wait in a steady queue, from which each sample starts.
"""

import math

import numpy as np

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.cell_formation.problem import CellFormation, Machine
from jaxopt_cells.models.cell_formation.solution import completed
from jaxopt_cells.models.monte_carlo.request import Estimate, Request
from jaxopt_cells.models.monte_carlo.sampling import chunks
from jaxopt_cells.models.monte_carlo.tally import Tally
from jaxopt_kernels.cell_formation.queues import Mixture, Queues, utilisations

Fields = tuple[float, float, float, float]


def replay(problem: CellFormation, solution: Solution, request: Request) -> tuple[str, Estimate]:
    planned = completed(problem, solution).get("queues")
    if planned is None:
        raise InputError("simulating needs a service_rate for each machine and an arrival_rate for each part")
    tally, sums = Tally(request), np.zeros((2, len(planned)))
    for values, figures in chunks(utilisations, tables(problem, planned), 16 * len(planned), request):
        tally.add(values)
        sums += np.sum(figures, axis=2, dtype=float)
    machines = []
    for queue, (busy, waiting) in zip(planned, (sums.T / tally.count).tolist(), strict=True):
        steady = queue["waiting_time"] is not None
        machines.append(
            {
                "machine": queue["machine"],
                "utilisation": busy,
                "queue_length": waiting if steady else None,
                "waiting_time": waiting / (queue["total_load"] or 1) if steady else None,
            }
        )
    return "utilisation", tally.estimate()._replace(details={"machines": machines}, varies_times=False)


def tables(problem: CellFormation, planned: list[dict]) -> Queues:
    pairs = [_mixtures(m, queue["total_load"]) for m, queue in zip(problem.machines, planned, strict=True)]
    service, wait = (Mixture._make(fields) for fields in np.array(pairs, np.float32).transpose(1, 2, 0))
    own = [queue["in_cell_load"] / (queue["total_load"] or 1) for queue in planned]
    return Queues._make([service, wait, np.array(own, np.float32)])


def _mixtures(machine: Machine, load: float) -> tuple[Fields, Fields]:
    """A service and a steady wait, in units of the mean time between arrivals."""
    nothing = 0.0, 0.0, 0.0, 0.0
    if not load:
        return nothing, nothing
    rate = (machine.service_rate or 0) / load
    if not (machine.mtbf and machine.mttr):
        return (1, 1 / rate, 0, 0), (1 / rate, 1 / (rate - 1), 0, 0) if rate > 1 else nothing
    failure, repair = 1 / (machine.mtbf * load), 1 / (machine.mttr * load)
    slow, fast = _roots(rate + failure + repair, rate * repair)
    chance = min(max((fast - rate) / (fast - slow or 1), 0), 1)
    service, busy = (chance, 1 / slow, 1 - chance, 1 / fast), (failure + repair) / (rate * repair)
    if busy >= 1:
        return service, nothing
    slow, fast = _roots(rate + failure + repair - 1, rate * repair * (1 - busy))
    chance = min(max((1 - busy) * (failure + repair - slow) / (slow * (fast - slow or 1)), 0), busy)
    return service, (chance, 1 / slow, busy - chance, 1 / fast)


def _roots(total: float, product: float) -> tuple[float, float]:
    larger = (total + math.sqrt(max(total**2 - 4 * product, 0))) / 2
    return product / larger, larger

"""How long the work takes that no time limit can shorten, so that the searches leave room for it."""

import time
from typing import NamedTuple

import numpy as np

from jaxopt_cells.api.solving import solve
from jaxopt_cells.designer.problems import Lot, schedule_problem
from jaxopt_cells.designer.workload import Workload

_FEW_OPERATIONS = 2000  # up to which a trial would cost more than it tells
_OPERATIONS_IN_A_TRIAL = 400
_SQUARES = 200_000

# Measured on two cores, for the risk and then for the writing.
_SECONDS_AT_ANY_PACE = 1, 1.2
_TIMES_THE_SQUARES = 50, 55
_TIMES_A_SCHEDULE = 0.3, 0.9
_SQUARES_AN_OPERATION = 0.02  # for a small plant, in place of the trial
_WITH_VEHICLES = 1.4  # the legs are written too


class Overheads(NamedTuple):
    """In seconds."""

    schedule: float
    """To build and to check one. It is 0 for a small plant."""
    risk: float
    writing: float


def overheads_of(work: Workload, lots: list[Lot], operations: int, will_write: bool) -> Overheads:
    """Two short trials show the pace of this machine: summing squares, and scheduling a few of the lots."""
    began = time.perf_counter()
    sum(number * number for number in range(_SQUARES))
    squares, schedule = time.perf_counter() - began, 0.0
    if operations > _FEW_OPERATIONS:
        sample = lots[:: operations // _OPERATIONS_IN_A_TRIAL]
        for some in (sample[:1], sample):  # the first loads the code
            began = time.perf_counter()
            solve(schedule_problem(work, some, work.packing, np.arange(len(work.copies))), time_limit=0)
        schedule = (time.perf_counter() - began) * len(lots) / len(sample)
    size = schedule or _SQUARES_AN_OPERATION * squares * operations
    risk, writing = np.dot(
        [1, squares, size], [_SECONDS_AT_ANY_PACE, _TIMES_THE_SQUARES, _TIMES_A_SCHEDULE]
    ).tolist()
    return Overheads(schedule, risk, writing * will_write * (_WITH_VEHICLES if work.plant.vehicles else 1))

"""How long the work takes that no time limit can shorten, so that the searches leave room for it."""

import time
from typing import NamedTuple

import numpy as np

from jaxopt_cells.api.solving import solve
from jaxopt_cells.designer.problems import Lot, schedule_problem
from jaxopt_cells.designer.workload import Workload

_FEW_OPERATIONS = 2000  # up to which a trial would cost more than it tells
_OPERATIONS_IN_A_TRIAL = 400

# Measured on two cores, for the risk and then for the writing.
_SECONDS_AT_ANY_SIZE = 1.5, 1.8
_TIMES_A_SCHEDULE = 0.3, 0.9
_SECONDS_AN_OPERATION = 2e-4  # for a small plant, in place of the trial
_WITH_VEHICLES = 1.4  # the legs are written too


class Overheads(NamedTuple):
    """In seconds."""

    schedule: float
    """To build and to check one. It is 0 for a small plant."""
    risk: float
    writing: float


def overheads_of(work: Workload, lots: list[Lot], operations: int, will_write: bool) -> Overheads:
    """A short trial, which schedules a few of the lots, shows the pace of this machine."""
    schedule = 0.0
    if operations > _FEW_OPERATIONS:
        sample = lots[:: operations // _OPERATIONS_IN_A_TRIAL]
        for some in (sample[:1], sample):  # the first loads the code
            began = time.perf_counter()
            solve(schedule_problem(work, some, work.packing, np.arange(len(work.copies))), time_limit=0)
        schedule = (time.perf_counter() - began) * len(lots) / len(sample)
    size = schedule or _SECONDS_AN_OPERATION * operations
    risk, writing = (
        least + times * size for least, times in zip(_SECONDS_AT_ANY_SIZE, _TIMES_A_SCHEDULE, strict=True)
    )
    return Overheads(schedule, risk, writing * will_write * (_WITH_VEHICLES if work.plant.vehicles else 1))

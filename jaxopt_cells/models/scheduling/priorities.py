"""Schedules of jobs as rows with a priority for each task, which rises along every job.

So does any blend of two rows that weighs a job's tasks alike. That is why each child is valid
with no repair. `job` gives each task's job, and a job's tasks stand side by side.
"""

import numpy as np
from numpy.typing import NDArray


def inverse(orders: NDArray) -> NDArray:
    """The place of each item in each row."""
    places = np.empty(orders.shape, np.int32)
    np.put_along_axis(places, orders, np.arange(orders.shape[-1], dtype=np.int32), axis=-1)
    return places


def random_priorities(job: NDArray, count: int, random: np.random.Generator) -> NDArray:
    return np.sort(random.random((count, len(job))) + job, axis=1) - job


def crossed(
    job: NDArray, mother: NDArray, father: NDArray, random: np.random.Generator
) -> tuple[NDArray, NDArray]:
    """From rows of ranks: a blend job by job, or the mother up to some time and the father after it.

    Also says which tasks take more after the father.
    """
    count, tasks = mother.shape
    share = random.random((count, job.max() + 1))[:, job]
    cut = random.uniform(0.25, 0.75, (count, 1)) * tasks
    splice = inverse(np.argsort(np.where(mother < cut, mother, father + tasks), axis=1))
    spliced = random.random((count, 1)) < 0.5
    return np.where(spliced, splice, mother + (father - mother) * share), np.where(
        spliced, mother >= cut, share > 0.5
    )

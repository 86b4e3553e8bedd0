"""Judging plans: many members on the same samples."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices import placement
from jaxopt_kernels.compiler.host import Packed, compiled
from jaxopt_kernels.loops.members import each_member
from jaxopt_kernels.shop import sampled
from jaxopt_kernels.shop.sampled import LANES, Plan, Samples, Traits

MEMBERS_AT_ONCE = 64
"""In a batch."""


class Scores(NamedTuple):
    """By member."""

    values: NDArray
    """And by sample."""
    guide: NDArray
    breach: NDArray
    ends: NDArray
    """And by node: the sum over one block of samples."""


def batch_scores(traits: Traits, arrays: Any, samples: Samples, plans: Plan) -> Any:
    score = partial(sampled.scores, traits=traits)
    return each_member(lambda shared, plan: score(shared[0], shared[1], plan), (arrays, samples), plans)


_batch_scores = jax.jit(batch_scores, static_argnums=0)


class SampleEvaluator:
    """Making it compiles the kernel for samples of this shape: for the CPU's threads, or else for a batch."""

    def __init__(self, traits: Traits, arrays: Any, samples: Samples, vmap: bool) -> None:
        self._traits, self._arrays, self._size = traits, Packed.of(arrays), len(arrays.nodes.release)
        blank = np.zeros((1, 4, self._size), np.int32)
        if vmap:
            self._device, self._scored = placement.batch_devices()[0], self._in_batches
            self._in_batches(blank, samples)
        else:
            self._program = compiled(partial(sampled.scores, traits=traits), arrays, samples, Plan(*blank[0]))
            self._scored = self._on_threads

    def scores(self, plans: NDArray, samples: Samples) -> Scores:
        """`plans` are rows as `sampled.plan_in` takes them."""
        rows = plans.reshape(len(plans), 4, self._size).astype(np.int32)
        rows[:, 1:] = np.take_along_axis(rows[:, 1:], rows[:, :1], axis=2)
        values, guide, breach, ends = self._scored(rows, samples)
        return Scores(
            values, guide.mean(1), breach, ends.reshape(len(rows), -1, LANES).sum(2, dtype=np.int64)
        )

    def _on_threads(self, rows: NDArray, samples: Samples) -> list[NDArray]:
        packed = Packed.of(samples)
        with placement.threads(placement.cores()) as pool:
            found = pool.map(
                lambda row: jax.tree.leaves(self._program(self._arrays, packed, Plan(*row)).views), rows
            )
            return list(map(np.array, zip(*found, strict=True)))

    def _in_batches(self, rows: NDArray, samples: Samples) -> list[NDArray]:
        batches = np.resize(rows, (-(-len(rows) // MEMBERS_AT_ONCE), MEMBERS_AT_ONCE, *rows.shape[1:]))
        shared = jax.device_put((self._arrays.views, samples), self._device)
        found = [
            jax.tree.leaves(_batch_scores(self._traits, *shared, Plan(*own.swapaxes(0, 1))))
            for own in batches
        ]
        return [np.concatenate(own)[: len(rows)] for own in zip(*found, strict=True)]

"""The moves that can shorten a critical path, each estimated in constant time.

Estimates follow Balas and Vazacopoulos: the longest path through the reordered operations,
taking all other ends and tails as unchanged.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxopt_kernels.loops.best import lower
from jaxopt_kernels.loops.scalar import get, loop, put, span
from jaxopt_kernels.scheduling.graph import Graph, JobArrays

TABU_SLOTS = 2**12

_NOISE_BITS = 4


class View(NamedTuple):
    """What one step of the search sees. `graph.reach` is up to date."""

    shop: JobArrays
    graph: Graph
    tabu: Array  # by `tabu_slot`: the step until which that order is forbidden
    step: Array
    best: Array  # a move that promises less than this is allowed even if tabu
    random: Array


class Choice(NamedTuple):
    """The arguments of `graph.move`. A lower rank is better."""

    rank: Array
    node: Array
    target: Array

    @property
    def estimate(self) -> Array:
        """The makespan that the move promises, or a huge number if it is tabu."""
        return self.rank >> _NOISE_BITS


def tabu_slot(before: Array, behind: Array) -> Array:
    """A hash of an ordered pair of even ids. Few entries are live, so collisions are rare."""
    return (before * jnp.uint32(0x9E3779B1) >> 20) + behind


def latest_sink(view: View) -> tuple[Array, Array]:
    """The makespan, and a random one of the nodes that end then."""
    return longest_of(view, view.shop.sinks, view.shop.sink_count, partial(get, view.graph.reach))


def longest_of(view: View, ids: Array, count: Array, length: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The greatest `length` among the first `count` of `ids`, and a random one of those that have it."""

    def later(i: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        node = get(ids, i)
        rank = (length(node) << _NOISE_BITS) + _noise(view, node)
        return jnp.maximum(rank, carry[0]), jnp.where(rank > carry[0], node, carry[1])

    rank, sink = span(0, count, later, (jnp.zeros_like(view.best), jnp.uint32(0)))
    return rank >> _NOISE_BITS, sink


def critical_predecessor(view: View, node: Array) -> tuple[Array, Array]:
    """The node that this one waits for, at random if two end together, and whether on its machine."""
    by_job, by_machine = get(view.shop.job_link, node), get(view.graph.link, node)
    coin = (node * view.random >> 31).astype(view.best.dtype)
    along_link = get(view.graph.reach, by_machine) + coin > get(view.graph.reach, by_job)
    return jnp.where(along_link, by_machine, by_job), along_link


def critical_blocks(
    view: View, sink: Array, blocks: Array, may_move: Callable[[Array], Array] = lambda node: node > 0
) -> tuple[Array, Array]:
    """Follow a random critical path back from `sink`, as far as its nodes `may_move`.

    Writes the first and last id of each run of two or more nodes on one machine to `blocks`,
    latest first, and returns it with their number.
    """

    def back(carry: tuple) -> tuple:
        node, last, count, blocks = carry
        previous, along_link = critical_predecessor(view, node)
        in_block = along_link & may_move(previous) & (get(view.shop.duration, node) > 0)
        blocks = put(put(blocks, 2 * count, node), 2 * count + 1, last)
        return previous, jnp.where(in_block, last, previous), count + (~in_block & (node != last)), blocks

    _, _, count, blocks = loop(lambda c: may_move(c[0]), back, (sink, sink, jnp.uint32(0), blocks))
    return blocks, count


def best_insertion(view: View, blocks: Array, count: Array) -> Choice:
    """The best move of an operation to either end of its block, or the sentinel if none is safe."""

    def scan(block: Array, choice: Choice) -> Choice:
        first, last = get(blocks, 2 * block), get(blocks, 2 * block + 1)
        choice = lower(choice, _to_front(view, first, last, mirrored=False))
        return lower(choice, _to_front(view, last | 1, first | 1, mirrored=True))

    return span(0, count, scan, no_move(view))


def _to_front(view: View, front: Array, back: Array, *, mirrored: bool) -> Choice:
    """The best move of a block's operation to its front, or to its back if the ids are odd."""
    shop, link, reach = view.shop, view.graph.link, view.graph.reach
    machine_free = get(reach, get(link, front))
    front_ready = get(reach, get(shop.job_link, front))
    front_end = get(reach, front)
    # A block that starts at time 0 cannot start sooner, so only a new last operation can help.
    # The other moves leave the makespan as it is, and a walk that may take them stalls.
    can_gain = machine_free + front_ready > 0

    def extend(carry: tuple) -> tuple:
        # `length` is the work from `front` to `previous`, and `leaving` is the longest path
        # from the start of `front` that leaves this stretch along a job.
        previous, length, leaving, best_rank, best_node = carry
        node = get(link, previous ^ 1) ^ 1
        time, job_previous = get(shop.duration, node), get(shop.job_link, node)
        ready, rest = get(reach, job_previous), get(reach, get(shop.job_link, node ^ 1))
        end = jnp.maximum(machine_free, ready) + time
        passed = jnp.maximum(leaving, length + get(reach, get(link, node ^ 1)))
        estimate = jnp.maximum(end + rest, jnp.maximum(end, front_ready) + passed)
        # A path from `front` to the job's previous step would make that step end later.
        acyclic = (ready <= front_end) & (job_previous != front)
        tabu = is_tabu(view, front - 1, node - 1) if mirrored else is_tabu(view, node, front)
        rank = rank_of(view, estimate, acyclic & (can_gain | (node == back)), tabu, node)
        best_node = jnp.where(rank < best_rank, node, best_node)
        length += time
        return node, length, jnp.maximum(leaving, length + rest), jnp.minimum(rank, best_rank), best_node

    time = get(shop.duration, front)
    start = (front, time, time + get(reach, get(shop.job_link, front ^ 1)), worst(view), front)
    *_, rank, node = loop(lambda c: c[0] != back, extend, start)
    return Choice(rank, node ^ 1, front ^ 1)


def _noise(view: View, salt: Array) -> Array:
    return ((salt + 1) * view.random >> (32 - _NOISE_BITS)).astype(view.best.dtype)


def no_move(view: View) -> Choice:
    """Any move that is allowed ranks before it."""
    return Choice(worst(view), jnp.uint32(0), jnp.uint32(0))


def worst(view: View) -> Array:
    """The rank of a move that is not allowed."""
    return jnp.full_like(view.best, jnp.iinfo(view.best.dtype).max)


def is_tabu(view: View, before: Array, behind: Array) -> Array:
    """Whether it is forbidden at present to put these two even ids in this order."""
    return get(view.tabu, tabu_slot(before, behind)) > view.step


def rank_of(
    view: View, estimate: Array, allowed: Array, tabu: Array, salt: Array, penalty: Array | int = 0
) -> Array:
    """Free moves by estimate and `penalty`, then tabu moves, with ties in random order."""
    highest = jnp.iinfo(estimate.dtype).max
    tabu &= estimate >= view.best
    rank = jnp.where(tabu, highest // 2 + 1, estimate + penalty << _NOISE_BITS) + _noise(view, salt)
    return jnp.where(allowed, rank, highest)

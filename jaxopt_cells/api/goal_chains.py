"""The host side of the annealing chains that search for the user's own objectives."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.api.goals import Goals
from jaxopt_cells.devices import placement
from jaxopt_cells.search.archive import MOST_POINTS, Archive
from jaxopt_cells.search.launching import ends_first, in_the_background
from jaxopt_cells.search.stopping import Budget
from jaxopt_kernels.operators import chains as kernel

_CHAINS_ON_A_CORE, _CHAINS_ON_THE_HOST, _KEYS_ON_A_GPU = 8, 2, 2**21
_ROUND = 128
_CHUNK_SECONDS = 0.05
_HOTTEST, _COLDEST = 0.15, 0.004
_RESTARTS = 0.1  # the share of a front's chains that take a new aim after each round
_PATIENCE = 2000
"""Times the square of the number of keys: the evaluations without a gain after which the search ends."""


class GoalChains:
    """One batch for each core, or one for a GPU. The archive's items are keys, or begin with them."""

    def __init__(self, goals: Goals, seed: int) -> None:
        self._goals, self._encoding = goals, goals.objective.source.encoding
        self._random, size = np.random.default_rng(seed), max(self._encoding.size, 1)
        self.batches, self._width = placement.cores(), _CHAINS_ON_A_CORE
        if self._encoding.plans is None:
            self.batches, self._width = 1, _CHAINS_ON_THE_HOST
        elif placement.backend() != "cpu":
            self.batches, self._width = 1, min(max(_KEYS_ON_A_GPU // size, 64), 4096)
        self.count, self.evaluations = self.batches * self._width, 0
        self._real = jax.dtypes.canonicalize_dtype(float)
        self._keys = [jax.random.key(own) for own in self._random.integers(2**31, size=self.batches).tolist()]
        self._compiled: Future[Any] = in_the_background(self._compile)
        self.compile_seconds = 0.0

    def _compile(self) -> Any:
        began, operations = time.perf_counter(), np.array(self._encoding.operations, np.int32)

        def advance(objective: Any, *arguments: Any) -> kernel.Chains:
            def evaluate(keys: jax.Array) -> tuple[jax.Array, jax.Array, jax.Array, jax.Array]:
                plans, nothing = objective.plans(keys), keys[:, :0]
                start, machine = (plans.get(name, nothing)[:, operations] for name in ("start", "machine"))
                costs = jax.vmap(self._goals.costs)(plans)
                return costs, plans.violation.astype(float), start.astype(float), machine.astype(jnp.int32)

            return kernel.advance(evaluate, *arguments)

        chains = self._fresh(np.zeros((self._width, self._encoding.size)))
        aims = self._aims(Archive(len(self._goals.names)), chains.now.costs, chains.usual_rise)
        arguments = (
            self._goals.objective,
            self._moves(1),
            aims,
            chains,
            self._keys[0],
            np.int32(0),
            np.int32(0),
        )
        compiled = jax.jit(advance).lower(*arguments).compile()
        self.compile_seconds = time.perf_counter() - began
        return compiled

    def _moves(self, usual_time: float) -> kernel.Moves:
        periods = np.zeros(self._encoding.periods, np.int32)
        return kernel.Moves._make(
            [np.array(self._encoding.jobs, np.int32), self._real.type(usual_time), periods]
        )

    def _fresh(self, keys: NDArray) -> Any:
        def members() -> Any:
            costs = np.full((len(keys), len(self._goals.names)), np.inf, self._real)
            return kernel.Members._make([keys.astype(self._real), costs, costs[:, 0].copy()])

        machine = np.zeros((len(keys), len(self._encoding.jobs)), np.int32)
        rest = np.zeros(len(keys), self._real), np.ones(len(keys), bool)
        return kernel.Chains._make([members(), machine, members(), *rest])

    def _aims(self, archive: Archive, weights: NDArray, temperature: NDArray) -> Any:
        points = np.full((MOST_POINTS if weights.shape[1] > 1 else 1, weights.shape[1]), np.inf)
        points[: len(archive.costs)] = archive.costs
        ideal, extent = (
            (archive.costs.min(0), archive.extent()) if archive.items else (np.zeros(weights.shape[1]), 1)
        )
        fields = weights / extent, ideal - 0.02 * extent, temperature, points
        return kernel.Aims._make(np.asarray(own, self._real) for own in fields)

    def _start_for(self, archive: Archive, weights: NDArray) -> NDArray:
        """The keys of the point that is best for these weights, or random ones."""
        known = [index for index, item in enumerate(archive.items) if item.keys is not None]
        if not known:
            return self._random.random(self._encoding.size)
        distances = weights * (archive.costs[known] - archive.costs.min(0)) / archive.extent()
        return archive.items[known[distances.max(1).argmin()]].keys

    def run(
        self, archive: Archive, found: Callable[[NDArray, NDArray], bool], usual_time: float, budget: Budget
    ) -> str:
        """Tell `found` of the costs and keys of each plan that may be new. Returns why the search ended."""
        if not (self._encoding.size and ends_first(self._compiled, budget.reason_to_stop)):
            return budget.reason_to_stop() or "its own rule"
        advance, moves, objectives = self._compiled.result(), self._moves(usual_time), len(self._goals.names)
        weights = self._random.dirichlet(np.full(objectives, 0.6), self.count)
        chains = self._fresh(np.array([self._start_for(archive, own) for own in weights]))
        heat, began, last_gain, pace = self._random.random(self.count), budget.share_spent() or 0, 0, 1
        with placement.threads(self.batches, "chains") as pool:
            while not (reason := budget.reason_to_stop()):
                if self.evaluations - last_gain > _PATIENCE * self._encoding.size**2:
                    return "its own rule"
                is_stalled = self.evaluations - last_gain > _PATIENCE * self._encoding.size**2 / 8
                cooled = ((budget.share_spent() or 0) - began) / max(1 - began, 1e-9)
                level = heat if objectives > 1 else 0.8 * cooled + 0.2 * heat
                temperature = _HOTTEST * (_COLDEST / _HOTTEST) ** level
                aims = self._aims(archive, weights, 3 * heat if is_stalled else temperature)
                stop = budget.iterations_done + _ROUND
                while budget.iterations_done < stop and not budget.reason_to_stop():
                    steps, clock = (
                        min(pace, stop - budget.iterations_done, budget.iterations_left() or pace),
                        time.perf_counter(),
                    )
                    chains = self._advanced(pool, advance, moves, aims, chains, budget.iterations_done, steps)
                    budget.iterations_done += steps
                    self.evaluations += steps * self.count
                    pace = max(1, min(4 * pace, int(steps * _CHUNK_SECONDS / (time.perf_counter() - clock))))
                for chain in np.flatnonzero(chains.kept.violation == 0):
                    if found(chains.kept.costs[chain], chains.kept.keys[chain].copy()):
                        last_gain = self.evaluations
                chains.kept.violation[:] = np.inf
                self._select(archive, chains, weights, heat)
        return reason

    def _advanced(
        self, pool: Any, advance: Any, moves: Any, aims: Any, chains: Any, first: int, steps: int
    ) -> Any:
        def batch(number: int) -> Any:
            part = slice(number * self._width, (number + 1) * self._width)
            own = aims._replace(weights=aims.weights[part], temperature=aims.temperature[part])
            span = np.int32(first % 2**30), np.int32(first % 2**30 + steps)
            state = jax.tree.map(lambda rows: rows[part], chains)
            return jax.device_get(
                advance(self._goals.objective, moves, own, state, self._keys[number], *span)
            )

        return jax.tree.map(lambda *parts: np.concatenate(parts), *pool.map(batch, range(self.batches)))

    def _select(self, archive: Archive, chains: Any, weights: NDArray, heat: NDArray) -> None:
        """For one objective the worst chain goes on from a better one. For a front, some take a new aim."""
        now = chains.now
        if weights.shape[1] == 1:
            order = np.lexsort((now.costs[:, 0], now.violation))
            for worse in order[-max(1, self.count // 32) :]:
                now.keys[worse], chains.is_fresh[worse] = (
                    now.keys[order[self._random.integers(len(order) // 2)]],
                    True,
                )
            return
        for chain in np.flatnonzero(self._random.random(self.count) < _RESTARTS):
            weights[chain], heat[chain] = (
                self._random.dirichlet(np.full(weights.shape[1], 0.6)),
                self._random.random(),
            )
            now.keys[chain], chains.is_fresh[chain] = self._start_for(archive, weights[chain]), True

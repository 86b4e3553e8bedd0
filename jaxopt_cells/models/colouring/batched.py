"""The penalised fitness of a population of keys, as a plain JAX function."""

from typing import Any

import jax
import jax.numpy as jnp

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.colouring.construct import first_colouring
from jaxopt_cells.models.colouring.numbered import candidate, graph_of, obstacle
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.graphs.greedy import greedy
from jaxopt_cells.models.graphs.rules import rules_of
from jaxopt_cells.models.record import BatchedObjective
from jaxopt_kernels.graphs.fitness import penalised
from jaxopt_kernels.operators.keys import choices


def batched_objective(problem: Colouring) -> BatchedObjective:
    """A key in [0, 1) picks a vertex's colour. One violation costs as much as all the colours."""
    graph = graph_of(problem)
    if reason := obstacle(problem, graph):
        raise InputError(f"there is no objective, since {reason}")
    palette = max(first_colouring(graph)) + 1
    rules = rules_of(graph, palette)

    @jax.jit
    def evaluate(keys: jax.Array) -> jax.Array:
        return penalised(jax.tree.map(jnp.asarray, rules), choices(keys, palette), palette=palette)

    def decode(keys: Any) -> Solution:
        return candidate(problem, greedy(graph, choices(keys, palette).tolist())).decode()

    return BatchedObjective(graph.size, evaluate, decode)

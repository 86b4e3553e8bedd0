"""The penalised fitness of a population of keys, as a plain JAX function."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.colouring.construct import first_colouring
from jaxopt_cells.models.colouring.numbered import candidate, colours_in, graph_of, obstacle
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.encoding import Encoding, Kernel
from jaxopt_cells.models.graphs.greedy import greedy
from jaxopt_cells.models.graphs.rules import rules_of
from jaxopt_kernels.graphs.fitness import penalised
from jaxopt_kernels.operators.keys import choices


def _values(palette: int, rules: Any, keys: jax.Array) -> jax.Array:
    return penalised(rules, choices(keys, palette), palette=palette)


def _plans(palette: int, rules: Any, keys: jax.Array) -> dict[str, jax.Array]:
    """Colours that no vertex has are closed up."""
    picked = choices(keys, palette)
    colours = jax.vmap(lambda own: jnp.zeros(palette, int).at[own].set(1).cumsum()[own] - 1)(picked)
    violation = (_values(palette, rules, keys) - picked.max(1) - 1) / rules.penalty
    return {"colours": colours, "objective": colours.max(1) + 1.0, "violation": violation}


def encoding(problem: Colouring) -> Encoding:
    """A key in [0, 1) picks a vertex's colour. One violation costs as much as all the colours."""
    graph = graph_of(problem)
    if reason := obstacle(problem, graph):
        raise InputError(f"there is no objective, since {reason}")
    palette = max(first_colouring(graph)) + 1
    rules = rules_of(graph, palette)

    def decode(keys: Any) -> Solution:
        picked = choices(keys, palette).tolist()
        is_valid = _values(palette, jax.tree.map(jnp.asarray, rules), keys[None])[0] == max(picked) + 1
        return candidate(problem, picked if is_valid else greedy(graph, picked)).decode()

    return Encoding(
        size=graph.size,
        tables=lambda: rules,
        values=Kernel(_values, (palette,)),
        plans=Kernel(_plans, (palette,)),
        decode=decode,
        encode=lambda solution: (np.array(colours_in(problem, solution)) + 0.5) / palette,
        arrays=lambda solution: {"colours": np.array(colours_in(problem, solution))},
    )

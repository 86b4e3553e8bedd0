"""The objective of a population of keys, as a plain JAX function."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.devices.precision import widest_type
from jaxopt_cells.models.cell_formation.arrays import rules_of, workshop_of
from jaxopt_cells.models.cell_formation.bounds import obstacle
from jaxopt_cells.models.cell_formation.construct import repaired
from jaxopt_cells.models.cell_formation.numbered import Workshop
from jaxopt_cells.models.cell_formation.problem import CellFormation
from jaxopt_cells.models.encoding import Encoding, Kernel
from jaxopt_kernels.cell_formation.score import Rules, scores
from jaxopt_kernels.operators.keys import choices


def _values(rules: Rules, tables: Any, keys: jax.Array) -> jax.Array:
    return scores(rules, tables, choices(keys, rules.cells))


def _design(cells: Any, machines: int, visits: Any) -> dict[str, Any]:
    """The arrays of one design, in NumPy or JAX."""
    of_machines, of_parts = cells[:machines], cells[machines:]
    inside = (of_machines[visits[0]] == of_parts[visits[1]]).sum()
    voids = (of_machines[:, None] == of_parts).sum() - inside
    terms = {"exceptional_elements": 1.0 * (visits.shape[1] - inside), "voids": 1.0 * voids}
    return {"cells": cells, "machine_cells": of_machines, "part_cells": of_parts, **terms}


def _plans(rules: Rules, tables: Any, keys: jax.Array) -> dict[str, jax.Array]:
    def plan(cells: jax.Array) -> dict[str, jax.Array]:
        first = jnp.full(rules.cells, len(cells)).at[cells].min(jnp.arange(len(cells)))
        as_they_appear = (first < first[:, None]).sum(1)[cells]
        return _design(as_they_appear, len(tables.capacity), tables.visits)

    value = _values(rules, tables, keys)
    figures = {"objective": jnp.maximum(value, 0), "violation": jnp.maximum(-value, 0)}
    return jax.vmap(plan)(choices(keys, rules.cells)) | figures


def encoding(problem: CellFormation) -> Encoding:
    """A key in [0, 1) picks the cell of each machine, and then of each part."""
    shop = Workshop(problem)
    if reason := obstacle(shop):
        raise InputError(f"there is no objective, since {reason}")
    visits = np.asarray(workshop_of(shop, float).visits)
    return Encoding(
        size=shop.machines + shop.parts,
        tables=lambda: workshop_of(shop, widest_type(None)),
        values=Kernel(_values, (rules_of(shop),)),
        plans=Kernel(_plans, (rules_of(shop),)),
        decode=lambda keys: shop.solution(repaired(shop, np.array(choices(keys, shop.cells)))),
        encode=lambda solution: (shop.design(solution) + 0.5) / shop.cells,
        arrays=lambda solution: _design(shop.design(solution), shop.machines, visits),
    )

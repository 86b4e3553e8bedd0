"""Random flow shops: cellular ones from the published ranges, or plain ones in the manner of Taillard."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_JSON_OBJECTS, refuse_above
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.flow_shop.formats import numbered
from jaxopt_cells.models.flow_shop.problem import FlowShop, refuse_size

_MAX_TIME = 10**15
_OWN_MACHINE = 0.85


class Size(Record):
    parts: Whole = Field(20, ge=1, description="parts, dealt to the families in turn")
    machines: Whole = Field(20, ge=1, description="machines, in cells of about equal size")
    cells: Whole | None = Field(
        None, ge=0, description="cells, each with its family: up to 5; 0 gives a plain flow shop"
    )
    plans: Whole = Field(3, ge=1, le=100, description="a part has from 1 to this many plans")
    exceptional: Amount = Field(
        0.1, le=1, description="the chance that a plan visits a machine of another cell"
    )
    max_time: Whole | None = Field(
        None, ge=1, le=_MAX_TIME, description="times are uniform from 1 to this: 25, or 99 in a plain shop"
    )
    max_setup: Whole = Field(
        50, ge=0, le=_MAX_TIME, description="setups are uniform from 1 to this; 0 for none"
    )
    family_order: Literal["shared", "by_cell"] = Field(
        "shared", description="by_cell lets each cell order the families in its own way"
    )


def generate(size: Size, seed: int) -> FlowShop:
    random = np.random.default_rng(seed)
    cells = min(5, size.parts, size.machines) if size.cells is None else size.cells
    if cells > min(size.parts, size.machines):
        raise InputError("cells: must not be more than the parts or the machines")
    if not cells:
        return _plain(size, random)
    refuse_above(cells**2 * (size.max_setup > 0), MAX_JSON_OBJECTS // 2, "setups")
    visits = size.machines * (_OWN_MACHINE + size.exceptional * (cells - 1)) / cells
    refuse_size(size.parts, size.machines, int(size.parts * visits * (1 + size.plans) / 2))
    cell_of = np.arange(size.machines) * cells // size.machines

    def plan(cell: int) -> dict[str, int]:
        visited = random.random(size.machines) < np.where(cell_of == cell, _OWN_MACHINE, size.exceptional)
        visited[random.choice(np.flatnonzero(cell_of == cell))] = True
        machines = np.flatnonzero(visited)
        times = random.integers(1, (size.max_time or 25) + 1, len(machines))
        return {f"M{machine + 1}": time for machine, time in zip(machines, times.tolist(), strict=True)}

    families = [f"F{cell + 1}" for cell in range(cells)]
    parts: list[dict[str, Any]] = []
    for i in range(size.parts):
        plans = [plan(i % cells) for _ in range(random.integers(1, size.plans + 1))]
        parts.append({"name": f"P{i + 1}", "family": families[i % cells], "plans": plans})
    return FlowShop(
        machines=[{"name": f"M{i + 1}", "cell": f"C{cell + 1}"} for i, cell in enumerate(cell_of)],
        parts=parts,
        family_order=size.family_order,
        setups=[
            {"from": earlier, "to": later, "time": random.integers(1, size.max_setup + 1)}
            for earlier in [None, *families]
            for later in families
            if earlier != later and size.max_setup
        ],
    )


def _plain(size: Size, random: np.random.Generator) -> FlowShop:
    if idle := size.model_fields_set & {"plans", "exceptional", "max_setup", "family_order"}:
        raise InputError(f"{min(idle)}: has no effect without cells")
    refuse_size(size.parts, size.machines, size.parts * size.machines)
    return numbered(random.integers(1, (size.max_time or 99) + 1, (size.machines, size.parts)).tolist())

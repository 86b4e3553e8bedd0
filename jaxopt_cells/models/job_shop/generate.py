"""Random shops. Every job visits every machine once, as in Taillard's, or has a route of random length."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_OPERATIONS, refuse_above
from jaxopt_cells.core.schema import Record, Whole
from jaxopt_cells.models.job_shop.problem import JobShop

_MAX_TIME = 10**15


class Size(Record):
    jobs: Whole | None = Field(
        None, ge=1, description="jobs that belong to no product: 10, or 0 with products"
    )
    machines: Whole = Field(10, ge=1, description="machines; without max_steps every job visits each once")
    min_steps: Whole = Field(1, ge=1, description="with max_steps: the shortest route")
    max_steps: Whole | None = Field(
        None, ge=1, description="routes have up to this many steps, on random machines that may recur"
    )
    products: Whole = Field(0, ge=0, description="products to assemble")
    parts: Whole = Field(3, ge=1, description="jobs in each product")
    stations: Whole = Field(2, ge=1, description="assembly stations")
    max_time: Whole = Field(99, ge=1, le=_MAX_TIME, description="times are uniform from 1 to this")
    max_assembly_time: Whole | None = Field(
        None, ge=1, le=_MAX_TIME, description="the same for assemblies; max_time if not given"
    )
    max_release: Whole = Field(0, ge=0, le=_MAX_TIME, description="releases are uniform from 0 to this")


def generate(size: Size, seed: int) -> JobShop:
    if not size.products and (idle := size.model_fields_set & {"parts", "stations", "max_assembly_time"}):
        raise InputError(f"{min(idle)}: has no effect without products")
    if size.max_steps is None and "min_steps" in size.model_fields_set:
        raise InputError("min_steps: has no effect without max_steps")
    if size.min_steps > (size.max_steps or size.min_steps):
        raise InputError("min_steps: must not be more than max_steps")
    loose = size.jobs or (0 if size.products else 10)
    count = (loose + size.products * size.parts) * (size.max_steps or size.machines) + size.products
    refuse_above(count, MAX_OPERATIONS, "operations and assemblies")
    random = np.random.default_rng(seed)

    def job(name: str, product: str | None) -> dict[str, Any]:
        route = _route(size, random) + 1
        times = random.integers(1, size.max_time + 1, len(route))
        return {
            "name": name,
            "product": product,
            "release": random.integers(size.max_release + 1),
            "operations": [
                {"machine": m, "time": t} for m, t in zip(route.tolist(), times.tolist(), strict=True)
            ],
        }

    names = [f"P{number}" for number in range(1, size.products + 1)]
    jobs = [job(f"{name}-{part}", name) for name in names for part in range(1, size.parts + 1)]
    jobs += [job(str(number), None) for number in range(1, loose + 1)]
    longest = size.max_assembly_time or size.max_time
    products = [{"name": name, "assembly_time": random.integers(1, longest + 1)} for name in names]
    return JobShop(jobs=jobs, products=products, assembly_stations=size.stations if names else 1)


def _route(size: Size, random: np.random.Generator) -> NDArray:
    if size.max_steps is None:
        return random.permutation(size.machines)
    # Each step moves on to another machine, if there is one.
    hops = random.integers(1, max(size.machines, 2), random.integers(size.min_steps, size.max_steps + 1))
    return (random.integers(size.machines) + hops.cumsum()) % size.machines

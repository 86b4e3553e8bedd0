"""Random shops, in the manner of Taillard: every job visits every machine once."""

from typing import Any

import numpy as np
from pydantic import Field

from jaxopt_cells.errors import InputError
from jaxopt_cells.job_shop.problem import JobShop
from jaxopt_cells.limits import MAX_OPERATIONS, refuse_above
from jaxopt_cells.schema import Record, Whole

_MAX_TIME = 10**15


class Size(Record):
    jobs: Whole | None = Field(
        None, ge=1, description="jobs that belong to no product: 10, or 0 with products"
    )
    machines: Whole = Field(10, ge=1, description="machines, each visited once by every job")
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
    loose = size.jobs or (0 if size.products else 10)
    count = (loose + size.products * size.parts) * size.machines + size.products
    refuse_above(count, MAX_OPERATIONS, "operations and assemblies")
    random = np.random.default_rng(seed)

    def job(name: str, product: str | None) -> dict[str, Any]:
        route = random.permutation(size.machines) + 1
        times = random.integers(1, size.max_time + 1, size.machines)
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

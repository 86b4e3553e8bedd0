"""Random shops from the published ranges. Those of paths, capacities and failures are ours."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from jaxopt_cells.core.limits import MAX_OPERATIONS, MAX_OPTIONS, MAX_VEHICLES, refuse_above
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.agv_shop.problem import AgvShop


class Size(Record):
    jobs: Whole = Field(10, ge=1, description="jobs, from the first station to the last")
    operations: Whole = Field(5, ge=1, description="operations of each job")
    stations: Whole = Field(5, ge=1, le=300, description="stations, beside the depot")
    machines: Whole = Field(4, ge=1, le=100, description="machines in each station")
    vehicles: Whole = Field(2, ge=0, le=MAX_VEHICLES, description="0 gives a flexible job shop")
    objective: Literal["makespan", "cost-time"] | None = Field(
        None, description="cost-time, or makespan without vehicles"
    )
    alpha: Amount = Field(0.5, le=1, description="the weight of cost against time")
    min_reliability: Amount | None = Field(
        None, le=1, description="of each job: 0.9 for every five operations"
    )


def generate(size: Size, seed: int) -> AgvShop:
    refuse_above(size.jobs * size.operations, MAX_OPERATIONS, "operations")
    refuse_above(size.jobs * size.operations * size.machines, MAX_OPTIONS, "options")
    random = np.random.default_rng(seed)

    def between(low: int, high: int) -> int:
        return int(random.integers(low, high + 1))

    def machines(station: int) -> list[str]:
        return [
            f"S{station}-{m + 1}" if size.vehicles else str(m + 1 + (station - 1) * size.machines)
            for m in range(size.machines)
        ]

    def job(number: int) -> dict[str, Any]:
        inner, count = range(2, size.stations) or range(1, size.stations + 1), max(size.operations - 2, 0)
        route = [1, *random.choice(inner, count, replace=count > len(inner)).tolist(), size.stations]
        steps = [
            {"options": [{"machine": m, "time": between(10, 30)} for m in machines(s)]}
            for s in route[: size.operations]
        ]
        load = {"weight": between(1, 10)} if size.vehicles else {}
        price = {"waiting_cost": between(10, 20)} if objective == "cost-time" else {}
        return {"name": f"{'J' * bool(size.vehicles)}{number}", **load, **price, "operations": steps}

    def paths(a: str, b: str) -> list[dict[str, Any]]:
        """A quick, cheap path, and one that is safer."""
        time, risk = between(5, 16), between(970, 990) / 1000
        quick = {"time": time, "cost": between(10, 40), "reliability": risk}
        safe = {"time": between(time + 1, min(time + 6, 20)), "cost": between(30, 60), "reliability": 0.999}
        return [{"from": a, "to": b} | path for path in (quick, safe)]

    def vehicle(number: int) -> dict[str, Any]:
        return {
            "name": f"V{number}",
            "capacity": 10 if number == 1 else between(6, 10),
            "trip_cost": between(100, 400),
            "failure": {"scale": 1000, "shape": 2},
            "maintenance": {"interval": 300, "duration": between(20, 60), "cost": between(100, 200)},
        }

    objective = size.objective or ("cost-time" if size.vehicles else "makespan")
    fields = {"objective": objective, "alpha": size.alpha, "jobs": [job(i + 1) for i in range(size.jobs)]}
    if not size.vehicles:
        return AgvShop(**fields, min_reliability=size.min_reliability or 0)
    stations: dict[str, list[str]] = {"depot": []}
    stations |= {f"S{s}": machines(s) for s in range(1, size.stations + 1)}
    usual = round(0.9 ** (size.operations / 5), 6)
    return AgvShop(
        **fields,
        min_reliability=usual if size.min_reliability is None else size.min_reliability,
        depot="depot",
        stations=[{"name": name, "machines": inside} for name, inside in stations.items()],
        paths=[path for a in stations for b in stations if a != b for path in paths(a, b)],
        vehicles=[vehicle(i + 1) for i in range(size.vehicles)],
    )

"""The keys of a shop with vehicles, each valid by itself. `problem.py` checks that they agree."""

from typing import Literal

from pydantic import Field

from jaxopt_cells.core.limits import MAX_MACHINES
from jaxopt_cells.core.schema import Amount, Name, Problem, Record


class Station(Record):
    name: Name
    machines: tuple[Name, ...] = ()


class Path(Record):
    from_: Name = Field(alias="from")
    to: Name
    time: Amount
    cost: Amount = 0
    reliability: Amount = Field(1, le=1)


class Failure(Record):
    scale: Amount = Field(gt=0)
    shape: Amount = Field(gt=0, le=100)


class Maintenance(Record):
    interval: Amount = Field(gt=0)
    duration: Amount
    cost: Amount = 0


class Vehicle(Record):
    name: Name
    speed: Amount = Field(1, ge=1e-9)
    capacity: Amount | None = None
    trip_cost: Amount = 0
    failure: Failure | None = None
    maintenance: Maintenance | None = None


class Option(Record):
    machine: Name
    time: Amount


class Operation(Record):
    options: tuple[Option, ...] = Field(min_length=1, max_length=MAX_MACHINES)


class Job(Record):
    name: Name
    release: Amount = 0
    weight: Amount = 0
    waiting_cost: Amount = 0
    operations: tuple[Operation, ...] = Field(min_length=1)


class Fields(Problem):
    objective: Literal["makespan", "cost-time"] = "makespan"
    alpha: Amount = Field(0.5, le=1)
    min_reliability: Amount = Field(0, le=1)
    depot: Name | None = None
    stations: tuple[Station, ...] = ()
    paths: tuple[Path, ...] = ()
    travel: tuple[tuple[Amount | None, ...], ...] = ()
    vehicles: tuple[Vehicle, ...] = ()
    jobs: tuple[Job, ...] = Field(min_length=1)

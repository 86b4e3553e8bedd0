"""The records of a shop, made of the keys of its rules. Pydantic lists the keys of the last base first."""

from collections.abc import Container
from typing import Annotated

from pydantic import Field

from jaxopt_cells.core.schema import Name, Number, Problem, Record
from jaxopt_cells.models.shop.objective import Objective
from jaxopt_cells.models.shop.rules import (
    batches,
    calendars,
    changeovers,
    costs,
    dates,
    efficiency,
    lots,
    needs,
    options,
    pins,
    precedences,
    progress,
    ties,
    uncertainty,
    units,
    wait_calendars,
    waits,
)
from jaxopt_cells.models.shop.rules.rule import Column

RULES = [
    rule.RULE
    for rule in (
        calendars,
        units,
        efficiency,
        changeovers,
        uncertainty,
        options,
        needs,
        costs,
        precedences,
        ties,
        dates,
        waits,
        wait_calendars,
        pins,
        batches,
    )
]
"""In the order in which they are compiled."""


class _Named(Record):
    name: Name


class _PerhapsNamed(Record):
    name: Annotated[Name | None, Column("step_name", "name", is_usual=True)] = None


class Worker(units.ResourceKeys, _Named):
    """Or a tool."""


class Machine(
    batches.MachineKeys, efficiency.MachineKeys, uncertainty.MachineKeys, changeovers.MachineKeys, Worker
):
    pass


class Operation(
    progress.OperationKeys,
    dates.OperationKeys,
    ties.OperationKeys,
    pins.OperationKeys,
    calendars.OperationKeys,
    changeovers.OperationKeys,
    wait_calendars.OperationKeys,
    waits.OperationKeys,
    precedences.OperationKeys,
    options.OperationKeys,
    _PerhapsNamed,
):
    pass


class Job(
    lots.JobKeys,
    batches.JobKeys,
    precedences.JobKeys,
    dates.JobKeys,
    changeovers.JobKeys,
    options.JobKeys,
    _Named,
):
    operations: tuple[Operation, ...] = Field(min_length=1)

    def step_name(self, step: int) -> str:
        """For a message."""
        return f"step {step}"

    def predecessors(self, step: int) -> list[int]:
        """The steps that this one follows. All count from 1, and `after` has numbers or names."""
        if (after := self.operations[step - 1].after) is None:
            return [step - 1] if step > 1 else []
        names = [operation.name for operation in self.operations] if str in map(type, after) else []
        return [entry if isinstance(entry, int) else names.index(entry) + 1 for entry in after]


class Fields(changeovers.ShopKeys, calendars.ShopKeys, uncertainty.ShopKeys, Problem):
    objective: Objective | None = None
    machines: tuple[Machine, ...] = ()
    workers: tuple[Worker, ...] = ()
    tools: tuple[Worker, ...] = ()
    jobs: tuple[Job, ...] = Field(min_length=1)


def plain_columns(record: type[Record]) -> dict[str, Column]:
    """By the keys that have one."""
    fields = record.model_fields.items()
    return {key: note for key, field in fields for note in field.metadata if isinstance(note, Column)}


def weights_of(problem: Fields) -> dict[str, Number]:
    """The terms of the objective that count."""
    if isinstance(problem.objective, dict):
        return {term: weight for term, weight in problem.objective.items() if weight}
    usual = "tardiness" if any(job.due is not None for job in problem.jobs) else "makespan"
    return {problem.objective or usual: 1}


def resources_of(problem: Fields) -> tuple[dict[str, Machine], dict[str, Worker]]:
    """The machines and the workers by name: those listed, and then the others in order of first use."""
    machines, workers = (
        {one.name: one for one in problem.machines},
        {one.name: one for one in problem.workers},
    )
    for way in (way for job in problem.jobs for operation in job.operations for way in operation.ways):
        if way.machine is not None and way.machine not in machines:
            machines[way.machine] = Machine(name=way.machine)
        if way.worker is not None and way.worker not in workers:
            workers[way.worker] = Worker(name=way.worker)
        if way.setup_worker is not None and way.setup_worker not in workers:
            workers[way.setup_worker] = Worker(name=way.setup_worker)
    for name in (setup.worker for setup in problem.setups):
        if name is not None and name not in workers:
            workers[name] = Worker(name=name)
    return machines, workers


def tools_of(problem: Fields, others: Container[str]) -> dict[str, Worker]:
    """Those listed, and a single one for each name in `needs` that is none of the `others`."""
    tools = {one.name: one for one in problem.tools}
    ways = (
        way for job in problem.jobs for operation in job.operations for way in operation.ways if way.needs
    )
    unlisted = dict.fromkeys(
        name for way in ways for name in way.needs if name not in tools and name not in others
    )
    return tools | {name: Worker(name=name) for name in unlisted}

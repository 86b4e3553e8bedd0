"""An operation runs on one of its options: a machine, perhaps a worker, and a time."""

from typing import Any

from pydantic import Field, model_validator

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_CV
from jaxopt_cells.core.schema import Amount, Name, Record
from jaxopt_cells.models.shop.compiled import Mode, Order, Primitive, Resources, Step
from jaxopt_cells.models.shop.rules import costs, needs
from jaxopt_cells.models.shop.rules.rule import Rule
from jaxopt_cells.models.uncertain.amounts import FuzzyAmount


class Option(costs.OptionKeys, needs.OptionKeys):
    machine: Name | None = None
    worker: Name | None = None
    time: FuzzyAmount = 0
    time_each: FuzzyAmount = 0
    cv: Amount | None = Field(None, le=MAX_CV)


class JobKeys(Record):
    quantity: Amount = 1


class OperationKeys(costs.OptionKeys, needs.OptionKeys):
    machine: Name | None = None
    worker: Name | None = None
    time: FuzzyAmount = 0
    time_each: FuzzyAmount = 0
    cv: Amount | None = Field(None, le=MAX_CV)
    options: tuple[Option, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _fold_a_single_option(cls, given: Any) -> Any:
        """So that both ways of stating it give one problem, with one fingerprint."""
        options = given.get("options") if isinstance(given, dict) else None
        if not (isinstance(options, list | tuple) and len(options) == 1 and isinstance(options[0], dict)):
            return given
        keys = Option.model_fields.keys()
        is_stated_twice = any(map(given.get, keys)) or given.get("cv") is not None
        if is_stated_twice or not options[0].keys() <= keys or not options[0].keys() & {"machine", "needs"}:
            return given
        return given | options[0] | {"options": ()}

    @property
    def ways(self) -> tuple[Any, ...]:
        """Its options. Without any it has the keys of one itself."""
        return self.options or (self,)

    def way_of(self, row: Any) -> Any:
        """The option that a row of a valid plan has chosen."""
        if row.option:
            return self.ways[row.option - 1]
        return next(way for way in self.ways if (way.machine, way.worker) == (row.machine, row.worker))

    @property
    def has_like_options(self) -> bool:
        """Whether a row must give the option's number."""
        return len({(way.machine, way.worker) for way in self.options}) < len(self.options)


def _job(keys: JobKeys, order: Order, _: Resources) -> None:
    order.quantity = keys.quantity


def _operation(keys: OperationKeys, step: Step, order: Order, resources: Resources) -> None:
    if not (options := keys.options):
        if keys.machine is None and not keys.needs:
            raise InputError('needs a "machine", or "options"')
    elif keys.machine or keys.worker or keys.time or keys.time_each:
        raise InputError('has "options", so its machine, worker and times belong inside those')
    elif keys.cv is not None:
        raise InputError('has "options", so its cv belongs inside those')
    elif keys.needs or keys.setup_worker or keys.cost:
        raise InputError('has "options", so its needs, setup_worker and cost belong inside those')
    elif any(way.machine is None and not way.needs for way in options):
        raise InputError('each option needs a "machine", or "needs"')
    elif keys.has_like_options:
        order.has_like_modes = True
        if len(
            {(way.machine, way.worker, str(way.needs), way.setup_worker, way.cost) for way in options}
        ) < len(options):
            raise InputError("two options have the same machine and worker")
    step.modes = [
        Mode(way.machine or "", way.worker, resources.duration(way, order.quantity), number)
        for number, way in enumerate(keys.ways, 1)
    ]


RULE = Rule(
    job=_job,
    operation=_operation,
    roles={Primitive.MODES: ("alternative", "group"), Primitive.WORKERS: ("worker",)},
)

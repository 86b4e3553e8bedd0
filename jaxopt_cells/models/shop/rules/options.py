"""An operation runs on one of its options: a machine, perhaps a worker, and a time."""

from typing import Any

from pydantic import Field, model_validator

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_CV
from jaxopt_cells.core.schema import Amount, Name, Record
from jaxopt_cells.models.shop.compiled import Mode, Order, Primitive, Resources, Step
from jaxopt_cells.models.shop.rules.rule import Rule
from jaxopt_cells.models.uncertain.amounts import FuzzyAmount


class Option(Record):
    machine: Name
    worker: Name | None = None
    time: FuzzyAmount = 0
    time_each: FuzzyAmount = 0
    cv: Amount | None = Field(None, le=MAX_CV)


class JobKeys(Record):
    quantity: Amount = 1


class OperationKeys(Record):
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
        if is_stated_twice or not options[0].keys() <= keys or "machine" not in options[0]:
            return given
        return given | options[0] | {"options": ()}

    @property
    def ways(self) -> tuple[Any, ...]:
        """Its options. Without any it has the keys of one itself."""
        return self.options or (self,)

    def way_on(self, machine: str, worker: str | None) -> Any:
        """The option that a valid plan has chosen."""
        return next(way for way in self.ways if (way.machine, way.worker) == (machine, worker))


def _job(keys: JobKeys, order: Order, _: Resources) -> None:
    order.quantity = keys.quantity


def _operation(keys: OperationKeys, step: Step, order: Order, resources: Resources) -> None:
    if not (options := keys.options):
        if keys.machine is None:
            raise InputError('needs a "machine", or "options"')
    elif keys.machine or keys.worker or keys.time or keys.time_each:
        raise InputError('has "options", so its machine, worker and times belong inside those')
    elif keys.cv is not None:
        raise InputError('has "options", so its cv belongs inside those')
    elif len({(way.machine, way.worker) for way in options}) < len(options):
        raise InputError("two options have the same machine and worker")
    step.modes = [Mode(way.machine, way.worker, resources.duration(way, order.quantity)) for way in keys.ways]


RULE = Rule(
    job=_job,
    operation=_operation,
    roles={Primitive.MODES: ("alternative", "group"), Primitive.WORKERS: ("worker",)},
)

"""An operation may be fixed to a start, a machine, a worker, or units of those."""

from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Name, Record, Whole
from jaxopt_cells.models.shop.clock import Instant, instant
from jaxopt_cells.models.shop.compiled import Mode, Order, Primitive, Resources, Step
from jaxopt_cells.models.shop.rules.rule import Rule, under


class Fixed(Record):
    start: Instant | None = None
    machine: Name | None = None
    unit: Whole | None = Field(None, ge=1)
    worker: Name | None = None
    worker_unit: Whole | None = Field(None, ge=1)


class FixedOption(Fixed):
    """For work that has begun, whose machine and worker may not tell its option."""

    option: int


class OperationKeys(Record):
    fixed: Fixed | None = None


def _agrees(fixed: Fixed, mode: Mode, resources: Resources) -> bool:
    units, crew = (
        resources.machines[mode.machine].count if mode.machine else 0,
        resources.workers[mode.worker].count if mode.worker else 0,
    )
    same_names = fixed.machine in (None, mode.machine) and fixed.worker in (None, mode.worker)
    is_its_option = not isinstance(fixed, FixedOption) or fixed.option == mode.number
    return same_names and is_its_option and (fixed.unit or 0) <= units and (fixed.worker_unit or 0) <= crew


def _operation(keys: OperationKeys, step: Step, order: Order, resources: Resources) -> None:
    if (fixed := keys.fixed) is None:
        return
    if fixed.start is not None:
        with under("fixed, start"):
            step.fixed_start = start = instant(resources.clock, fixed.start)
            if order.release <= start < step.release:
                raise InputError("is before the step's release")
            if start < order.release:
                raise InputError("is before the job's release" if start >= 0 else "is before time 0")
    step.fixed_units = fixed.unit, fixed.worker_unit
    step.modes = [mode for mode in step.modes if _agrees(fixed, mode, resources)]
    if not step.modes:
        raise InputError("has no option with the machine, worker and units that are fixed")


RULE = Rule(
    operation=_operation,
    only_with=("fixed",),
    roles={Primitive.PINS: ("fixed_start", "fixed_machine", "fixed_unit")},
)

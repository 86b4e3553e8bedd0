"""An option may need several workers and tools throughout, and a worker for its `time` alone."""

from fractions import Fraction
from typing import Annotated, Any

from pydantic import Field

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.schema import Name, Record, Whole
from jaxopt_cells.models.shop.clock import whole_if_it_is
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resource, Resources, Step
from jaxopt_cells.models.shop.rules.rule import Column, Rule
from jaxopt_cells.models.uncertain.amounts import exact_mean


class OptionKeys(Record):
    needs: dict[Name, Annotated[Whole, Field(ge=0)]] | None = None
    setup_worker: Annotated[Name | None, Column("setup_worker", "name")] = None


def counted(name: str, resources: Resources) -> Resource:
    """A worker or a tool of which any units will do."""
    if name not in resources.workers and name not in resources.tools:
        raise InputError(f"{shown(name)} is a machine, but only workers and tools can be needed beside one")
    if (resource := resources.counted(name)).unit_hours:
        raise InputError(
            f"the units of {shown(name)} differ in their hours, so a plan must say which it takes; "
            'name it as "worker"'
        )
    return resource


def _operation(keys: Any, step: Step, _: Order, resources: Resources) -> None:
    for mode, way in zip(step.modes, keys.ways, strict=True):
        if not (way.needs or way.setup_worker):
            continue
        mode.needs = tuple(sorted(pair for pair in (way.needs or {}).items() if pair[1]))
        if way.setup_worker and (time := exact_mean(way.time)):
            mode.setter, mode.attended = (
                way.setup_worker,
                whole_if_it_is(Fraction(time) / resources.speed(way)),
            )
        for name in (*dict(mode.needs), *filter(None, [mode.setter])):
            wanted = dict(mode.needs).get(name, 0) + (name == mode.setter) + (name == mode.worker)
            if wanted > (count := counted(name, resources).count):
                raise InputError(f"needs {wanted} of {shown(name)} at once, but its count is {count}")


RULE = Rule(
    operation=_operation,
    only_with=("needs", "setup_worker"),
    roles={Primitive.NEEDS: ("needs",), Primitive.ATTENDED_SETUPS: ("setup_worker",)},
)

"""The shop as users state it."""

from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field, InstanceOf

from jaxopt_cells.core.limits import (
    MAX_OPERATIONS,
    MAX_OPTIONS,
    MAX_SETUPS,
    MAX_WINDOWS,
    inside,
    length,
    refuse_above,
)
from jaxopt_cells.models.shop.fields import Fields, resources_of
from jaxopt_cells.models.shop.objective import objective_in
from jaxopt_cells.models.shop.past import Past
from jaxopt_cells.models.shop.validation import validate


class Shop(Fields):
    """Orders with quantities and due dates, on machines and workers that have shifts and changeovers.

    The arguments are the keys of the JSON form:

        Shop(jobs=[{"name": "WO-1", "due": 8, "operations": [{"machine": "saw", "time": 3}]}])
    """

    model: ClassVar[str] = "shop"

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    def _refuse_oversize(self, fields: dict[str, Any]) -> None:
        operations = inside(inside([fields], "jobs"), "operations")
        refuse_above(len(operations), MAX_OPERATIONS, "operations")
        refuse_above(len(inside(operations, "options")), MAX_OPTIONS, "options")
        refuse_above(length(fields.get("setups")), MAX_SETUPS, "setups")
        owners = [
            owner for key in ("calendars", "machines", "workers", "tools") for owner in inside([fields], key)
        ]
        owners += inside(owners, "units")
        refuse_above(len(inside(owners, "closed")), MAX_WINDOWS, "closed windows")
        refuse_above(len(inside(owners, "open")), MAX_WINDOWS, "open windows")

    def _cross_check(self) -> None:
        validate(self)

    def __repr__(self) -> str:
        machines, workers = resources_of(self)
        operations = sum(len(job.operations) for job in self.jobs)
        text = f"jobs: {len(self.jobs)}, machines: {len(machines)}, operations: {operations}"
        return f"<Shop with {text}{f', workers: {len(workers)}' * bool(workers)}>"


class ShopUnderWay(Shop):
    """What is searched when a shop is planned again. Its begun and frozen work is fixed."""

    past: InstanceOf[Past] = Field(exclude=True)

    @classmethod
    def of(cls, shop: Shop, past: Past) -> "ShopUnderWay":
        fields: dict[str, Any] = dict(shop) | {"past": past}
        return cls.model_construct(**fields)


def with_objective(problem: Shop, objective: Any) -> Shop:
    """The shop with another objective: a term, a table of weights, or text such as "tardiness=1,setup=2"."""
    return Shop(
        **dict(problem) | {"objective": objective_in(objective) if isinstance(objective, str) else objective}
    )

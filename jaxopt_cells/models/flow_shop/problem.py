"""The cellular flow shop as users state it."""

from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.limits import (
    MAX_FAMILIES,
    MAX_MACHINES,
    MAX_MATRIX_ENTRIES,
    MAX_OPERATIONS,
    MAX_PARTS,
    length,
    refuse_above,
)
from jaxopt_cells.core.schema import Amount, Name, Problem, Record, refuse_doubles


class Machine(Record):
    name: Name
    cell: Name | None = None


class Part(Record):
    name: Name
    family: Name | None = None
    plans: tuple[dict[Name, Amount], ...] = Field(min_length=1)


class Setup(Record):
    from_: Name | None = Field(alias="from")
    to: Name
    machine: Name | None = None
    time: Amount


class FlowShop(Problem):
    """Families of parts that pass machines in one order, with setups between the families.

    The arguments are the keys of the JSON form:

        FlowShop(machines=[{"name": "saw"}], parts=[{"name": "rod", "plans": [{"saw": 3}]}])
    """

    model: ClassVar[str] = "flow-shop"

    machines: tuple[Machine, ...] = Field(min_length=1)
    parts: tuple[Part, ...] = Field(min_length=1)
    setups: tuple[Setup, ...] = ()
    family_order: Literal["shared", "by_cell"] = "shared"

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    @property
    def families(self) -> tuple[str | None, ...]:
        """The families' names, in order of first use."""
        return tuple(dict.fromkeys(part.family for part in self.parts))

    def _refuse_oversize(self, fields: dict[str, Any]) -> None:
        machines, parts = length(fields.get("machines")), length(fields.get("parts"))
        refuse_size(parts, machines, 0)
        lists: list[Any] = (
            [part.get("plans") for part in fields["parts"] if isinstance(part, dict)] if parts else []
        )
        plans = (plan for plans in lists if length(plans) for plan in plans if isinstance(plan, dict))
        refuse_size(parts, machines, sum(len(plan) or 1 for plan in plans))

    def _cross_check(self) -> None:
        refuse_doubles("machines", (machine.name for machine in self.machines))
        refuse_doubles("parts", (part.name for part in self.parts))
        machines = dict.fromkeys(machine.name for machine in self.machines)
        families = dict.fromkeys(family for family in self.families if family is not None)
        for number, part in enumerate(self.parts, 1):
            if part.family is None and families:
                raise InputError(f"parts #{number} {shown(part.name)}: has no family, but other parts do")
            for index, plan in enumerate(part.plans, 1):
                for name in plan:
                    if name not in machines:
                        place = f"parts #{number} {shown(part.name)}, plans #{index}"
                        raise InputError(f"{place}: {unknown('machine', name, machines)}")
        seen: dict[tuple[str | None, ...], int] = {}
        for number, setup in enumerate(self.setups, 1):
            names = {"from": setup.from_, "to": setup.to, "machine": setup.machine}
            for key, given in names.items():
                kind, known = ("machine", machines) if key == "machine" else ("family", families)
                if given is not None and given not in known:
                    raise InputError(f"setups #{number}, {key}: {unknown(kind, given, known)}")
            if (first := seen.setdefault(tuple(names.values()), number)) != number:
                where = "" if setup.machine is None else f" on {shown(setup.machine)}"
                raise InputError(
                    f"setups #{number}: the setup from {shown(setup.from_)} to {shown(setup.to)}{where} "
                    f"is already given by #{first}"
                )
        if self.family_order == "by_cell":
            refuse_above(len(cells_in(self)) * len(families), MAX_OPERATIONS, "pairs of a cell and a family")
        if self.setups:
            refuse_above(len(families), MAX_FAMILIES, "families with setups")
            tables = len({setup.machine for setup in self.setups} | {None})
            refuse_above(tables * len(families) ** 2, MAX_MATRIX_ENTRIES, "entries of setup tables")

    def __repr__(self) -> str:
        counts = f"parts: {len(self.parts)}, machines: {len(self.machines)}, families: {len(self.families)}"
        return f"<FlowShop with {counts}>"


def refuse_size(parts: int, machines: int, operations: int) -> None:
    refuse_above(machines, MAX_MACHINES, "machines")
    refuse_above(parts, MAX_PARTS, "parts")
    refuse_above(parts * machines, MAX_MATRIX_ENTRIES, "pairs of a part and a machine")
    refuse_above(operations, MAX_OPERATIONS, "operations")


def cells_in(problem: FlowShop) -> tuple[str | None, ...]:
    """The cells' names, in order of first use. The machines without one make up the cell None."""
    return tuple(dict.fromkeys(machine.cell for machine in problem.machines))

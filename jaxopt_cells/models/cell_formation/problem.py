"""The cell formation problem as users state it."""

from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field

from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.limits import (
    MAX_LINKS,
    MAX_MACHINES,
    MAX_MATRIX_ENTRIES,
    MAX_PARTS,
    length,
    refuse_above,
)
from jaxopt_cells.core.schema import Amount, Name, Number, Problem, Record, Whole, refuse_doubles
from jaxopt_cells.core.ticks import fraction


class Machine(Record):
    name: Name
    service_rate: Amount | None = Field(None, gt=0)
    mtbf: Amount | None = Field(None, gt=0)
    mttr: Amount | None = None


class Part(Record):
    name: Name
    arrival_rate: Amount | None = Field(None, gt=0)
    machines: tuple[Name, ...]


def effective_rate(machine: Machine) -> Fraction:
    """Exactly, for the decimals as they were written."""
    up, down = fraction(machine.mtbf or 1), fraction(machine.mttr or 0)
    return fraction(machine.service_rate or 0) * up / (up + down)


def refuse_half_a_breakdown(mtbf: Number | None, mttr: Number | None) -> None:
    if (mtbf is None) != (mttr is None):
        raise InputError(f"has {'mttr without mtbf' if mtbf is None else 'mtbf without mttr'}")


def refuse_large_matrix(machines: int, parts: int) -> None:
    refuse_above(machines, MAX_MACHINES, "machines")
    refuse_above(parts, MAX_PARTS, "parts")
    refuse_above(machines * parts, MAX_MATRIX_ENTRIES, "pairs of a machine and a part")


class CellFormation(Problem):
    """Machines and parts to put in cells, so that as much work as possible stays inside them.

    The arguments are the keys of the JSON form:

        CellFormation(objective="efficacy", machines=[{"name": "saw"}],
                      parts=[{"name": "leg", "machines": ["saw"]}])
    """

    model: ClassVar[str] = "cell-formation"

    objective: Literal["utilisation", "efficacy"] = "utilisation"
    cells: Whole | None = Field(None, ge=1)
    max_machines_per_cell: Whole | None = Field(None, ge=1)
    machines: tuple[Machine, ...] = Field(min_length=1)
    parts: tuple[Part, ...] = Field(min_length=1)

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    def _refuse_oversize(self, fields: dict[str, Any]) -> None:
        refuse_large_matrix(length(fields.get("machines")), length(fields.get("parts")))
        if length(fields.get("parts")):
            visits = sum(length(part.get("machines")) for part in fields["parts"] if isinstance(part, dict))
            refuse_above(visits, MAX_LINKS, "visits")

    def _cross_check(self) -> None:
        refuse_doubles("machines", (machine.name for machine in self.machines))
        refuse_doubles("parts", (part.name for part in self.parts))
        rated, names = (
            self.objective == "utilisation",
            dict.fromkeys(machine.name for machine in self.machines),
        )
        for number, machine in enumerate(self.machines, 1):
            with located(f"machines #{number} {shown(machine.name)}"):
                if rated and machine.service_rate is None:
                    raise InputError(_needed("service_rate"))
                refuse_half_a_breakdown(machine.mtbf, machine.mttr)
        for number, part in enumerate(self.parts, 1):
            place = f"parts #{number} {shown(part.name)}"
            if rated and part.arrival_rate is None:
                raise InputError(f"{place}: {_needed('arrival_rate')}")
            refuse_doubles(f"{place}, machines", part.machines)
            for name in part.machines:
                if name not in names:
                    raise InputError(f"{place}, machines: {unknown('machine', name, names)}")
        if rated and self.cells is None:
            raise InputError(_needed("cells"))
        if self.cells and (limit := self.max_machines_per_cell) and self.cells * limit < len(names):
            raise InputError(
                f"cells: {self.cells} cells of at most {limit} machines hold {self.cells * limit}, "
                f"but there are {len(names)} machines"
            )

    def __repr__(self) -> str:
        cells = f", cells: {self.cells}" if self.cells else ""
        counts = f"machines: {len(self.machines)}, parts: {len(self.parts)}{cells}"
        return f"<CellFormation with {counts}, objective: {self.objective}>"


def _needed(key: str) -> str:
    return f'the key "{key}" is missing; only the objective "efficacy" does without it'

"""A plant as users state it."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

from pydantic import BeforeValidator, Field

from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.limits import (
    MAX_LEGS,
    MAX_LOCATIONS,
    MAX_MATRIX_ENTRIES,
    MAX_PARTS,
    MAX_PERIODS,
    MAX_STATIONS,
    MAX_VEHICLES,
    inside,
    length,
    refuse_above,
)
from jaxopt_cells.core.schema import Amount, Name, Problem, Record, Whole, refuse_doubles
from jaxopt_cells.models.agv_shop.fields import Vehicle
from jaxopt_cells.models.agv_shop.problem import refuse_endless_maintenance
from jaxopt_cells.models.cell_formation.problem import refuse_half_a_breakdown
from jaxopt_cells.models.layout.problem import Grid
from jaxopt_cells.models.uncertain.amounts import FuzzyAmount
from jaxopt_cells.models.uncertain.criterion import Criterion, refuse_unbounded

PLACE_KEYS = ("start_at", "fixed_at")

Places = Annotated[
    tuple[Whole | None, ...], BeforeValidator(lambda given: [given] if type(given) is int else given or ())
]


class Machine(Record):
    name: Name
    count: Whole = Field(1, ge=1, le=MAX_LOCATIONS)
    start_at: Places = ()
    fixed_at: Places = ()
    move_cost: Amount = 0
    mtbf: Amount | None = Field(None, gt=0)
    mttr: Amount | None = None


class Step(Record):
    machine: Name
    time: Amount = 0
    time_each: Amount = 0


class Part(Record):
    name: Name
    lot: Amount | None = Field(None, gt=0)
    unit_cost: Amount = 1
    demand: tuple[FuzzyAmount, ...] = Field(min_length=1)
    route: tuple[Step, ...] = Field(min_length=1)


class Copy(NamedTuple):
    name: str
    machine: Machine
    start_at: int | None
    fixed_at: int | None

    @property
    def today(self) -> int | None:
        return self.start_at or self.fixed_at


class Plant(Problem):
    """Machines, and parts with their routes and demands, from which `design` makes cells, a floor and a plan.

    The arguments are the keys of the JSON form:

        Plant(period_length=9600, machines=[{"name": "saw", "count": 2}],
              parts=[{"name": "shaft", "demand": [900], "route": [{"machine": "saw", "time_each": 12}]}])
    """

    model: ClassVar[str] = "plant"

    period_length: Amount | None = Field(None, gt=0)
    cells: Whole | None = Field(None, ge=1)
    max_machines_per_cell: Whole | None = Field(None, ge=1)
    grid: Grid | None = None
    criterion: Criterion = Criterion.model_validate({"kind": "expected"})
    speed: Amount | None = Field(None, ge=1e-9)
    depot: Name | None = None
    vehicles: tuple[Vehicle, ...] = Field((), max_length=MAX_VEHICLES)
    machines: tuple[Machine, ...] = Field(min_length=1)
    parts: tuple[Part, ...] = Field(min_length=1)

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    @property
    def periods(self) -> int:
        """How many there are."""
        return len(self.parts[0].demand)

    def _refuse_oversize(self, fields: dict[str, Any]) -> None:
        refuse_above(length(fields.get("machines")), MAX_LOCATIONS, "machines")
        refuse_above(length(fields.get("parts")), MAX_PARTS, "parts")
        parts = (part for part in inside([fields], "parts") if isinstance(part, dict))
        steps = sum(length(part.get("route")) * length(part.get("demand")) for part in parts)
        refuse_above(steps, MAX_LEGS, "steps, over all periods,")

    def _cross_check(self) -> None:
        count = sum(machine.count for machine in self.machines)
        locations = self.grid.rows * self.grid.columns if self.grid else count
        refuse_above(count, MAX_STATIONS - 1 if self.vehicles else MAX_LOCATIONS, "machines")
        refuse_above(locations, MAX_LOCATIONS, "locations")
        refuse_above(self.periods, MAX_PERIODS, "periods")
        refuse_above(self.periods * locations**2, MAX_MATRIX_ENTRIES, "pairs of locations, over all periods,")
        refuse_above(count * len(self.parts), MAX_MATRIX_ENTRIES, "pairs of a machine and a part")
        for key in ("machines", "parts", "vehicles"):
            refuse_doubles(key, (record.name for record in getattr(self, key)))
        if self.grid and count > locations:
            raise InputError(
                f"grid: {self.grid.rows} x {self.grid.columns} is too small: it has {locations} locations, "
                f"but there are {count} machines, with all copies"
            )
        if self.cells and (most := self.max_machines_per_cell) and self.cells * most < count:
            raise InputError(
                f"cells: {self.cells} cells of at most {most} machines hold {self.cells * most}, "
                f"but there are {count} machines, with all copies"
            )
        self._check_machines(locations)
        self._check_parts()
        self._check_transport(locations)

    def _check_machines(self, locations: int) -> None:
        owners: dict[tuple[str, Any], str] = {}
        for number, machine in enumerate(self.machines, 1):
            with located(f"machines #{number} {shown(machine.name)}"):
                refuse_half_a_breakdown(machine.mtbf, machine.mttr)
                for key in PLACE_KEYS:
                    with located(key):
                        self._check_places(machine, getattr(machine, key), locations)
                for copy in _copies(machine):
                    if (other := owners.setdefault(("name", copy.name), machine.name)) != machine.name:
                        raise InputError(f"the name {shown(copy.name)} is already used for {shown(other)}")
                    for key, place in (("start_at", copy.start_at), ("fixed_at", copy.fixed_at)):
                        if place and (other := owners.setdefault((key, place), copy.name)) != copy.name:
                            raise InputError(f"{key}: location {place} is already taken by {shown(other)}")

    def _check_places(self, machine: Machine, places: tuple[int | None, ...], locations: int) -> None:
        if places and self.grid is None:
            raise InputError('a location needs a "grid"; give its rows and columns')
        if places and len(places) != machine.count:
            raise InputError(
                f"must list a location for each of the {machine.count} copies, not {len(places)}"
            )
        for place in (place for place in places if place is not None and not 1 <= place <= locations):
            raise InputError(f"must be a location from 1 to {locations}, not {place}")

    def _check_parts(self) -> None:
        types = dict.fromkeys(machine.name for machine in self.machines)
        for number, part in enumerate(self.parts, 1):
            place = f"parts #{number} {shown(part.name)}"
            for stop, step in enumerate(part.route, 1):
                if step.machine not in types:
                    raise InputError(f"{place}, route #{stop}: {unknown('machine', step.machine, types)}")
            if len(part.demand) != self.periods:
                first = shown(self.parts[0].name)
                raise InputError(
                    f"{place}, demand: has {len(part.demand)} periods, but {first} has {self.periods}"
                )
            for period, demand in enumerate(part.demand, 1):
                refuse_unbounded(f"{place}, demand #{period}", demand, True, self.criterion.confidence)

    def _check_transport(self, locations: int) -> None:
        if self.vehicles and self.speed is not None:
            raise InputError("speed: has no effect with vehicles, which have their own")
        if self.depot is not None and not self.vehicles:
            raise InputError("depot: has no effect without vehicles")
        for number, vehicle in enumerate(self.vehicles, 1):
            refuse_endless_maintenance(number, vehicle)
        names = [*(copy.name for copy in copies_of(self)), *(machine.name for machine in self.machines)]
        if self.depot not in (None, *names, *map(str, range(1, locations + 1))):
            cause = unknown("machine", self.depot, dict.fromkeys(names))
            raise InputError(f"depot: must be a machine, or a location from 1 to {locations}; {cause}")

    def __repr__(self) -> str:
        machines = sum(machine.count for machine in self.machines)
        return (
            f"<Plant with machines: {machines}, types: {len(self.machines)}, parts: {len(self.parts)}, "
            f"periods: {self.periods}, vehicles: {len(self.vehicles)}>"
        )


def copies_of(plant: Plant) -> list[Copy]:
    """Type by type."""
    return [copy for machine in plant.machines for copy in _copies(machine)]


def _copies(machine: Machine) -> list[Copy]:
    count, nowhere = machine.count, [None] * machine.count
    names = [machine.name] if count == 1 else [f"{machine.name} {i}" for i in range(1, count + 1)]
    places = zip(names, machine.start_at or nowhere, machine.fixed_at or nowhere, strict=True)
    return [Copy(name, machine, start, fixed) for name, start, fixed in places]

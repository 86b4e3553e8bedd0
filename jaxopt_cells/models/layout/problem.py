"""The layout problem as users state it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.limits import (
    MAX_LEGS,
    MAX_LOCATIONS,
    MAX_MATRIX_ENTRIES,
    MAX_PERIODS,
    length,
    refuse_above,
)
from jaxopt_cells.core.schema import Amount, Name, Problem, Record, Whole, refuse_doubles
from jaxopt_cells.models.layout.groups import neighbours, refuse_split_by_pins
from jaxopt_cells.models.uncertain.amounts import FuzzyAmount
from jaxopt_cells.models.uncertain.criterion import Criterion, refuse_unbounded

Matrix = tuple[tuple[Amount, ...], ...]


class Grid(Record):
    rows: Whole = Field(ge=1)
    columns: Whole = Field(ge=1)
    cell_width: Amount = Field(1, gt=0)
    cell_height: Amount = Field(1, gt=0)


class Facility(Record):
    name: Name
    move_cost: Amount = 0
    fixed_at: Whole | None = None
    start_at: Whole | None = None
    group: Name | None = None


class Product(Record):
    name: Name
    route: tuple[Name, ...] = Field(min_length=1)
    unit_cost: Amount = 1
    demand: tuple[FuzzyAmount, ...] = Field(min_length=1)


class Layout(Problem):
    """Facilities to place on locations in each period, for the least cost of handling and moving.

    The arguments are the keys of the JSON form:

        Layout(grid={"rows": 1, "columns": 2}, facilities=[{"name": "saw"}, {"name": "drill"}],
               products=[{"name": "shelf", "route": ["saw", "drill"], "demand": [100]}])
    """

    model: ClassVar[str] = "layout"

    grid: Grid | None = None
    distances: Matrix | None = Field(None, min_length=1)
    facilities: tuple[Facility, ...] = Field(min_length=1)
    products: tuple[Product, ...] = ()
    flows: tuple[Matrix, ...] = ()
    criterion: Criterion = Criterion.model_validate({"kind": "expected"})

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    @property
    def locations(self) -> int:
        """How many there are."""
        return self.grid.rows * self.grid.columns if self.grid else len(self.distances or ())

    @property
    def periods(self) -> int:
        """How many there are."""
        return len(self.flows or self.products[0].demand)

    def _refuse_oversize(self, fields: dict[str, Any]) -> None:
        for key in ("distances", "facilities"):
            refuse_above(length(fields.get(key)), MAX_LOCATIONS, "locations" if key == "distances" else key)
        matrices: list[Any] = [
            fields.get("distances"),
            *(fields["flows"] if length(fields.get("flows")) else ()),
        ]
        refuse_above(len(matrices) - 1, MAX_PERIODS, "periods")
        entries = sum(length(row) for matrix in matrices if length(matrix) for row in matrix)
        refuse_above(entries, MAX_MATRIX_ENTRIES, "flows and distances")
        if length(fields.get("products")):
            products = (product for product in fields["products"] if isinstance(product, dict))
            legs = sum(length(product.get("route")) * length(product.get("demand")) for product in products)
            refuse_above(legs, MAX_LEGS, "stops on routes, over all periods,")

    def _cross_check(self) -> None:
        if (self.grid is None) == (self.distances is None):
            raise InputError('give either "grid" or "distances"')
        if not self.products and not self.flows:
            raise InputError('give "products" or "flows", or both')
        refuse_above(self.locations, MAX_LOCATIONS, "locations")
        refuse_above(self.periods, MAX_PERIODS, "periods")
        refuse_above(
            self.periods * self.locations**2, MAX_MATRIX_ENTRIES, "pairs of locations, over all periods,"
        )
        if self.distances:
            _check_square("distances", self.distances, self.locations, "location")
        self._check_facilities()
        self._check_groups()
        for number, matrix in enumerate(self.flows, 1):
            _check_square(f"flows #{number}", matrix, len(self.facilities), "facility")
        refuse_doubles("products", (product.name for product in self.products))
        names = dict.fromkeys(facility.name for facility in self.facilities)
        for number, product in enumerate(self.products, 1):
            place = f"products #{number} {shown(product.name)}"
            for stop, name in enumerate(product.route, 1):
                if name not in names:
                    raise InputError(f"{place}, route #{stop}: {unknown('facility', name, names)}")
            self._check_demands(f"{place}, demand", product.demand)

    def _check_facilities(self) -> None:
        refuse_doubles("facilities", (facility.name for facility in self.facilities))
        if len(self.facilities) > self.locations:
            raise InputError(
                f"facilities: {len(self.facilities)} do not fit on {self.locations} locations; "
                f"{shown(self.facilities[self.locations].name)} is the first one too many"
            )
        for key in ("fixed_at", "start_at"):
            holders: dict[int, str] = {}
            for number, facility in enumerate(self.facilities, 1):
                if (location := getattr(facility, key)) is None:
                    continue
                with located(f"facilities #{number} {shown(facility.name)}, {key}"):
                    if not 1 <= location <= self.locations:
                        raise InputError(f"must be a location from 1 to {self.locations}, not {location}")
                    if holders.setdefault(location, facility.name) != facility.name:
                        raise InputError(
                            f"location {location} is already taken by {shown(holders[location])}"
                        )

    def _check_groups(self) -> None:
        taken = {facility.fixed_at - 1 for facility in self.facilities if facility.fixed_at}
        for name, numbers in groups_of(self).items():
            if self.grid is None:
                raise InputError(
                    f'the group {shown(name)} needs a "grid": distances do not tell what adjoins'
                )
            members = [self.facilities[number] for number in numbers]
            if pins := {member.fixed_at - 1: member.name for member in members if member.fixed_at}:
                beside = neighbours(self.grid.rows, self.grid.columns)
                refuse_split_by_pins(name, pins, len(members) - len(pins), taken, beside)

    def _check_demands(self, place: str, demands: Sequence[object]) -> None:
        if len(demands) != self.periods:
            other = '"flows"' if self.flows else shown(self.products[0].name)
            raise InputError(f"{place}: has {len(demands)} periods, but {other} has {self.periods}")
        for period, demand in enumerate(demands, 1):
            needs_mean = self.criterion.kind == "expected"
            refuse_unbounded(f"{place} #{period}", demand, needs_mean, self.criterion.confidence)

    def __repr__(self) -> str:
        groups = f"groups: {len(groups_of(self))}, " if groups_of(self) else ""
        return (
            f"<Layout with facilities: {len(self.facilities)}, locations: {self.locations}, "
            f"periods: {self.periods}, products: {len(self.products)}, {groups}"
            f"criterion: {self.criterion.kind}>"
        )


def groups_of(problem: Layout) -> dict[str, list[int]]:
    """The numbers of the facilities in each group that has several, from 0."""
    groups: dict[str, list[int]] = {}
    for number, facility in enumerate(problem.facilities):
        if facility.group is not None:
            groups.setdefault(facility.group, []).append(number)
    return {name: members for name, members in groups.items() if len(members) > 1}


def _check_square(place: str, matrix: Matrix, size: int, thing: str) -> None:
    if len(matrix) != size:
        raise InputError(f"{place}: has {len(matrix)} rows, but needs {size}, one for each {thing}")
    for number, row in enumerate(matrix, 1):
        if len(row) != size:
            raise InputError(
                f"{place}, row {number}: has {len(row)} entries, but needs {size}, one for each {thing}"
            )

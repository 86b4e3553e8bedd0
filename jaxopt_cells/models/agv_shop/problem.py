"""The shop with vehicles as users state it."""

from typing import TYPE_CHECKING, Any, ClassVar

from jaxopt_cells.core.errors import InputError, located, shown, unknown
from jaxopt_cells.core.limits import (
    MAX_OPERATIONS,
    MAX_OPTIONS,
    MAX_PATHS,
    MAX_STATIONS,
    MAX_VEHICLES,
    inside,
    length,
    refuse_above,
)
from jaxopt_cells.core.schema import refuse_doubles
from jaxopt_cells.models.agv_shop.fields import Fields, Vehicle
from jaxopt_cells.models.agv_shop.transport import Transport


def refuse_endless_maintenance(number: int, vehicle: Vehicle) -> None:
    if vehicle.maintenance and vehicle.maintenance.duration >= vehicle.maintenance.interval:
        place = f"vehicles #{number} {shown(vehicle.name)}, maintenance"
        raise InputError(f"{place}: the duration must be shorter than the interval")


class AgvShop(Fields):
    """Jobs whose operations may choose their machines, and vehicles that carry them between stations.

    The arguments are the keys of the JSON form:

        AgvShop(jobs=[{"name": "frame", "operations": [{"options": [{"machine": "saw", "time": 3}]}]}])
    """

    model: ClassVar[str] = "agv-shop"

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    @property
    def machines(self) -> tuple[str, ...]:
        """The machines' names: by station, or else in order of first use."""
        placed = [name for station in self.stations for name in station.machines]
        used = (option.machine for job in self.jobs for step in job.operations for option in step.options)
        return tuple(placed or dict.fromkeys(used))

    def _refuse_oversize(self, fields: dict[str, Any]) -> None:
        refuse_above(
            max(length(fields.get("stations")), length(fields.get("travel"))), MAX_STATIONS, "stations"
        )
        refuse_above(length(fields.get("vehicles")), MAX_VEHICLES, "vehicles")
        refuse_above(length(fields.get("paths")), MAX_PATHS, "paths")
        operations = inside(inside([fields], "jobs"), "operations")
        refuse_above(len(operations), MAX_OPERATIONS, "operations")
        refuse_above(len(inside(operations, "options")), MAX_OPTIONS, "options")
        refuse_above(sum(map(length, inside([fields], "travel"))), MAX_STATIONS**2, "travel times")

    def _cross_check(self) -> None:
        for key in ("jobs", "stations", "vehicles"):
            refuse_doubles(key, (record.name for record in getattr(self, key)))
        self._check_floor_plan()
        for number, vehicle in enumerate(self.vehicles, 1):
            refuse_endless_maintenance(number, vehicle)
        transport = Transport(self)
        for number, job in enumerate(self.jobs, 1):
            with located(f"jobs #{number} {shown(job.name)}"):
                transport.refuse_undeliverable(job)

    def _check_floor_plan(self) -> None:
        stations = dict.fromkeys(station.name for station in self.stations)
        homes: dict[str, str] = {}
        if self.vehicles and (self.depot is None or not stations):
            raise InputError(
                f'the key "{"depot" if stations else "stations"}" is missing, and vehicles need it'
            )
        if self.depot is not None and self.depot not in stations:
            raise InputError(f"depot: {unknown('station', self.depot, stations)}")
        for number, station in enumerate(self.stations, 1):
            for name in station.machines:
                if name in homes:
                    place = f"stations #{number} {shown(station.name)}"
                    raise InputError(f"{place}: the machine {shown(name)} is already in {shown(homes[name])}")
                homes[name] = station.name
        for number, path in enumerate(self.paths, 1):
            for key, name in ("from", path.from_), ("to", path.to):
                if name not in stations:
                    raise InputError(f"paths #{number}, {key}: {unknown('station', name, stations)}")
        for number, row in enumerate([self.travel, *self.travel] if self.travel else []):
            if len(row) != len(stations):
                place, things = (f"travel #{number}", "times") if number else ("travel", "rows")
                raise InputError(
                    f"{place}: expected {len(stations)} {things}, one for each station, not {len(row)}"
                )
        for number, job in enumerate(self.jobs if stations else [], 1):
            for step, operation in enumerate(job.operations, 1):
                for name in (option.machine for option in operation.options if option.machine not in homes):
                    place = f"jobs #{number} {shown(job.name)}, operations #{step}"
                    raise InputError(f"{place}: the machine {shown(name)} is in no station")

    def __repr__(self) -> str:
        operations = sum(len(job.operations) for job in self.jobs)
        text = f"jobs: {len(self.jobs)}, machines: {len(self.machines)}, operations: {operations}"
        return f"<AgvShop with {text}, vehicles: {len(self.vehicles)}>"

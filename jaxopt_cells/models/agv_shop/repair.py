"""A valid schedule in the order of one that is partial, or no longer fits.

It keeps the machines, vehicles and paths that still serve. Other choices are greedy, and new work is last.
"""

from typing import Any

from pydantic import BaseModel

from jaxopt_cells.core.schema import Finite, Name, Whole, parse
from jaxopt_cells.models.agv_shop.numbered import Choice, FleetData, Plan
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.agv_shop.timetable import Timetable
from jaxopt_cells.models.record import Restart
from jaxopt_cells.models.scheduling.earlier import Entry, matched, priorities
from jaxopt_cells.models.scheduling.routes import routes_of


class _Leg(BaseModel):
    vehicle: Name
    job: Name | None = None
    step: Whole | None = None
    path: Whole = 1
    start: Finite | None = None


class _Earlier(BaseModel):
    operations: list[Entry]
    legs: list[_Leg] = []


def repair(problem: AgvShop, solution: Any) -> Restart:
    earlier, shop = parse(_Earlier, solution), FleetData(problem)
    entries = matched(earlier.operations, routes_of(problem, lambda step: step.options)).entries
    legs, priority = {(leg.job, leg.step): leg for leg in earlier.legs}, []
    choices: list[Choice | None] = []
    for number, job in enumerate(problem.jobs):
        place = shop.transport.depot
        starts: list[Any] = []
        for step, operation in enumerate(shop.steps(number), 1):
            entry = entries.get((job.name, step))
            leg = entry and legs.get((entry.job, entry.step))
            starts += [leg and leg.start, entry and entry.start]
            choices.append(choice := entry and _choice(shop, operation, place, entry, leg))
            place = shop.station[shop.options[operation][choice.option][0]] if choice else place
        priority += priorities(starts)
    table = Timetable.of(shop, Plan(sorted(range(len(priority)), key=priority.__getitem__), choices))
    return Restart(problem, table.solution() if table else None)


def _choice(shop: FleetData, operation: int, origin: int, entry: Entry, leg: _Leg | None) -> Choice | None:
    machines = [shop.machines[machine] for machine, _ in shop.options[operation]]
    if entry.machine not in machines:
        return None
    option, vehicles = machines.index(entry.machine), [vehicle.name for vehicle in shop.vehicles]
    if leg is None or leg.vehicle not in vehicles:
        return Choice(option, vehicle=next(iter(shop.carriers[shop.job_of[operation]]), 0))
    ways = shop.transport.ways.get((origin, shop.station[shop.options[operation][option][0]]), ())
    path = next((index for index, way in enumerate(ways) if way.number == leg.path), 0)
    return Choice(option, vehicles.index(leg.vehicle), path)

"""A plant and the decisions so far, stated as the ordinary problem of each stage."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.designer.cells import Cells
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import Workload
from jaxopt_cells.models.agv_shop.problem import AgvShop
from jaxopt_cells.models.cell_formation.problem import CellFormation
from jaxopt_cells.models.layout.problem import Layout
from jaxopt_cells.models.plant.problem import Copy, Part
from jaxopt_cells.models.shop.problem import Shop

_NO_DEMAND = 1e-6  # lots in a period, since a rate must be above 0
_ABOVE_FULL = 1.00001  # a queue's load must be strictly below its rate, also after rounding


def cell_name(cell: int) -> str:
    return f"cell {cell + 1}"


def routes_of(work: Workload, routing: NDArray) -> list[list[int]]:
    """By part, the copy of each step."""
    return [route.tolist() for route in np.split(routing, work.first_step[1:])]


def homes_of(work: Workload, cells: Cells) -> NDArray:
    """By part, the cell that does most of its steps. Of equal ones, that with most of its work."""
    shares = np.zeros((len(work.lengths), cells.cell_count))
    np.add.at(shares, (work.part_of_step, cells.cell_of[cells.routing]), 1 + 1e-3 * work.loads.mean(1))
    return shares.argmax(1)


def _digits(number: float, digits: int = 7) -> float:
    return float(f"{number:.{digits}g}")


def _failures(copy: Copy) -> dict[str, Any]:
    return {"mtbf": copy.machine.mtbf, "mttr": copy.machine.mttr} if copy.machine.mtbf else {}


def cell_problem(work: Workload, cells: Cells) -> CellFormation:
    """Rates are in lots, over all periods, so a copy's queue has its true mean load."""
    lots = np.maximum(work.lots_for(work.pieces).mean(1), _NO_DEMAND)
    rates = [_digits(rate) for rate in lots / work.period_length]
    visits = [list(dict.fromkeys(route)) for route in routes_of(work, cells.routing)]
    arrivals = np.zeros(len(work.copies))
    for rate, copies in zip(rates, visits, strict=True):
        arrivals[copies] += rate
    machines, loads = [], work.loads_of(cells.routing).mean(1)
    for copy, kind, arriving, load in zip(work.copies, work.type_of_copy, arrivals, loads, strict=True):
        effective = (arriving or 1e-6 / work.period_length) / np.clip(load, 1e-6, 1 / _ABOVE_FULL)
        rate = _digits(effective * work.slowdowns[kind])
        machines.append({"name": copy.name, "service_rate": rate, **_failures(copy)})
    return CellFormation(
        cells=work.plant.cells or cells.cell_count,
        max_machines_per_cell=work.plant.max_machines_per_cell or np.bincount(cells.cell_of).max(),
        machines=machines,
        parts=[
            {"name": part.name, "arrival_rate": rate, "machines": [work.names[copy] for copy in copies]}
            for part, rate, copies in zip(work.plant.parts, rates, visits, strict=True)
        ],
    )


def cell_solution(work: Workload, cells: Cells) -> Solution:
    parts = (part.name for part in work.plant.parts)
    return {
        "machines": dict(zip(work.names, (cells.cell_of + 1).tolist(), strict=True)),
        "parts": dict(zip(parts, (homes_of(work, cells) + 1).tolist(), strict=True)),
    }


def products_of(work: Workload, routing: NDArray) -> list[dict[str, Any]]:
    return [
        {
            "name": part.name,
            "route": [work.names[copy] for copy in route],
            "unit_cost": part.unit_cost,
            "demand": part.demand,
        }
        for part, route in zip(work.plant.parts, routes_of(work, routing), strict=True)
    ]


def layout_problem(work: Workload, cells: Cells, is_grouped: bool = True) -> Layout:
    facilities = [
        {
            "name": copy.name,
            "move_cost": copy.machine.move_cost,
            "start_at": copy.start_at,
            "fixed_at": copy.fixed_at,
            "group": cell_name(cell) if is_grouped else None,
        }
        for copy, cell in zip(work.copies, cells.cell_of.tolist(), strict=True)
    ]
    products = products_of(work, cells.routing)
    return Layout(grid=work.grid, facilities=facilities, products=products, criterion=work.plant.criterion)


def layout_solution(work: Workload, places: NDArray) -> Solution:
    """`places` are by period and copy, from 0."""
    return {"periods": [dict(zip(work.names, row, strict=True)) for row in (places + 1).tolist()]}


def places_in(work: Workload, solution: Any) -> NDArray:
    return np.array([[period[name] for name in work.names] for period in solution["periods"]]) - 1


class Lot(NamedTuple):
    name: str
    part: int
    pieces: Number
    setups: int
    """More than 1 where lots are joined."""


def first_lots(work: Workload) -> list[Lot]:
    """Those of the first period. A part's last takes the rest. If there are too many, some are joined."""
    counts, joined = work.lots_for(work.pieces)[:, 0], 1
    while np.ceil(counts / joined) @ work.lengths > TUNING.most_operations and joined < counts.max():
        joined = math.ceil(joined * 1.2)
    parts = zip(work.plant.parts, work.pieces[:, 0].tolist(), map(int, counts), strict=True)
    return [
        Lot(f"{part.name} #{number}", index, *lot)
        for index, (part, pieces, count) in enumerate(parts)
        for number, lot in enumerate(_lots_of(part, pieces, count, joined), 1)
    ]


def _lots_of(part: Part, pieces: float, count: int, joined: int) -> Iterator[tuple[Number, int]]:
    size = exact(part.lot or pieces)
    for first in range(0, count, joined):
        is_last = first + joined >= count
        yield plain(exact(pieces) - first * size if is_last else joined * size), min(joined, count - first)


def schedule_problem(
    work: Workload, lots: list[Lot], routing: NDArray, places: NDArray, cells: Cells | None = None
) -> Shop | AgvShop:
    """`places` are those of the first period. With `cells`, the machines are listed cell by cell."""
    order = np.argsort(cells.cell_of, kind="stable") if cells else np.arange(len(places))
    if work.plant.vehicles:
        return _with_vehicles(work, lots, routing, places, order)
    families = [cell_name(home) for home in homes_of(work, cells)] if cells else [None] * len(work.lengths)
    return _without_vehicles(work, lots, routing, places, order, families)


def _without_vehicles(
    work: Workload,
    lots: list[Lot],
    routing: NDArray,
    places: NDArray,
    order: NDArray,
    families: Sequence[str | None],
) -> Shop:
    """A lot travels in the `wait` after each step."""
    ways = np.zeros(len(routing))
    ways[work.legs] = work.distances(places[routing[work.legs]], places[routing[work.legs + 1]])
    waits = [_digits(way / (work.plant.speed or 1), 5) for way in ways.tolist()]

    def operations(lot: Lot) -> list[dict[str, Any]]:
        return [
            {
                "machine": work.names[routing[number]],
                "time": plain(exact(step.time) * lot.setups),
                "time_each": step.time_each,
                "wait": waits[number],
            }
            for number, step in enumerate(work.plant.parts[lot.part].route, work.first_step[lot.part])
        ]

    return Shop(
        machines=[
            {"name": copy.name, **_failures(copy)} for copy in (work.copies[number] for number in order)
        ],
        jobs=[
            {
                "name": lot.name,
                "quantity": lot.pieces,
                "family": families[lot.part],
                "operations": operations(lot),
            }
            for lot in lots
        ],
    )


def _with_vehicles(
    work: Workload, lots: list[Lot], routing: NDArray, places: NDArray, order: NDArray
) -> AgvShop:
    """Each copy is a station, and `travel` holds the distances."""
    names, places = [work.names[number] for number in order], places[order]
    stations: list[dict[str, Any]] = [{"name": name, "machines": [name]} for name in names]
    if (copy := depot_copy(work)) is not None:
        depot = work.names[copy]
    else:
        depot = f"depot at {work.plant.depot or 1}"
        depot += "'" if depot in work.names else ""
        stations.append({"name": depot})
        places = np.append(places, int(work.plant.depot or 1) - 1)

    def operations(lot: Lot) -> list[dict[str, Any]]:
        times = (
            plain(exact(step.time) * lot.setups + exact(step.time_each) * exact(lot.pieces))
            for step in work.plant.parts[lot.part].route
        )
        return [
            {"options": [{"machine": work.names[routing[number]], "time": time}]}
            for number, time in enumerate(times, work.first_step[lot.part])
        ]

    return AgvShop(
        depot=depot,
        stations=stations,
        travel=[
            [_digits(way, 12) for way in row] for row in work.distances(places[:, None], places).tolist()
        ],
        vehicles=work.plant.vehicles,
        jobs=[{"name": lot.name, "operations": operations(lot)} for lot in lots],
    )


def depot_copy(work: Workload) -> int | None:
    """The one that the depot names, or the first of that type. Otherwise the depot is a location."""
    for by_type in (False, True):
        for number, copy in enumerate(work.copies):
            if work.plant.depot == (copy.machine.name if by_type else copy.name):
                return number
    return None

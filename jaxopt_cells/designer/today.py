"""The plant as it stands, at its best, and what a floor costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.errors import shown
from jaxopt_cells.designer.routing import Router, limits_near
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import NOWHERE, Workload
from jaxopt_cells.views.wording import some

_TRIES = 3  # at today's routes, since full copies make the search for them a heuristic


class Costs(NamedTuple):
    """Each is by period."""

    distance: NDArray
    """That which lots travel."""
    handling: NDArray
    moving: NDArray
    moves: NDArray
    """How many machines move."""

    @property
    def total(self) -> float:
        return float(self.handling.sum() + self.moving.sum())


def costs_of(work: Workload, routing: NDArray, places: NDArray) -> Costs:
    """`places` are by period and copy."""
    lengths, moved = work.route_lengths(routing, places), places != earlier_places(work, places)
    prices = np.array([copy.machine.move_cost for copy in work.copies], float)
    distance = (work.lots_for(work.pieces) * lengths).sum(0)
    return Costs(distance, (work.handling * lengths).sum(0), moved @ prices, moved.sum(1))


def earlier_places(work: Workload, places: NDArray) -> NDArray:
    """Where each copy stands before each period. A new one is delivered to its place."""
    return np.vstack([np.where(work.today == NOWHERE, places[0], work.today), places[:-1]])


def why_unknown(work: Workload) -> str | None:
    """Why there is no floor of today to compare with, if there is none."""
    is_needed = np.isin(work.type_of_copy, work.type_of_step)
    if not any(copy.start_at for copy in work.copies) and (work.today[is_needed] == NOWHERE).any():
        return 'no machine has a "start_at"'
    held = [copy.start_at for copy in work.copies]
    lacking = [
        shown(copy.name)
        for copy, needed in zip(work.copies, is_needed, strict=True)
        if not copy.start_at and (copy.fixed_at in held if copy.fixed_at else needed)
    ]
    return f'"start_at" is missing for {some(lacking, 6)}' if lacking else None


class Today(NamedTuple):
    """Each figure of today comes from the routing that is best for it, so that no gain is flattered."""

    nearest: NDArray
    """Parts take the nearest copies that have room."""
    level: NDArray
    """The same, while the copies of a type share its work about evenly."""
    costs: Costs


def today_of(work: Workload, proposed: NDArray, random: np.random.Generator) -> Today:
    """The `proposed` routing is open to today's plant too."""
    ways = work.distances(work.today[:, None], work.today)
    router = Router(work, ways)
    level = Router(work, ways, limits_near(work, work.packing, TUNING.headroom / 2)).routed(random)
    routings = [*(router.routed(random) for _ in range(_TRIES)), *map(router.shortened, (proposed, level))]
    nearest = min(routings, key=lambda routing: router.costs_by_part(routing).sum())
    return Today(nearest, level, costs_of(work, nearest, np.tile(work.today, (work.plant.periods, 1))))

"""Cells that can stand in one piece around the fixed machines, each design with a floor that shows it."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.designer.cells import Cells, Rules
from jaxopt_cells.designer.forming import contenders, router_for, tidied
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import NOWHERE, Workload
from jaxopt_cells.models.layout.gathering import Groups
from jaxopt_cells.models.layout.groups import pieces_of
from jaxopt_cells.views.wording import counted, some


class Placed(NamedTuple):
    cells: Cells
    places: NDArray
    """By period and copy."""


def placed_contenders(rules: Rules, designs: list[Cells], random: np.random.Generator) -> list[Placed]:
    """Those that are to compete on the floor. If fixed machines are in the way, further designs get a try."""
    work, rivals, found = rules.work, contenders(rules, designs), list[Placed]()
    others = (cells for cells in designs if not any(cells is rival for rival in rivals))
    is_hindered = False
    for tried, cells in enumerate([*rivals, *itertools.islice(others, TUNING.most_to_place)]):
        if tried >= len(rivals) and not is_hindered:
            break
        cells = rules.scored(*like_today(work, tidied(rules, cells))[:2])
        groups = _groups(work, cells.cell_of)
        stays = _is_a_floor(work) and not groups.strays(work.today)
        places = work.today if stays else groups.gathered(random, TUNING.locations_to_try)
        if not groups.strays(places):
            found.append(Placed(cells, np.tile(places, (work.plant.periods, 1))))
            if tried >= len(rivals):
                break
            continue
        is_hindered = True
        if (cell_of := _cut_to_fit(rules, cells, groups, places)) is not None:
            cut = rules.scored(cell_of, router_for(rules, cell_of).shortened(cells.routing))
            found.append(Placed(cut, np.tile(places, (work.plant.periods, 1))))
    if not found:
        raise _split_by_fixed_places(rules)
    kept = contenders(rules, [own.cells for own in found])
    return [next(own for own in found if own.cells is cells) for cells in kept]


def as_it_stands(rules: Rules, cells: Cells, routing: NDArray) -> Placed | None:
    """Today's floor with this routing, and cells that are in one piece there if the limits allow any.

    None if a machine must leave its place.
    """
    work, places = rules.work, rules.work.today.copy()
    if ((work.fixed != NOWHERE) & (work.fixed != places)).any():
        return None
    free = np.setdiff1d(np.arange(work.grid.rows * work.grid.columns), places)
    places[places == NOWHERE] = free[: (places == NOWHERE).sum()]
    cells = rules.scored(cells.cell_of, routing)
    for own in (cells.cell_of, np.arange(len(places))):
        if (cell_of := _cut_to_fit(rules, cells, _groups(work, own), places)) is not None:
            cells = rules.scored(cell_of, routing)
            break
    return Placed(cells, np.tile(places, (work.plant.periods, 1)))


def has_whole_cells(work: Workload, placed: Placed) -> bool:
    return not _groups(work, placed.cells.cell_of).strays(placed.places[0])


def _is_a_floor(work: Workload) -> bool:
    """Whether every copy has a place of its own today, which it may keep."""
    may_stay = (work.today != NOWHERE) & ((work.fixed == NOWHERE) | (work.fixed == work.today))
    return bool(may_stay.all()) and len(set(work.today)) == len(work.today)


def _groups(work: Workload, cell_of: NDArray) -> Groups:
    members = [np.flatnonzero(cell_of == cell).tolist() for cell in np.unique(cell_of)]
    return Groups(work.grid, members, work.fixed.tolist())


def _cut_to_fit(rules: Rules, cells: Cells, groups: Groups, places: NDArray) -> NDArray | None:
    """Each piece on this floor becomes a cell. Neighbours merge if that gains, or if there are too many."""
    copy_at = {place: copy for copy, place in enumerate(places.tolist())}
    pieces = [piece for own in groups.members for piece in pieces_of(places[own].tolist(), groups.beside)]
    cell_of, bonds = np.zeros(len(places), int), rules.bonds(cells.routing)
    for cell, piece in enumerate(pieces):
        cell_of[[copy_at[place] for place in piece]] = cell
    edges = [
        (copy, copy_at[near])
        for place, copy in copy_at.items()
        for near in groups.beside[place]
        if near in copy_at
    ]
    while True:
        members = (cell_of[:, None] == np.arange(len(pieces))).astype(float)
        sizes, between = members.sum(0), members.T @ bonds @ members
        pairs = {(cell_of[one], cell_of[other]) for one, other in edges if cell_of[one] < cell_of[other]}
        best = max(
            (pair for pair in sorted(pairs) if sizes[list(pair)].sum() <= rules.most_copies),
            key=between.__getitem__,
            default=None,
        )
        are_too_many = np.count_nonzero(sizes) > rules.most_cells
        if best is None or not (are_too_many or between[best] > 0):
            return None if are_too_many else cell_of
        cell_of[cell_of == best[1]] = best[0]


def _split_by_fixed_places(rules: Rules) -> InputError:
    fixed = some(f"{shown(copy.name)} at {copy.fixed_at}" for copy in rules.work.copies if copy.fixed_at)
    return InputError(
        f"fixed_at: the fixed places split a cell in every design that was found with at most "
        f"{counted(rules.most_cells, 'cell')} of up to {counted(rules.most_copies, 'machine')}, "
        f"and a cell must be in one piece. The fixed machines are {fixed}; "
        "free one, or allow more or larger cells"
    )


def recast(work: Workload, placed: Placed, costs: NDArray) -> Placed:
    """Movable twins exchange their cells, work and places, for the least `costs` by role and copy."""
    from scipy.optimize import linear_sum_assignment

    cast = np.arange(len(work.copies))
    for kind in np.flatnonzero(work.counts > 1).tolist():
        twins = work.copies_of_type(kind)
        twins = twins[work.fixed[twins] == NOWHERE]
        unchanged = 1e-9 * costs.max() * np.eye(len(twins))
        cast[twins] = twins[linear_sum_assignment(costs[np.ix_(twins, twins)] - unchanged)[1]]
    cells, role = placed.cells, np.argsort(cast)
    return Placed(
        cells._replace(cell_of=cells.cell_of[role], routing=cast[cells.routing]), placed.places[:, role]
    )


def like_today(work: Workload, cells: Cells) -> Cells:
    """Of a type's copies, each cell gets the one that stands nearest to its other machines today."""
    stands = work.today != NOWHERE
    apart = work.distances(work.today[:, None], work.today) * np.outer(stands, stands)
    flows = work.flows_of(cells.routing) * (work.type_of_copy[:, None] != work.type_of_copy)
    return recast(work, Placed(cells, work.today[None]), flows @ apart).cells

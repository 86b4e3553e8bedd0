"""The first stage: cells over the copies, together with the copy that does each step."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.designer.cells import Cells, Rules
from jaxopt_cells.designer.routing import Router, with_twins_level
from jaxopt_cells.designer.sketches import sketches
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.search.stopping import Budget

_LEAST_GAIN = 1e-6
_MOST_ROUNDS = 8


def form_cells(rules: Rules, budget: Budget, random: np.random.Generator) -> list[Cells]:
    """Distinct designs, the best first. There is one even if the budget is spent."""
    found: dict[Hashable, Cells] = {}

    def keep(cells: Cells) -> None:
        known = found.setdefault(key := _likeness(rules, cells), cells)
        found[key] = min(known, cells, key=lambda own: own.score)

    for sketch in sketches(rules, budget.portion(TUNING.share_for_sketches), random)[
        : TUNING.sketches_refined
    ]:
        keep(refined(rules, sketch, random))
        if budget.reason_to_stop():
            break
    best, idle = min(found.values(), key=lambda cells: cells.score), 0
    while idle < TUNING.patience_a_copy * len(best.cell_of) and not budget.reason_to_stop():
        keep(cells := refined(rules, _kicked(rules, best, random), random))
        idle = 0 if cells.score < best.score - _LEAST_GAIN else idle + 1
        best = min(cells, best, key=lambda own: own.score)
    return sorted(found.values(), key=lambda cells: cells.score)


def refined(rules: Rules, cell_of: NDArray, random: np.random.Generator) -> Cells:
    """Route the parts for the cells, and regroup the copies for the routes, in turn."""
    best = rules.scored(cell_of, router_for(rules, cell_of).routed(random))
    for _ in range(_MOST_ROUNDS):
        cell_of = rules.regrouped(best)
        if (cell_of == best.cell_of).all():
            break
        router = router_for(rules, cell_of)
        routings = router.shortened(best.routing), router.routed(random)
        cells = min((rules.scored(cell_of, routing) for routing in routings), key=lambda own: own.score)
        if cells.score > best.score - _LEAST_GAIN:
            break
        best = cells
    return best


def router_for(rules: Rules, cell_of: NDArray) -> Router:
    return Router(rules.work, (cell_of[:, None] != cell_of).astype(float))


def _kicked(rules: Rules, cells: Cells, random: np.random.Generator) -> NDArray:
    """A few copies join the cell of a partner across a border, or of anyone. A full cell gives one back."""
    cell_of, copies = cells.cell_of.copy(), len(cells.cell_of)
    across = rules.work.flows_of(cells.routing) * (cell_of[:, None] != cell_of)
    chances = (across + (across.mean() or 1) / 2).ravel()
    for pair in random.choice(copies**2, random.integers(1, 4), p=chances / chances.sum()):
        one, partner = divmod(pair, copies)
        origin, target = cell_of[[one, partner]]
        if len(members := np.flatnonzero(cell_of == target)) >= rules.most_copies or random.random() < 0.5:
            cell_of[random.choice(members)] = origin
        cell_of[one] = target
    return cell_of


def _likeness(rules: Rules, cells: Cells) -> Hashable:
    """Designs are alike if their cells hold the same types at work."""
    at_work = np.unique(cells.routing)
    kinds, cell_of = rules.work.type_of_copy[at_work], cells.cell_of[at_work]
    return tuple(sorted(tuple(kinds[cell_of == cell].tolist()) for cell in np.unique(cell_of)))


def contenders(rules: Rules, designs: list[Cells]) -> list[Cells]:
    """Those about as good as the best, which comes first. Larger cells would win on the floor unfairly."""
    best = min(designs, key=lambda cells: cells.score)
    worst, fewest = best.score + TUNING.tolerance * best.crossing, len(np.unique(best.cell_of[best.routing]))
    near = (
        own for own in designs if own.score <= worst and len(np.unique(own.cell_of[own.routing])) >= fewest
    )
    distinct = {_likeness(rules, own): own for own in sorted(near, key=lambda own: own.score, reverse=True)}
    return sorted(distinct.values(), key=lambda own: own.score)[: TUNING.most_contenders]


def tidied(rules: Rules, cells: Cells) -> Cells:
    """An idle copy joins a busy twin where there is room, or else stands apart. Twins share their work."""
    work, cell_of = rules.work, cells.cell_of.copy()
    idle, loads = np.setdiff1d(np.arange(len(cell_of)), cells.routing), work.loads_of(cells.routing).max(1)
    for copy in idle:
        if len(np.unique(cell_of)) < rules.most_cells:
            cell_of[copy] = cell_of.max() + 1
    for copy in idle:
        twins, sizes = work.copies_of_type(work.type_of_copy[copy]), np.bincount(cell_of)
        for twin in sorted(np.setdiff1d(twins, idle), key=lambda twin: -loads[twin]):
            joined = np.where(np.arange(len(cell_of)) == copy, cell_of[twin], cell_of)
            if sizes[cell_of[twin]] < rules.most_copies and not rules.stretched_in(joined):
                cell_of, loads[twin] = joined, loads[twin] / 2
                break
    if rules.stretched_in(cell_of):  # an idle copy was the bridge between fixed ones
        cell_of = cells.cell_of
    return rules.scored(cell_of, with_twins_level(work, cells.routing, cell_of))

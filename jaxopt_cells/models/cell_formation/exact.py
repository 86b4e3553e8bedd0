"""`exact`: the linearised model in CP-SAT. Efficacy is a ratio, so it takes a short sequence of solves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.cell_formation.numbered import Workshop, in_order
from jaxopt_cells.models.cell_formation.opening import report_first_design
from jaxopt_cells.models.cell_formation.settings import Breakdowns
from jaxopt_cells.search.cp_sat import CpSat, Encoding, exact_settings
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task
from jaxopt_cells.search.settings import ExactSettings

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

_MOST_CLAUSES = 3_000_000
_POINTS = 2**32


class Settings(Breakdowns, ExactSettings):
    pass


def _weights(shop: Workshop) -> tuple[NDArray, float]:
    """Each visit's share in whole points, rounded up, and the utilisation of one point."""
    shares = np.minimum(shop.share, 1)
    point = (shares.max(initial=0) or 1) / _POINTS
    return np.ceil(shares / point).astype(np.int64), point / shop.machines


def build_model(shop: Workshop, ratio: tuple[int, int]) -> CpModel:
    """The first variables say, gene by gene, whether it is in each cell.

    For efficacy the objective is below 0 for just the designs that beat `ratio`.
    """
    from ortools.sat.python import cp_model

    model, cells = cp_model.CpModel(), range(shop.cells)
    genes = [[model.new_bool_var("") for _ in cells] for _ in range(shop.machines + shop.parts)]
    machines, parts = genes[: shop.machines], genes[shop.machines :]
    for gene in genes:
        model.add_exactly_one(gene)
    for cell in cells:
        model.add(sum(machine[cell] for machine in machines) <= shop.limit)
        # Cells are numbered by their first machine.
        for number, machine in enumerate(machines if cell else ()):
            model.add_bool_or([~machine[cell], *(earlier[cell - 1] for earlier in machines[:number])])
        if shop.efficacy:
            used = model.new_bool_var("")
            for side in (machines, parts):
                model.add_max_equality(used, [gene[cell] for gene in side])

    def together(machine: int, part: int, *, only_if: bool, always_if: bool) -> cp_model.IntVar:
        same = model.new_bool_var("")
        for here, there in zip(machines[machine], parts[part], strict=True):
            if only_if:
                model.add_bool_or([~same, ~here, there])
                model.add_bool_or([~same, here, ~there])
            if always_if:
                model.add_bool_or([same, ~here, ~there])
        return same

    visits = list(zip(shop.machine_of.tolist(), shop.part_of.tolist(), strict=True))
    inside = [together(*visit, only_if=True, always_if=not shop.efficacy) for visit in visits]
    if shop.efficacy:
        voids = [
            together(*pair, only_if=False, always_if=True) for pair in np.argwhere(shop.demand == 0).tolist()
        ]
        every_visit = model.new_int_var(len(visits), len(visits), "")
        model.minimize(ratio[0] * (every_visit + sum(voids)) - ratio[1] * sum(inside))
        return model
    rate, capacity, _ = shop.whole_rates(2**52)
    for number in range(shop.machines):
        own = np.flatnonzero(shop.machine_of == number)
        model.add(
            sum(int(rate[shop.part_of[visit]]) * inside[visit] for visit in own) <= int(capacity[number])
        )
    model.minimize(cp_model.LinearExpr.weighted_sum(inside, (-_weights(shop)[0]).tolist()))
    return model


def design_in(shop: Workshop, values: Sequence[int]) -> NDArray:
    return np.reshape(values[: (shop.machines + shop.parts) * shop.cells], (-1, shop.cells)).argmax(1)


def open_exact(task: Task, found: Findings) -> Opening:
    settings, shop = exact_settings(task), Workshop(task.problem)
    if (first := report_first_design(shop, found, task.start)) is None:
        return Opening(settings)
    pairs = shop.machines * shop.parts if shop.efficacy else 3 * len(shop.part_of)
    if (pairs + shop.machines**2 // 8) * shop.cells > _MOST_CLAUSES:
        raise InputError(
            'the model of "exact" would not fit in memory for so many cells and parts; use "auto"'
        )
    return Opening(settings, lambda: CpSat(task, found, _Assignments(shop, first)))


class _Assignments(Encoding):
    """It keeps the best design, and the ratio of the one that the present model is to beat."""

    def __init__(self, shop: Workshop, first: NDArray) -> None:
        self._shop, self._design, self._ratio = shop, first, shop.ratio(first)

    def build(self) -> CpModel:
        self._ratio = self._shop.ratio(self._design)
        model = build_model(self._shop, self._ratio)
        is_in_cell = np.eye(self._shop.cells, dtype=int)[in_order(self._design)]
        for index, chosen in enumerate(is_in_cell.ravel().tolist()):
            model.add_hint(model.get_bool_var_from_proto_index(index), chosen)
        return model

    def report(self, values: Sequence[int], found: Findings) -> None:
        design = design_in(self._shop, values)
        if found.offer(self._shop.candidate(design)):
            self._design = design

    def true_bound(self, bound: int) -> float:
        if self._shop.efficacy:  # no design has fewer pairs to count than there are visits
            return (self._ratio[0] + max(-bound, 0) / len(self._shop.part_of)) / self._ratio[1]
        return -bound * _weights(self._shop)[1]

    def again(self, found: Findings) -> bool:
        if self._shop.efficacy and found.objective > self._ratio[0] / self._ratio[1]:
            return True
        found.prove_optimal()
        return False

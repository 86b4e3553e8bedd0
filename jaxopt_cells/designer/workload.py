"""A plant as arrays.

Copies are numbered type by type, and steps part by part. A routing holds the copy of each step.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Number
from jaxopt_cells.designer import capacity
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.fuzzy.numbers import FuzzyNumber, Shapes
from jaxopt_cells.models.layout.generate import compact_grid
from jaxopt_cells.models.layout.problem import Grid
from jaxopt_cells.models.plant.problem import Plant, copies_of
from jaxopt_cells.models.uncertain.amounts import expected_value

NOWHERE = -1
_SLACK = 1e-9  # by which a count may exceed a whole number through rounding


class Workload:
    """Making it refuses a plant with an overloaded type."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.copies = plant, copies_of(plant)
        self.names = [copy.name for copy in self.copies]
        rows, columns = compact_grid(len(self.copies))
        self.grid = plant.grid or Grid.model_validate({"rows": rows, "columns": columns})
        self.today = np.array([(copy.today or 0) - 1 for copy in self.copies])
        self.fixed = np.array([(copy.fixed_at or 0) - 1 for copy in self.copies])
        """These two are locations from 0, or `NOWHERE`."""

        self.counts = np.array([machine.count for machine in plant.machines])
        self.first_copy = np.cumsum(self.counts) - self.counts
        self.type_of_copy = np.repeat(np.arange(len(self.counts)), self.counts)
        number = {machine.name: kind for kind, machine in enumerate(plant.machines)}
        steps = [step for part in plant.parts for step in part.route]
        self.type_of_step = np.array([number[step.machine] for step in steps])
        self.lengths = np.array([len(part.route) for part in plant.parts])
        self.first_step = np.cumsum(self.lengths) - self.lengths
        self.part_of_step = np.repeat(np.arange(len(self.lengths)), self.lengths)
        self.legs = np.flatnonzero(np.diff(self.part_of_step) == 0)
        """The steps after which a part moves on."""
        self._times = np.array([(step.time, step.time_each) for step in steps], float)
        self._lot = np.array([part.lot or np.inf for part in plant.parts], float)

        self.slowdowns = 1 + np.array([(own.mttr or 0) / (own.mtbf or 1) for own in plant.machines])
        """By type: the time that passes, with repairs, for each unit of work."""

        expected, confidence = self.demands_at(None), plant.criterion.confidence
        self.demands = expected if confidence is None else self.demands_at(confidence)
        """By part and period: those at which costs are taken."""
        self.pieces = self._whole(np.maximum(self.demands, expected))
        """By part and period: those for which there must be time."""
        if not self.pieces.any():
            raise InputError("parts: no part has any demand")
        self.handling = self.demands * np.array([part.unit_cost for part in plant.parts], float)[:, None]
        self.period_length: Number = plant.period_length or self._comfortable_length()
        self.loads = self.hours_for(self.pieces) / self.period_length
        """By step and period."""
        self.packing = self._packed()
        """A routing that overloads no copy."""

    def demands_at(self, confidence: Number | None) -> NDArray:
        """By part and period: the chance values, or else the expected ones."""
        demands = [demand for part in self.plant.parts for demand in part.demand]
        if confidence is None:
            values = np.array([expected_value(demand) for demand in demands], float)
        else:
            values = np.maximum(Shapes.of(demands).critical(confidence), 0)
        return values.reshape(len(self.plant.parts), -1)

    def _whole(self, demands: NDArray) -> NDArray:
        """The value of a fuzzy demand is rounded up to whole pieces."""
        is_fuzzy = [[isinstance(demand, FuzzyNumber) for demand in part.demand] for part in self.plant.parts]
        return np.where(is_fuzzy, np.ceil(demands - _SLACK), demands) + 0.0

    def lots_for(self, pieces: NDArray) -> NDArray:
        return np.maximum(np.ceil(pieces / self._lot[:, None] - _SLACK), pieces > 0)

    def hours_for(self, pieces: NDArray) -> NDArray:
        """By step and period: the working time that it takes, with its share of repairs."""
        lots, own = self.lots_for(pieces)[self.part_of_step], pieces[self.part_of_step]
        return (self._times[:, :1] * lots + self._times[:, 1:] * own) * self.slowdowns[
            self.type_of_step, None
        ]

    def copies_of_type(self, kind: int) -> NDArray:
        return self.first_copy[kind] + np.arange(self.counts[kind])

    @cached_property
    def steps_of_type(self) -> list[NDArray]:
        order = np.argsort(self.type_of_step, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.type_of_step, minlength=len(self.counts)))[:-1])

    def _comfortable_length(self) -> Number:
        hours, longest = self.hours_for(self.pieces), 0.0
        for steps, count in zip(self.steps_of_type, self.counts, strict=True):
            chosen = capacity.levelled(hours[steps], count)
            longest = max(longest, capacity.totals_of(hours[steps], chosen, count).max())
        return float(f"{longest / TUNING.usual_load:.3g}") or 1

    def _packed(self) -> NDArray:
        routing, errors = np.zeros(len(self.loads), int), []
        for kind, (machine, steps) in enumerate(zip(self.plant.machines, self.steps_of_type, strict=True)):
            if (chosen := capacity.packed(self.loads[steps], machine.count)) is None:
                parts = [self.plant.parts[part].name for part in self.part_of_step[steps]]
                errors.append(str(capacity.overload(machine, self.loads[steps], parts)))
            else:
                routing[steps] = self.first_copy[kind] + chosen
        if errors:
            raise InputError("\n".join(errors))
        return routing

    def loads_of(self, routing: NDArray) -> NDArray:
        """By copy and period."""
        return capacity.totals_of(self.loads, routing, len(self.copies))

    def high_loads_of(self, routing: NDArray) -> NDArray:
        """The same at demands that are unlikely to be exceeded."""
        return capacity.totals_of(self._high_loads, routing, len(self.copies))

    @cached_property
    def _high_loads(self) -> NDArray:
        pieces = np.maximum(self._whole(self.demands_at(TUNING.high_confidence)), self.pieces)
        return self.hours_for(pieces) / self.period_length

    @cached_property
    def weights(self) -> NDArray:
        """By part: the share of all handling in one of its moves. A part that costs nothing has a little."""
        weights = self.handling.sum(1)
        weights = weights + 1e-6 * (weights.mean() or 1) * self.pieces.sum(1) / self.pieces.sum(1).mean()
        return weights / (weights @ (self.lengths - 1) or 1)

    def flows_of(self, routing: NDArray) -> NDArray:
        """Between copies, both ways together. The whole table sums to 2."""
        count, legs = len(self.copies), self.legs
        pairs = routing[legs] * count + routing[legs + 1]
        flows = np.bincount(pairs, self.weights[self.part_of_step[legs]], count**2).reshape(count, count)
        return (flows + flows.T).astype(float)

    def distances(self, origins: NDArray, targets: NDArray) -> NDArray:
        """Between locations, which broadcast."""
        (row, column), (down, across) = (np.divmod(ends, self.grid.columns) for ends in (origins, targets))
        return abs(row - down) * float(self.grid.cell_height) + abs(column - across) * float(
            self.grid.cell_width
        )

    def route_lengths(self, routing: NDArray, places: NDArray) -> NDArray:
        """By part and period, for `places` by period and copy."""
        legs = self.distances(places[:, routing[self.legs]], places[:, routing[self.legs + 1]])
        return capacity.totals_of(legs.T, self.part_of_step[self.legs], len(self.lengths))

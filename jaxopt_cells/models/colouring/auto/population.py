"""The elite colourings of `auto` for one number of colours, and the children bred from them."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.colouring.auto import classes
from jaxopt_cells.models.colouring.auto.tuning import TUNING
from jaxopt_cells.models.graphs.graph import Graph
from jaxopt_cells.search.elite import Elite, Members


class Population:
    """Looks for one colour fewer than the valid colouring `known` has. Members may break rules."""

    def __init__(self, graph: Graph, known: NDArray, size: int, random: np.random.Generator) -> None:
        self.colours = int(known.max())
        self._ordered = len(graph.arcs) > 0
        self._elite = Elite(size, self._distances)
        self._known, self._random = known, random
        self._window = np.array(graph.head), self.colours - 1 - np.array(graph.tail)

    def admit(self, costs: NDArray, colourings: NDArray, radius: float) -> None:
        # Costs are few small numbers, so chance settles their ties.
        self._elite.admit(costs + self._random.random(len(costs)), {"colours": colourings}, radius)

    def starts(self, count: int) -> NDArray:
        if self._elite.full:
            members = self._elite.members["colours"]
            cross = self._splice if self._ordered else self._cross_classes
            pairs = zip(*self._elite.couples(count, self._random), strict=True)
            rows = np.array([cross(members[mother], members[father]) for mother, father in pairs])
        elif self._ordered or not len(self._elite):
            rows = classes.with_two_merged(self._known, count, self._random)
        else:
            rows = self._random.integers(self.colours, size=(count, len(self._known)))
        return np.clip(rows, *self._window)

    def _cross_classes(self, mother: NDArray, father: NDArray) -> NDArray:
        return classes.crossed(mother, father, self.colours, self._random)

    def _splice(self, mother: NDArray, father: NDArray) -> NDArray:
        """With arcs a colour is a time: the mother's classes on one side of a cut, and the father's rest."""
        cut = self._random.uniform(*TUNING.cuts) * self.colours
        return np.where((mother < cut) == (self._random.random() < 0.5), mother, father)

    def _distances(self, members: Members, index: int) -> NDArray:
        rows = members["colours"]
        if self._ordered or self.colours > TUNING.most_matched_colours:
            return (rows != rows[index]).sum(1)
        return classes.distances(rows, rows[index], self.colours)

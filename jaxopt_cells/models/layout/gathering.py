"""Plans in which each group is in one piece: telling them from others, and building one."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.layout.groups import bridges_from, neighbours, pieces_of
from jaxopt_cells.models.layout.problem import Grid, Layout, groups_of

_LOCATIONS_TO_TRY = 8000
"""Over all attempts to build one arrangement, which keeps them within about a second."""


def refuse_groups(problem: Layout, method: str) -> None:
    if groups_of(problem):
        raise InputError(f'{method} cannot keep a "group" in one piece; "auto" and "exact" do')


class Groups:
    """`members` are the facilities of each, and `pinned` has each facility's location or -1.

    `places` are the locations of the facilities, and all count from 0.
    """

    def __init__(self, grid: Grid, members: list[list[int]], pinned: list[int]) -> None:
        self._grid, self.members, self._pinned = grid, members, pinned
        self.beside = neighbours(grid.rows, grid.columns)

    def strays(self, places: NDArray) -> int:
        """The pieces beyond the first of each group, over all rows."""
        rows = np.unique(np.atleast_2d(places), axis=0)
        return sum(len(pieces_of(row[own].tolist(), self.beside)) - 1 for row in rows for own in self.members)

    def are_whole(self, places: NDArray) -> NDArray:
        """For each of many rows of a few facilities."""
        down, across = np.divmod(places.astype(np.int16), self._grid.columns)
        whole = np.ones(len(places), bool)
        for own in self.members:
            apart = np.add(*(abs(axis[:, own, None] - axis[:, None, own]) for axis in (down, across)))
            reached = apart[:, 0] <= 1
            for _ in own[2:]:
                reached = ((apart <= 1) & reached[:, None]).any(2)
            whole &= reached.all(1)
        return whole

    def gathered(self, random: np.random.Generator, locations_to_try: int = _LOCATIONS_TO_TRY) -> NDArray:
        """Random places with few strays. There are none unless fixed facilities are in the way."""
        best, fewest = None, np.inf
        for attempt in range(max(locations_to_try // len(self.beside), 2)):
            places = self._grown(random, follows_the_rows=attempt % 2 == 1)
            if (strays := self.strays(places)) < fewest:
                best, fewest = places, strays
            if not fewest:
                break
        assert best is not None
        return best

    @cached_property
    def _snake(self) -> NDArray:
        """Each location's place on a path that winds through all rows."""
        ranks = np.arange(len(self.beside)).reshape(self._grid.rows, -1)
        ranks[1::2] = ranks[1::2, ::-1]
        return ranks.ravel()

    def _grown(self, random: np.random.Generator, follows_the_rows: bool) -> NDArray:
        """Groups with fixed members come first. Each takes the most hemmed-in locations that touch it."""
        places, beside = list(self._pinned), self.beside
        free = set(range(len(beside))).difference(places)
        luck = (self._snake if follows_the_rows else random.random(len(beside))).tolist()

        def urgency(location: int) -> float:
            return luck[location] + (
                0 if follows_the_rows else sum(near in free for near in beside[location])
            )

        def place(facility: int, location: int) -> None:
            places[facility] = location
            free.remove(location)

        order = [self.members[i] for i in random.permutation(len(self.members))]
        order.sort(key=lambda own: all(places[facility] < 0 for facility in own))
        for own in order:
            waiting = [facility for facility in own if places[facility] < 0]
            bridge = self._bridge(
                [places[facility] for facility in own if places[facility] >= 0], free, random
            )
            for facility, location in zip(waiting, bridge, strict=False):
                place(facility, location)
        for own in order:
            edge = {near for facility in own if places[facility] >= 0 for near in beside[places[facility]]}
            for facility in (facility for facility in own if places[facility] < 0):
                place(facility, min(edge & free or free, key=urgency))
                edge.update(beside[places[facility]])
        for facility in (facility for facility, location in enumerate(places) if location < 0):
            place(facility, min(free, key=luck.__getitem__))
        return np.array(places)

    def _bridge(self, pins: list[int], free: set[int], random: np.random.Generator) -> list[int]:
        """Free locations that join the `pins`, as far as that is possible."""
        if len(pins) < 2:
            return []
        taken, joined = set(range(len(self.beside))) - free, list(pins)
        beside = self.beside if random.random() < 0.5 else tuple(own[::-1] for own in self.beside)
        for pin in random.permutation(pins).tolist():
            piece = next(piece for piece in pieces_of(joined, beside) if pin in piece)
            ways = bridges_from(piece, set(joined), taken, beside)
            others = [location for location in joined if location in ways and location not in piece]
            location = min(others, key=lambda other: ways[other][0], default=None)
            while location is not None:
                joined += [location] if location not in joined else []
                location = ways[location][1]
        return joined[len(pins) :]

"""Operations with one option each, which need so many units of machines, workers and tools."""

import functools
from itertools import accumulate
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.shop.engines.makespan.forms import Form, Starts
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.first_plans import first_plan

if TYPE_CHECKING:
    from jaxopt_cells.search.walks import Walker, Walks

_MOST_NODES, _MOST_RESOURCES, _MOST_TICKS, _MOST_UNITS = 4000, 256, 2**14, 2**20
_MOST_MEMBERS = 1024
_STEPS_A_MEMBER = 1500
_LAST_SHARE = 0.05  # of the members, which still take part at the end


def form_of(data: GeneralData) -> Form | None:
    resources = len(data.pool_sizes) + len(data.machine_units) + len(data.worker_units)
    if data.nodes > _MOST_NODES or resources > _MOST_RESOURCES or max(data.pool_sizes) > _MOST_UNITS:
        return None
    form = Projects(data)
    return form if form.horizon <= _MOST_TICKS else None


class Projects(Form):
    """The kernel's last node ends the plan, and follows all others."""

    def __init__(self, data: GeneralData) -> None:
        super().__init__(data)
        slots = first_plan(data, None).plan.slots
        self._first = {node: slot.start for node, slot in enumerate(slots) if slot}
        self.horizon = power_of_two(
            2 * max(slot.end + data.lag[node] for node, slot in enumerate(slots) if slot), 256
        )
        self._size, self._place = (
            power_of_two(data.nodes + 1),
            {node: i for i, node in enumerate(data.in_order)},
        )
        self.seconds_a_step = data.nodes * (2e-7 + 1e-8 * data.usual_time)

    def first_starts(self) -> Starts:
        return self._first

    def _needs(self) -> tuple[NDArray, NDArray, NDArray]:
        data = self.data
        units: dict[Any, range] = {
            **data.machine_units,
            **{(name,): own for name, own in data.worker_units.items() if name not in data.pool_numbers},
        }
        column = {own.start: number for number, own in enumerate(units.values(), len(data.pool_sizes))}
        sizes = [*data.pool_sizes, *map(len, units.values())]
        bits = max(sizes).bit_length() + 1
        packing = np.zeros((len(sizes), -(-len(sizes) // (32 // bits))), np.int64)
        for number in range(len(sizes)):
            word, field = divmod(number, 32 // bits)
            packing[number, word] = 1 << field * bits
        needs = np.zeros((self._size, len(sizes)), np.int64)
        for node, [extra] in data.extras.items():
            own = data.options[node][0].needs
            for pool, amount in (
                *extra.pools,
                *((column[first], 1) for first in (own.units.start, own.crew.start) if first in column),
            ):
                needs[self._place[node], pool] = amount
        guards = packing.sum(0) << bits - 1
        rows = (needs @ packing).ravel(), sizes @ packing | guards, guards
        return rows[0].astype(np.uint32), rows[1].astype(np.uint32), rows[2].astype(np.uint32)

    @functools.cached_property
    def _tables(self) -> Any:
        from jaxopt_kernels.shop.projects import Arcs, Tables

        data, place, size = self.data, self._place, self._size
        links = [
            (place[one], place[other], data.wait[one]) for other in place for one in data.predecessors[other]
        ]
        links += [(place[job.last], data.nodes, data.wait[job.last]) for job in data.jobs]

        def arcs(own: list[tuple[int, int, int]], releases: list[int]) -> Arcs:
            """Each is a node, the one that it follows, and the lag."""
            nodes, others, lags = zip(*sorted(own), strict=True)
            first = list(accumulate(np.bincount(nodes, minlength=size - 1), initial=0))
            by_arc = (padded(column, power_of_two(len(own), 512), np.int32) for column in (others, lags))
            return Arcs._make([np.array(first, np.int32), *by_arc, padded(releases, size, np.int32)])

        def by_node(values: list[int]) -> NDArray:
            return padded([values[node] for node in place], size, np.int32)

        forwards = arcs([(b, a, lag) for a, b, lag in links], [data.release[node] for node in place])
        urgency = by_node([max(data.tail) - tail for tail in data.tail])
        blanks = np.zeros(self.horizon, bool), np.zeros(_MOST_MEMBERS, bool)
        return Tables._make(
            [
                np.int32(data.nodes + 1),
                by_node(data.least_time),
                *self._needs(),
                forwards,
                arcs(links, []),
                urgency,
                *blanks,
                np.int32(0),
            ]
        )

    def walker(self, share: float, steps: float) -> "Walker":
        from jaxopt_cells.search.walks import Walker
        from jaxopt_kernels.shop import projects

        members = np.clip(steps / _STEPS_A_MEMBER, 8, _MOST_MEMBERS) * (1 - (1 - _LAST_SHARE) * share)
        members = max(members, 4)
        return Walker(projects.begin, projects.advance, self._tables._replace(size=np.int32(members)))

    def rows(self, starts: Starts) -> tuple[NDArray, ...]:
        data, ends = self.data, dict[int, int]()
        for node in data.in_order:
            ends[node] = starts.get(node, data.ready(node, ends)) + data.least_time[node]
        row = [ends[node] - data.least_time[node] for node in self._place]
        return (
            padded(
                [*row, max(ends[job.last] + data.wait[job.last] for job in data.jobs)], self._size, np.int32
            ),
        )

    def starts_of(self, walks: "Walks", index: int) -> Starts:
        [row] = walks.snapshot(index, ["best_starts"])
        return {node: int(row[self._place[node]]) for node in self.data.steps}

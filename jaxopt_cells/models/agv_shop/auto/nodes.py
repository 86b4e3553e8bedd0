"""A flexible shop as the graph that the tabu search works on, and the way back."""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.agv_shop.auto.prices import regrets
from jaxopt_cells.models.agv_shop.auto.tuning import PRICING
from jaxopt_cells.models.agv_shop.numbered import Choice, FleetData, Plan
from jaxopt_cells.models.scheduling.priorities import inverse
from jaxopt_kernels.agv_shop.tabu import Tables
from jaxopt_kernels.scheduling import coding, graph
from jaxopt_kernels.scheduling.tabu import HEADROOM_BITS


def _quickest_options(options: list[tuple[int, int]]) -> list[tuple[int, int, int]]:
    """For each machine in order: the machine, its least time, and the number of that option."""
    slowest_first = sorted(enumerate(options), key=lambda option: -option[1][1])
    return sorted({machine: (machine, time, number) for number, (machine, time) in slowest_first}.values())


class Nodes:
    """The graph's nodes: the sentinel, a delay for each release, the operations, and the anchors.

    An operation that can be done in no time is left out. Each other has one option a machine, the
    quickest; they are numbered through all operations.
    """

    def __init__(self, shop: FleetData) -> None:
        self._shop = shop
        takes_time = [min(time for _, time in options) > 0 for options in shop.options]
        self.kept = np.flatnonzero(takes_time)
        jobs, self.job = np.unique(np.array(shop.job_of)[self.kept], return_inverse=True)
        quickest = [_quickest_options(shop.options[operation]) for operation in self.kept]
        horizon = max(shop.release) + sum(max(time for _, time, _ in options) for options in quickest)
        self.unit = horizon // 2 ** (63 - HEADROOM_BITS) + 1
        self.time_type = np.int32 if horizon < 2 ** (32 - HEADROOM_BITS) else np.int64
        self.first = np.cumsum([0, *map(len, quickest)])
        self.machine, self.time, self._number = np.array(
            [(machine, self._rounded_up(time), number) for own in quickest for machine, time, number in own]
        ).T
        self.operation = np.repeat(np.arange(len(quickest)), np.diff(self.first))
        delay = self.time / np.minimum.reduceat(self.time, self.first[:-1])[self.operation] - 1
        has_many = len(self.time) >= PRICING.fewest_options * len(quickest)
        self.is_priced = has_many and delay.mean() >= PRICING.least_delay
        """Whether there are so many slow options that a walk must be kept from them."""
        self.regret = regrets(self.operation, self.machine, self.time) if self.is_priced else delay
        cheapest_first = np.lexsort((self.regret, self.operation))  # the kernel's order
        self._keys = self.operation * len(shop.machines) + self.machine

        late = [i for i, job in enumerate(jobs) if shop.release[job]]
        nodes, opening = len(late) + len(self.kept), np.searchsorted(self.job, np.arange(len(jobs) + 1))
        self._size = size = power_of_two(nodes + len(shop.machines) + graph.UNROLL, 1024)
        self._operations = slice(1 + len(late), 1 + nodes)
        self._owner = [*opening[late], *range(len(self.kept))]  # by node: whose priority it has
        ids, links = 2 * np.arange(size), np.tile([0, 1], (size, 1))
        own = ids[self._operations]
        chained, delays = self.job[1:] == self.job[:-1], ids[1 : 1 + len(late)]
        for before, behind in (own[:-1][chained], own[1:][chained]), (delays, own[opening[late]]):
            links[behind // 2, 0], links[before // 2, 1] = before, behind + 1
        self._anchors = ids[nodes + 1 : nodes + 1 + len(shop.machines)]
        releases = [self._rounded_up(shop.release[jobs[i]]) for i in late]
        self._duration = padded([0, *releases], size, self.time_type)
        zero, options = np.uint32(0), power_of_two(len(self.machine), 4096)
        sinks = padded(own[opening[1:] - 1], size, np.uint32)
        fixed = links.ravel().astype(np.uint32), np.zeros(size, np.uint32), np.zeros(2 * size, self.time_type)
        self.tables = Tables(
            graph.JobArrays._make([*fixed, np.uint32(nodes), sinks, np.uint32(len(jobs)), zero, zero]),
            padded([0] * (1 + len(late)) + self.first.tolist(), size, np.uint32),
            padded(self._anchors[self.machine[cheapest_first]], options, np.uint32),
            padded(self.time[cheapest_first], options, self.time_type),
        )

    def _rounded_up(self, ticks: int) -> int:
        return -(-ticks // self.unit)

    def starts(self, priority: NDArray, options: NDArray) -> list[NDArray]:
        """Each walk's `order`, `machine` and `duration`."""
        order, machine = np.zeros((2, len(priority), self._size), np.uint32)
        order[:, : len(self._owner)] = 2 * np.argsort(priority[:, self._owner], axis=1, kind="stable") + 2
        machine[:, self._operations] = self._anchors[self.machine[options]]
        machine[:, self._anchors // 2] = self._anchors
        duration = np.tile(self._duration, (len(priority), 1))
        duration[:, self._operations] = self.time[options]
        return [order, machine, duration]

    def for_coding(self) -> coding.Nodes:
        machine, times = (
            np.zeros(self._size, np.uint32),
            np.zeros((len(self.kept), len(self._anchors)), self.time_type),
        )
        machine[self._anchors // 2], times[self.operation, self.machine] = self._anchors, self.time
        tables = np.r_[self._operations], np.array(self._owner), machine, self._duration, times
        return coding.Nodes._make([*tables, np.uint32(self._anchors[0])])

    def stop_options(self, tolerances: NDArray) -> NDArray:
        """Each walk's `stop_option`, with which it takes no option whose regret is above its tolerance."""
        stops = np.zeros((len(tolerances), self._size), np.uint32)
        is_open = self.regret <= tolerances[:, None]
        stops[:, self._operations] = self.first[:-1] + np.add.reduceat(is_open, self.first[:-1], 1, int)
        return stops

    def _options_on(self, machines: NDArray) -> NDArray:
        return np.searchsorted(self._keys, np.arange(len(self.kept)) * len(self._anchors) + machines)

    def rows(self, ends: NDArray, machine: NDArray) -> tuple[NDArray, NDArray]:
        """The operations in order of their middles, and their options, from a walk's best (or a stack)."""
        options = self._options_on((machine[..., self._operations] - self._anchors[0]) // 2)
        twice_the_middles = 2 * ends[..., self._operations] - self.time[options]
        return np.argsort(twice_the_middles, axis=-1, kind="stable"), options

    def rows_of(self, plan: Plan) -> tuple[NDArray, NDArray]:
        """A priority for each operation, and its option."""
        machines = [
            self._shop.options[i][(plan.choices[i] or Choice(0)).option][0] for i in self.kept.tolist()
        ]
        return inverse(np.array(plan.order))[2 * self.kept + 1], self._options_on(np.array(machines))

    def plan(self, order: NDArray, options: NDArray) -> Plan:
        shop = self._shop
        choices = [Choice(min(range(len(own)), key=lambda k: own[k][1])) for own in shop.options]
        for operation, number in zip(self.kept.tolist(), self._number[options].tolist(), strict=True):
            choices[operation] = Choice(number)
        tasks: list[int] = []
        done = shop.first[:-1]
        for operation in [*self.kept[order].tolist(), *(stop - 1 for stop in shop.first[1:])]:
            job = shop.job_of[operation]
            tasks += range(2 * done[job], 2 * operation + 2)
            done[job] = operation + 1
        return Plan(tasks, choices)

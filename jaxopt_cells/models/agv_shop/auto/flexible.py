"""`auto` for the makespan without vehicles: walks of tabu search in a population."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices.padding import padded, power_of_two
from jaxopt_cells.models.agv_shop.numbered import Choice, Plan, Shop
from jaxopt_cells.models.agv_shop.timetable import Timetable, candidate_of
from jaxopt_cells.models.scheduling.priorities import crossed, inverse, random_priorities
from jaxopt_cells.search.elite import Elite, Members
from jaxopt_cells.search.protocol import Candidate, Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.walking import Walking

_MOST_OPTIONS_IN_MEMORY = 30_000_000


class Nodes:
    """The graph's nodes: the sentinel, a delay for each release, the operations, and the anchors.

    An operation that can be done in no time is left out. Each other has one option a machine, the
    quickest; they are numbered through all operations.
    """

    def __init__(self, shop: Shop) -> None:
        from jaxopt_kernels.agv_shop.tabu import Tables
        from jaxopt_kernels.scheduling import graph
        from jaxopt_kernels.scheduling.tabu import HEADROOM_BITS

        self._shop = shop
        self.kept = np.array(
            [i for i, options in enumerate(shop.options) if min(time for _, time in options)]
        )
        jobs, self.job = np.unique(np.array(shop.job_of)[self.kept], return_inverse=True)
        quickest = [
            sorted(
                {
                    m: (m, t, k) for k, (m, t) in sorted(enumerate(shop.options[i]), key=lambda o: -o[1][1])
                }.values()
            )
            for i in self.kept
        ]
        horizon = max(shop.release) + sum(max(time for _, time, _ in options) for options in quickest)
        self.unit = horizon // 2 ** (63 - HEADROOM_BITS) + 1
        self.time_type = np.int32 if horizon < 2 ** (32 - HEADROOM_BITS) else np.int64
        self.first = np.cumsum([0, *map(len, quickest)])
        self.machine, self.time, self._number = np.array(
            [(m, -(-t // self.unit), k) for o in quickest for m, t, k in o]
        ).T
        self._keys = (
            np.repeat(np.arange(len(quickest)), np.diff(self.first)) * len(shop.machines) + self.machine
        )

        late = [i for i, job in enumerate(jobs) if shop.release[job]]
        nodes, opening = len(late) + len(self.kept), np.searchsorted(self.job, np.arange(len(jobs) + 1))
        self._size = size = power_of_two(nodes + len(shop.machines) + graph.UNROLL, 1024)
        self._operations, self._owner = (
            slice(1 + len(late), 1 + nodes),
            [*opening[late], *range(len(self.kept))],
        )
        ids, links = 2 * np.arange(size), np.tile([0, 1], (size, 1))
        own = ids[self._operations]
        chained, delays = self.job[1:] == self.job[:-1], ids[1 : 1 + len(late)]
        for before, behind in (own[:-1][chained], own[1:][chained]), (delays, own[opening[late]]):
            links[behind // 2, 0], links[before // 2, 1] = before, behind + 1
        self._anchors = ids[nodes + 1 : nodes + 1 + len(shop.machines)]
        self._duration = padded(
            [0, *(-(-shop.release[jobs[i]] // self.unit) for i in late)], size, self.time_type
        )
        zero, options = np.uint32(0), power_of_two(len(self.machine), 4096)
        sinks = padded(own[opening[1:] - 1], size, np.uint32)
        fixed = links.ravel().astype(np.uint32), np.zeros(size, np.uint32), np.zeros(2 * size, self.time_type)
        self.tables = Tables(
            graph.Shop._make([*fixed, np.uint32(nodes), sinks, np.uint32(len(jobs)), zero, zero]),
            padded([0] * (1 + len(late)) + self.first.tolist(), size, np.uint32),
            padded(self._anchors[self.machine], options, np.uint32),
            padded(self.time, options, self.time_type),
        )

    def starts(self, priority: NDArray, options: NDArray) -> list[NDArray]:
        """Each walk's `order`, `machine` and `duration`."""
        order, machine = np.zeros((2, len(priority), self._size), np.uint32)
        order[:, : len(self._owner)] = 2 * np.argsort(priority[:, self._owner], axis=1, kind="stable") + 2
        machine[:, self._operations], machine[:, self._anchors // 2] = (
            self._anchors[self.machine[options]],
            self._anchors,
        )
        duration = np.tile(self._duration, (len(priority), 1))
        duration[:, self._operations] = self.time[options]
        return [order, machine, duration]

    def _options_on(self, machines: NDArray) -> NDArray:
        return np.searchsorted(self._keys, np.arange(len(self.kept)) * len(self._anchors) + machines)

    def rows(self, ends: NDArray, machine: NDArray) -> tuple[NDArray, NDArray]:
        """The operations in order of their middles, and their options, from a walk's best (or a stack)."""
        options = self._options_on((machine[..., self._operations] - self._anchors[0]) // 2)
        return np.argsort(
            2 * ends[..., self._operations] - self.time[options], axis=-1, kind="stable"
        ), options

    def rows_of(self, plan: Plan) -> tuple[NDArray, NDArray]:
        """A priority for each operation, and its option."""
        machines = [self._shop.options[i][(plan.choices[i] or Choice(0)).option][0] for i in self.kept]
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


class Flexible(Walking):
    """An iteration is one tabu move in every walk. A round is one generation."""

    def __init__(self, task: Task, shop: Shop, first: Timetable, lowest: int) -> None:
        self.settings, self._budget = task.settings, task.budget
        self._random = np.random.default_rng(task.seed)
        self._shop, self._first, self._lowest, self._best_walked = shop, first, lowest, math.inf

    def prepare(self) -> None:
        from jaxopt_cells.search.walks import plan_walks
        from jaxopt_kernels.agv_shop import tabu

        self._nodes = nodes = Nodes(self._shop)
        count, vmap = plan_walks(
            self.settings.walks, self.settings.vmap, _MOST_OPTIONS_IN_MEMORY // len(nodes.time)
        )
        seconds_a_step = (2e-6 + 1e-8 * len(nodes.kept) + 1e-8 * len(nodes.time)) * (count if vmap else 1)
        steps = self._budget.iterations or (self._budget.seconds or 0) / seconds_a_step
        fitting = int(np.clip(steps / 50, 12 * len(nodes.kept), 36 * len(nodes.kept)))
        length = self.settings.walk_length or max(500, fitting)
        members = self.settings.population or min(max(round(0.7 * math.sqrt(count * steps / length)), 2), 60)
        filled = {"walks": count, "vmap": vmap, "population": members, "walk_length": length}
        self.settings, self.round_length = self.settings.model_copy(update=filled), length
        self._elite = Elite(members, _distances)
        priority, options = self._strangers(count)
        known = 1 if members > 2 else count  # a random plan needs a budget of several rounds
        priority[:known], options[:known] = nodes.rows_of(self._first.plan())
        self.launch(tabu.begin, tabu.advance, nodes.tables, self._starts(priority, options))
        self.schedules = (linear(0.4, 0.0),)

    def _strangers(self, count: int) -> tuple[NDArray, NDArray]:
        """Random orders, on machines that tend to be quick."""
        nodes = self._nodes
        drawn = nodes.time * self._random.lognormal(0, 0.3, (count, len(nodes.time)))
        owner = np.broadcast_to(np.repeat(np.arange(len(nodes.kept)), np.diff(nodes.first)), drawn.shape)
        return random_priorities(nodes.job, count, self._random), np.lexsort((drawn, owner))[
            :, nodes.first[:-1]
        ]

    def _children(self, count: int) -> tuple[NDArray, NDArray]:
        members, (mothers, fathers) = self._elite.members, self._elite.couples(count, self._random)
        priority, paternal = crossed(
            self._nodes.job, members["ranks"][mothers], members["ranks"][fathers], self._random
        )
        return priority, np.where(paternal, members["options"][fathers], members["options"][mothers])

    def _starts(self, priority: NDArray, options: NDArray) -> list[NDArray]:
        count, nodes = len(priority), self._nodes
        tenure = self._random.integers(4, 12, count, np.uint32)
        goal = np.full(count, self._lowest // nodes.unit, nodes.time_type)
        return [
            *nodes.starts(priority, options),
            tenure,
            goal,
            self._random.integers(2**32, size=count, dtype=np.uint32),
        ]

    def advance(self, iterations: int) -> None:
        self.walk(iterations)
        leader, cost = self.walks.leader()
        if cost >= self._best_walked:
            return
        self._best_walked, fetch = cost, self.walks.snapshot(leader, ("best_ends", "best_machine"))

        def exactly() -> Any:
            return candidate_of(self._shop, self._nodes.plan(*self._nodes.rows(*fetch())))

        claimed = self._shop.ticks.time(max(cost, *self._shop.release))
        self.offer(Candidate(claimed, lambda: exactly().decode()) if self._nodes.unit == 1 else exactly())

    def select(self, *levels: float) -> None:
        orders, options = self._nodes.rows(self.walks.read("best_ends"), self.walks.read("best_machine"))
        self._elite.admit(self.walks.read("best"), {"ranks": inverse(orders), "options": options}, levels[0])
        breed = self._children if self._elite.full else self._strangers
        self.walks.restart(self._starts(*breed(self.settings.walks)))


def _distances(plans: Members, index: int) -> NDArray:
    """How many operations change machine, and how far they all shift in time."""
    ranks, options = plans["ranks"], plans["options"]
    return (options != options[index]).sum(1) + 4 * np.abs(ranks - ranks[index]).mean(1)

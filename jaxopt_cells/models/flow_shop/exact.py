"""`exact`: the flow shop as a CP-SAT model."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations, permutations
from typing import TYPE_CHECKING, Any

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.schema import Number
from jaxopt_cells.models.flow_shop.numbered import FlowData, Orders
from jaxopt_cells.models.flow_shop.opening import First, report_first_sequence
from jaxopt_cells.search.cp_sat import CpSat, Encoding, exact_settings
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

_MOST_PAIRS = 500_000


def too_large(shop: FlowData) -> bool:
    """By the pairs whose order the model must decide: of parts on a machine, and of families on one."""
    visits = Counter((shop.family_of[plan], m) for plan, route in enumerate(shop.routes) for m, _ in route)
    groups = [*visits.values(), *Counter(machine for _, machine in visits).values()]
    groups += [*[len(shop.families)] * shop.cells, *(len(shop.members(family)) for family in shop.families)]
    return sum(count * (count - 1) // 2 for count in groups) > _MOST_PAIRS


def build_model(
    shop: FlowData, lowest: int, highest: int, hint: Sequence[int] = (), hinted_orders: Orders | None = None
) -> CpModel:
    """The variables begin with each plan's choice, each part's rank in its family, and each family's rank
    in each cell.

    A machine's families form a circuit, since a setup holds only between neighbours on that machine.
    """
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in shop.routes]
    rank = [
        model.new_int_var(0, len(shop.members(f)) - 1, "") for f in shop.families for _ in shop.members(f)
    ]
    family_ranks = [
        {f: model.new_int_var(0, len(shop.families) - 1, "") for f in shop.families}
        for _ in range(shop.cells)
    ]
    makespan = model.new_int_var(lowest, highest, "makespan")
    model.minimize(makespan)

    # For each machine and family, each part's start, end and presence there.
    queues: list[dict[int, dict[int, Any]]] = [defaultdict(dict) for _ in range(shop.machines)]
    intervals: list[list[Any]] = [[] for _ in queues]
    for part in range(shop.parts):
        plans, ready = shop.plans(part), 0
        model.add_exactly_one(chosen[plan] for plan in plans)
        options = defaultdict(list)
        for plan in plans:
            for machine, time in shop.routes[plan]:
                options[machine].append((chosen[plan], time))
        for machine, choices in sorted(options.items()):
            start, end = model.new_int_var(0, highest, ""), model.new_int_var(0, highest, "")
            present: Any = True if len(choices) == len(plans) else model.new_bool_var("")
            model.add(sum(flag for flag, _ in choices) == present)
            model.add(end == start + sum(flag * time for flag, time in choices))
            model.add(start >= ready)
            intervals[machine] += [
                model.new_optional_fixed_size_interval_var(start, time, flag, "") for flag, time in choices
            ]
            queues[machine][shop.family_of[plans[0]]][part] = start, end, present
            ready = end  # type: ignore[assignment]
        model.add(makespan >= ready)

    def orders(ranks: Any, items: range) -> dict[tuple[int, int], Any]:
        before: dict[tuple[int, int], Any] = {}
        for a, b in combinations(items, 2):
            before[a, b] = model.new_bool_var("")
            before[b, a] = ~before[a, b]
        for (a, b), flag in before.items():
            model.add(ranks[a] < ranks[b]).only_enforce_if(flag)
        return before

    part_before = {pair: flag for f in shop.families for pair, flag in orders(rank, shop.members(f)).items()}
    family_before = [orders(ranks, shop.families) for ranks in family_ranks]
    for machine, families in enumerate(queues):
        model.add_no_overlap(intervals[machine])
        for parts in families.values():
            for (a, first), (b, second) in permutations(parts.items(), 2):
                model.add(first[1] <= second[0]).only_enforce_if(part_before[a, b], first[2], second[2])
        if families and (len(families) > 1 or shop.setups):
            _add_families(model, shop, machine, families, family_before[shop.cell_of[machine]], highest)

    places: Counter[int] = Counter()
    for plan in hint:
        model.add_hint(chosen[plan], True)
        model.add_hint(rank[shop.part_of[plan]], places[shop.family_of[plan]])
        places[shop.family_of[plan]] += 1
    for ranks, order in zip(family_ranks, hinted_orders or (), strict=False):
        for place, family in enumerate(order):
            model.add_hint(ranks[family], place)
    return model


def _add_families(
    model: CpModel, shop: FlowData, machine: int, families: dict[int, Any], before: Any, highest: int
) -> None:
    node = {family: i for i, family in enumerate(families, 1)}
    spans, arcs = {}, [(0, 0, model.new_bool_var(""))]
    for family, parts in families.items():
        opens, closes = spans[family] = model.new_int_var(0, highest, ""), model.new_int_var(0, highest, "")
        absent, first = model.new_bool_var(""), model.new_bool_var("")
        model.add_bool_or(absent, *(present for _, _, present in parts.values()))
        model.add_implication(arcs[0][2], absent)
        for start, end, present in parts.values():
            model.add_implication(present, ~absent)
            model.add(opens <= start).only_enforce_if(present)
            model.add(closes >= end).only_enforce_if(present)
        model.add(opens >= shop.setup(machine, 0, family)).only_enforce_if(first)
        arcs += [(node[family], node[family], absent), (0, node[family], first)]
        arcs.append((node[family], 0, model.new_bool_var("")))
    for a, b in permutations(families, 2):
        arcs.append((node[a], node[b], model.new_bool_var("")))
        model.add_implication(arcs[-1][2], before[a, b])
        model.add(spans[b][0] >= spans[a][1] + shop.setup(machine, a, b)).only_enforce_if(arcs[-1][2])
    model.add_circuit(arcs)


def decisions_in(shop: FlowData, values: Sequence[int]) -> tuple[list[int], Orders]:
    """The sequence and the cells' orders."""
    ranks, count = values[len(shop.routes) :], len(shop.families)
    orders = [
        sorted(shop.families, key=lambda family: ranks[shop.parts + cell * count + family - 1])
        for cell in range(shop.cells)
    ]
    plans = (plan for plan in range(len(shop.routes)) if values[plan])
    return shop.joined(
        orders[0], sorted(plans, key=lambda p: (shop.family_of[p], ranks[shop.part_of[p]]))
    ), orders


def open_exact(task: Task, found: Findings) -> Opening:
    settings, shop = exact_settings(task), FlowData.of(task.problem)
    if too_large(shop):
        raise InputError(f'exact: more than {_MOST_PAIRS:,} pairs would need an order; use "auto"')
    first = report_first_sequence(shop, found, task.start)
    return Opening(settings, lambda: CpSat(task, found, _Ranks(shop, first)))


class _Ranks(Encoding):
    def __init__(self, shop: FlowData, first: First) -> None:
        self._shop, self._first = shop, first
        variables = 4 * sum(map(len, shop.routes)) + 2
        # CP-SAT reports bounds as float64, and needs the sum of all domains to fit in int64.
        self._coarse, self._unit = shop.coarsened(min(2**52, 2**60 // variables))

    def build(self) -> CpModel:
        sequence, orders, lowest = self._first
        highest = self._coarse.makespan(sequence, orders)
        return build_model(self._coarse, lowest // self._unit, highest, sequence, orders)

    def report(self, values: Sequence[int], found: Findings) -> None:
        found.offer(self._shop.candidate(*decisions_in(self._shop, values)))

    def true_bound(self, bound: int) -> Number:
        return self._shop.ticks.time(bound * self._unit - (self._unit - 1) * self._shop.roundings)

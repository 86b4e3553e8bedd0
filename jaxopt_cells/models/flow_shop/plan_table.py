"""A sequence from its table: in the order of the times or, without any, in that of the rows."""

import graphlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InvalidSolution, shown
from jaxopt_cells.core.faults import Faults
from jaxopt_cells.core.reading import doubt
from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.files.plans.table import Names, PlanRow, PlanTable
from jaxopt_cells.models.flow_shop.check import setup_times, visits
from jaxopt_cells.models.flow_shop.problem import FlowShop, cells_in
from jaxopt_cells.models.scheduling.plan_rows import times_in
from jaxopt_cells.models.scheduling.time_rules import TimeRules


class _Stay(NamedTuple):
    """A row with times."""

    part: str
    machine: str
    start: Number
    end: Number

    @property
    def key(self) -> tuple[str, str]:
        return self.part, self.machine

    def __str__(self) -> str:
        return f"part {shown(self.part)} on machine {shown(self.machine)}"


def from_table(problem: FlowShop, table: PlanTable) -> Solution:
    """Rows of setups follow from the others, and are not read."""
    parts, machines = (Names(one.name for one in own) for own in (problem.parts, problem.machines))
    rows = [row for row in table.rows if row.cells.get("kind") != "setup"]
    named = [(row, row.name("part", parts, needed=True)) for row in rows]
    plans = _plans(problem, named, table.faults)
    if "start" not in table.columns:
        return {"sequence": [{"part": part, "plan": plan} for part, plan in plans.items()]}
    stays = []
    for row, part in named:
        stay = _Stay(part, row.name("machine", machines, table.must_be_whole), **times_in(row))
        row.stands_for(stay.key)
        stays += [stay] if stay.start is not None else []
    stays.sort(key=lambda stay: stay.start)
    solution = _Order(problem, stays, table.faults).solution(plans)
    if table.must_be_whole:
        _check_times(problem, plans, stays, table.faults)
        _tell_of_idle_time(problem, solution, stays, table.faults)
    return solution


def _plans(problem: FlowShop, rows: list[tuple[PlanRow, str]], faults: Faults) -> dict[str, int]:
    """By part. One whose plan has no work has no row."""
    plans: dict[str, int] = {}
    for row, part in rows:
        plan = row.count("plan") if "plan" in row.cells else plans.get(part, 1)
        if part not in plans:
            row.stands_for(part)
        if plans.setdefault(part, plan) != plan:
            row.stands_for((part, plan))
            faults.add(f"part {shown(part)} has both plan {plan} and plan {plans[part]}", (part, plan), part)
    for idle in (part for part in problem.parts if part.name not in plans):
        empty = [number for number, plan in enumerate(idle.plans, 1) if not any(plan.values())]
        plans |= dict.fromkeys(([idle.name] if empty else []), min(empty, default=1))
    return plans


class _Order:
    """The one order of families, or one for each cell, and of each family's parts, that the machines keep."""

    def __init__(self, problem: FlowShop, stays: list[_Stay], faults: Faults) -> None:
        self._problem, self._faults = problem, faults
        self._family = {part.name: part.family for part in problem.parts}
        self._first_seen = dict.fromkeys(stay.part for stay in stays)
        self._queues: dict[str, list[_Stay]] = defaultdict(list)
        for stay in {stay.key: stay for stay in stays if stay.part in self._family}.values():
            self._queues[stay.machine].append(stay)

    def solution(self, plans: dict[str, int]) -> Solution:
        parts = list(dict.fromkeys([*self._first_seen, *plans]))
        families = list(dict.fromkeys(map(self._family.get, parts)))
        links = [pair for queue in self._queues.values() for pair in pairwise(queue)]
        within = {(a.part, b.part): b for a, b in links if self._family[a.part] == self._family[b.part]}
        parts, solution = self._sorted(parts, within, "parts"), {}
        if self._problem.family_order == "by_cell" and len(families) > 1:
            solution["family_orders"] = list(self._orders_of_cells(families))
        else:
            families = self._families(families, self._queues)
        turn = {family: place for place, family in enumerate(families)}
        parts.sort(key=lambda part: turn[self._family.get(part)])
        return {"sequence": [{"part": part, "plan": plans[part]} for part in parts]} | solution

    def _orders_of_cells(self, families: list[Any]) -> Iterable[dict[str, Any]]:
        for cell in cells_in(self._problem):
            machines = [machine.name for machine in self._problem.machines if machine.cell == cell]
            yield {"cell": cell, "families": list(filter(None, self._families(families, machines)))}

    def _families(self, families: list[Any], machines: Iterable[str]) -> list[Any]:
        links: dict[tuple[Any, Any], _Stay] = {}
        for machine in machines:
            runs = groupby(self._queues.get(machine, ()), key=lambda stay: self._family[stay.part])
            links |= {(a, b): stay for (a, _), (b, stay) in pairwise((own, next(run)) for own, run in runs)}
        return self._sorted(families, links, "families")

    def _sorted(self, items: list[Any], links: dict[tuple[Any, Any], _Stay], things: str) -> list[Any]:
        """`links` has each pair that follows one another somewhere, with the row of the later one."""
        sorter: graphlib.TopologicalSorter[Any] = graphlib.TopologicalSorter(dict.fromkeys(items, ()))
        for earlier, later in links:
            sorter.add(later, earlier)
        try:
            return list(sorter.static_order())
        except graphlib.CycleError as error:
            circle: Sequence[tuple[Any, Any]] = list(pairwise(error.args[1]))
            turns = (f"{shown(a)} is before {shown(b)} on {shown(links[a, b].machine)}" for a, b in circle)
            self._faults.add(
                f"the {things} must keep one order, but {', and '.join(turns)}",
                *(links[pair].key for pair in circle),
            )
            return items


def _check_times(problem: FlowShop, plans: dict[str, int], stays: list[_Stay], faults: Faults) -> None:
    """The checker sees only the sequence, so the rules on times are checked here."""
    rules, setup_time = TimeRules([0.5], faults), setup_times(problem)
    parts = {part.name: part for part in problem.parts if 1 <= plans.get(part.name, 0) <= len(part.plans)}
    listed: dict[tuple[str, str], _Stay] = {}
    last: dict[str, _Stay] = {}
    for stay in (stay for stay in stays if stay.part in parts):
        part, before = parts[stay.part], last.get(stay.machine)
        if not (time := part.plans[plans[part.name] - 1].get(stay.machine)):
            faults.add(f"{stay} is not in its plan {plans[part.name]}", stay.key)
        elif listed.setdefault(stay.key, stay) is not stay:
            faults.add(f"{stay} is scheduled twice", stay.key)
        else:
            rules.duration(stay, time)
            family, free = (parts[before.part].family, before.end) if before else (None, 0)
            ready = free + setup_time(family, part.family, stay.machine)
            if rules.earlier(stay.start, ready) and not (before and rules.earlier(stay.start, free)):
                faults.add(
                    f"{stay} starts at {stay.start}, before the machine is set up at {ready}", stay.key
                )
            last[stay.machine] = stay
    rules.one_at_a_time(list(listed.values()), lambda stay: stay.machine, "machine")
    place = {machine.name: index for index, machine in enumerate(problem.machines)}
    for name, part in parts.items():
        route = sorted((m for m, time in part.plans[plans[name] - 1].items() if time), key=place.__getitem__)
        for machine in (machine for machine in route if (name, machine) not in listed):
            faults.add(f"part {shown(name)} is missing on machine {shown(machine)}")
        for a, b in pairwise(listed[name, machine] for machine in route if (name, machine) in listed):
            if rules.earlier(b.start, a.end):
                event = f"it leaves {shown(a.machine)} at {a.end}"
                faults.add(f"{b} starts at {b.start}, before {event}", b.key, a.key)


def _tell_of_idle_time(problem: FlowShop, solution: Solution, stays: list[_Stay], faults: Faults) -> None:
    try:
        earliest = float(max((visit.end for visit in visits(problem, solution)), default=0))
    except InvalidSolution:  # the checker will tell
        return
    latest = max((stay.end for stay in stays), default=0)
    if not faults and TimeRules([0.5], faults).earlier(earliest, latest):
        doubt(
            f"the table ends at {latest}, but a flow shop is scored on its order, with no needless idle time"
        )

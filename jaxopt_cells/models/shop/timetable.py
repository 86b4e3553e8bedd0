"""A plan timed exactly on the host, one node after another."""

from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Solution, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.check.plan import checked_plan, nominal
from jaxopt_cells.models.shop.check.rows import Schedule
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.data import Mode, ShopData
from jaxopt_cells.search.findings import Candidate


class Slot(NamedTuple):
    """Where a node goes. Lower is sooner."""

    end: int
    setup: int
    start: int
    option: int
    unit: int
    crew: int


class Choice(NamedTuple):
    """A node with its option and its units. Without units it takes those on which it begins first."""

    node: int
    option: int
    unit: int | None = None
    crew: int | None = None


_UNPLACED = Slot(0, 0, 0, 0, 0, 0)


class Timetable:
    """Each node goes behind all that its units have so far. Deadlines and fixed starts may be missed."""

    def __init__(self, data: ShopData) -> None:
        self.data = data
        self.order: list[int] = []
        self.slots = [_UNPLACED] * data.nodes
        self.ends = [0] * data.nodes
        self.free = list(data.first_free)
        self.family = list(data.first_family)

    @classmethod
    def of(cls, data: ShopData, choices: Iterable[Choice], held: Container[int] = ()) -> "Timetable":
        table = cls(data)
        table.follow(choices, held)
        return table

    def follow(self, choices: Iterable[Choice], held: Container[int] = ()) -> None:
        """Nodes that are `held` start no sooner than their anchors."""
        for node, option, unit, crew in choices:
            ready = max(self.ready(node), self.data.anchors[node][0]) if node in held else self.ready(node)
            self.place(node, self.slot(node, option, ready, unit, crew))

    def ready(self, node: int) -> int:
        return self.data.ready(node, self.ends)

    def slot(
        self, node: int, option: int, ready: int, unit: int | None = None, crew: int | None = None
    ) -> Slot:
        data, free = self.data, self.free
        time, needs = chosen = data.options[node][option]
        if not needs.units.start:
            return Slot(needs.calendar.work(ready, time)[1], 0, ready, option, 0, 0)
        if unit is None:
            unit = needs.units[0] if len(needs.units) == 1 else self._soonest_unit(node, chosen, ready)
        setup = data.setup(needs.machine, self.family[unit], data.family[node]) if data.has_setups else 0
        begin = max(ready, needs.set_up_by(free[unit], setup))
        if crew is None:
            crew = min(needs.crew, key=lambda one: (max(begin, free[one]), -free[one])) if needs.worker else 0
        begin = max(begin, free[crew])
        start, end = needs.calendar.work(begin, time, data.pausable[node])
        keeps_its_start = node in data.fixed and begin == data.release[node]  # even in closed time
        return Slot(end, setup, begin if keeps_its_start else start, option, unit, crew)

    def _soonest_unit(self, node: int, option: Mode, ready: int) -> int:
        """A changeover counts twice, since it also uses up the machine. Ties go to the least idle."""
        data, machine, best = self.data, option.needs.machine, None
        for unit in option.needs.units:
            setup = data.setup(machine, self.family[unit], data.family[node]) if data.has_setups else 0
            rank = max(ready, self.free[unit] + setup) + setup, -self.free[unit], unit
            best = rank if best is None or rank < best else best
        assert best is not None
        return best[2]

    def place(self, node: int, slot: Slot) -> None:
        self.order.append(node)
        self.slots[node], self.ends[node] = slot, slot.end
        if slot.unit:
            self.free[slot.unit], self.family[slot.unit] = slot.end, self.data.family[node]
        if slot.crew:
            self.free[slot.crew] = slot.end

    def choices(self) -> list[Choice]:
        """In order of time."""
        nodes = sorted(self.order, key=lambda node: self.slots[node].start)
        return [Choice(node, *self.slots[node][3:]) for node in nodes]

    def finishes(self) -> list[int]:
        return [self.slots[job.last].end + self.data.wait[job.last] for job in self.data.jobs]

    def breaches(self) -> Iterator[tuple[int, str]]:
        """Each missed deadline and fixed start: by how many ticks, and in words."""
        data = self.data
        for job, stated, finish in zip(data.jobs, data.problem.jobs, self.finishes(), strict=True):
            if job.deadline is not None and finish > job.deadline:
                yield finish - job.deadline, f"the deadline of job {shown(stated.name)}"
        for node in sorted(data.fixed):
            if (late := self.slots[node].start - data.release[node]) > 0:
                yield late, f"the fixed start of {name_of(data, node)}"

    def rank(self) -> tuple[int, Exact]:
        """Lower is better: the ticks in breach, and then the objective."""
        terms = self.data.terms(self.finishes(), sum(slot.setup for slot in self.slots))
        return sum(late for late, _ in self.breaches()), self.data.objective(terms)

    def priced_rank(self) -> tuple[int, Any]:
        """With the price of moving the work of an earlier plan."""
        breach, objective = self.rank()
        return breach, objective + self.data.price_of_moves(self.slots) if self.data.anchors else objective

    def candidate(self) -> Candidate | None:
        """None if a deadline or a fixed start is missed."""
        return candidate_of(self.data, *self.rank(), self.solution)

    def solution(self) -> Solution:
        nodes = (node for job in self.data.jobs for node in job.nodes)
        return {"operations": [self.data.begun.get(node) or self.row(node) for node in nodes]}

    def row(self, node: int) -> dict[str, Any]:
        slot = self.slots[node]
        return placed_row(self.data, node, slot.option, slot.unit, slot.crew, slot.start, slot.end)


def candidate_of(
    data: ShopData, breach: int, objective: Exact, rows: Callable[[], Solution]
) -> Candidate | None:
    if breach:
        return None
    if 3600 % data.ticks.length.denominator:  # a float cannot hold such times, so the checker rounds
        solution = rows()
        return Candidate(nominal(data.problem, checked_plan(data.problem, solution)), lambda: solution)
    return Candidate(plain(objective), rows)


def placed_row(
    data: ShopData, node: int, option: int, unit: int, crew: int, start: int, end: int
) -> dict[str, Any]:
    """If the node holds nothing, any units will do."""
    (job, step), (machine, worker) = step_of(data, node), data.options[node][option].needs[:2]
    fixed = data.problem.jobs[data.job_of[node]].operations[step - 1].fixed
    unit = unit - data.machine_units[machine].start + 1 if unit else (fixed and fixed.unit) or 1
    crew = crew - data.worker_units[worker or ""].start + 1 if crew else (fixed and fixed.worker_unit) or 1
    return {
        "job": job,
        "step": step,
        "machine": machine or None,
        "unit": unit if machine else None,
        "worker": worker,
        "worker_unit": crew if worker else None,
        "start": data.ticks.time(start),
        "end": data.ticks.time(end),
    }


def step_of(data: ShopData, node: int) -> tuple[str, int]:
    job = data.job_of[node]
    return data.problem.jobs[job].name, node - data.jobs[job].nodes.start + 1


def name_of(data: ShopData, node: int) -> str:
    """For a message."""
    job = data.problem.jobs[data.job_of[node]]
    return f"job {shown(job.name)} {job.step_name(step_of(data, node)[1])}"


def choices_in(data: ShopData, solution: Solution) -> list[Choice]:
    """Those of a valid solution, in order of time."""
    first = {stated.name: job.nodes.start for stated, job in zip(data.problem.jobs, data.jobs, strict=True)}
    choices = [Choice(node, 0) for node in range(data.nodes)]
    starts: list[Exact] = [0] * data.nodes
    for row in parse(Schedule, solution).operations:
        if (node := first[row.job] + row.step - 1) in data.begun:
            continue
        unit = data.machine_units[row.machine or ""][(row.unit or 1) - 1]
        crew = data.worker_units[row.worker][(row.worker_unit or 1) - 1] if row.worker else 0
        option = data.option_on(node, row.machine or "", row.worker, unit, crew)
        choices[node] = Choice(node, 0) if option is None else Choice(node, option, unit, crew)
        starts[node] = exact(row.start)
    # Rounding must not put a node before one that it follows.
    return [choices[node] for node in data.in_order_by(starts.__getitem__)]

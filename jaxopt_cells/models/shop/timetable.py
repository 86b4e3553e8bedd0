"""A plan timed exactly on the host, one node after another."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Solution, parse
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.models.shop.audit import Schedule, audit, nominal
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.numbered import Option, Works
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

    def __init__(self, works: Works) -> None:
        self.works = works
        self.order: list[int] = []
        self.slots = [_UNPLACED] * works.nodes
        self.free = list(works.first_free)
        self.family = list(works.first_family)

    @classmethod
    def of(cls, works: Works, choices: Iterable[Choice]) -> "Timetable":
        table = cls(works)
        table.follow(choices)
        return table

    def follow(self, choices: Iterable[Choice]) -> None:
        for node, option, unit, crew in choices:
            self.place(node, self.slot(node, option, self.ready(node), unit, crew))

    def ready(self, node: int) -> int:
        ready, wait = self.works.release[node], self.works.wait
        for before in self.works.predecessors[node]:
            ready = max(ready, self.slots[before].end + wait[before])
        return ready

    def slot(
        self, node: int, option: int, ready: int, unit: int | None = None, crew: int | None = None
    ) -> Slot:
        works, free = self.works, self.free
        time, station = chosen = works.options[node][option]
        if not time:
            return Slot(ready, 0, ready, option, 0, 0)
        if unit is None:
            unit = station.units[0] if len(station.units) == 1 else self._soonest_unit(node, chosen, ready)
        setup = works.setup(station.machine, self.family[unit], works.family[node]) if works.has_setups else 0
        begin = max(ready, station.own_calendar.work(free[unit], setup)[1] if setup else free[unit])
        if crew is None:
            crew = (
                min(station.crew, key=lambda one: (max(begin, free[one]), -free[one]))
                if station.worker
                else 0
            )
        begin = max(begin, free[crew])
        start, end = station.calendar.work(begin, time, works.pausable[node])
        keeps_its_start = node in works.fixed and begin == works.release[node]  # even in closed time
        return Slot(end, setup, begin if keeps_its_start else start, option, unit, crew)

    def _soonest_unit(self, node: int, option: Option, ready: int) -> int:
        """A changeover counts twice, since it also uses up the machine. Ties go to the least idle."""
        works, machine, best = self.works, option.station.machine, None
        for unit in option.station.units:
            setup = works.setup(machine, self.family[unit], works.family[node]) if works.has_setups else 0
            rank = max(ready, self.free[unit] + setup) + setup, -self.free[unit], unit
            best = rank if best is None or rank < best else best
        assert best is not None
        return best[2]

    def place(self, node: int, slot: Slot) -> None:
        self.order.append(node)
        self.slots[node] = slot
        if slot.unit:
            self.free[slot.unit], self.family[slot.unit] = slot.end, self.works.family[node]
        if slot.crew:
            self.free[slot.crew] = slot.end

    def choices(self) -> list[Choice]:
        """In order of time."""
        nodes = sorted(self.order, key=lambda node: self.slots[node].start)
        return [Choice(node, *self.slots[node][3:]) for node in nodes]

    def finishes(self) -> list[int]:
        return [self.slots[job.last].end + self.works.wait[job.last] for job in self.works.jobs]

    def breaches(self) -> Iterator[tuple[int, str]]:
        """Each missed deadline and fixed start: by how many ticks, and in words."""
        works = self.works
        for job, stated, finish in zip(works.jobs, works.problem.jobs, self.finishes(), strict=True):
            if job.deadline is not None and finish > job.deadline:
                yield finish - job.deadline, f"the deadline of job {shown(stated.name)}"
        for node in sorted(works.fixed):
            if (late := self.slots[node].start - works.release[node]) > 0:
                name, step = step_of(works, node)
                yield late, f"the fixed start of job {shown(name)} step {step}"

    def rank(self) -> tuple[int, Exact]:
        """Lower is better: the ticks in breach, and then the objective."""
        terms = self.works.terms(self.finishes(), sum(slot.setup for slot in self.slots))
        return sum(late for late, _ in self.breaches()), self.works.objective(terms)

    def candidate(self) -> Candidate | None:
        """None if a deadline or a fixed start is missed."""
        breach, objective = self.rank()
        if breach:
            return None
        if (
            3600 % self.works.ticks.length.denominator
        ):  # a float cannot hold such times, so the checker rounds
            problem, solution = self.works.problem, self.solution()
            return Candidate(nominal(problem, audit(problem, solution)), lambda: solution)
        return Candidate(plain(objective), self.solution)

    def solution(self) -> Solution:
        nodes = (node for job in self.works.jobs for node in job.nodes)
        return {"operations": [self.works.begun.get(node) or self.row(node) for node in nodes]}

    def row(self, node: int) -> dict[str, Any]:
        works, slot, (job, step) = self.works, self.slots[node], step_of(self.works, node)
        machine, worker = works.options[node][slot.option].station[:2]
        if slot.unit:
            unit = slot.unit - works.machine_units[machine].start + 1
            crew = worker and slot.crew - works.worker_units[worker].start + 1
        else:  # it holds nothing, so any units will do
            fixed = works.problem.jobs[works.job_of[node]].operations[step - 1].fixed
            unit, crew = (fixed and fixed.unit) or 1, worker and ((fixed and fixed.worker_unit) or 1)
        place = {
            "job": job,
            "step": step,
            "machine": machine,
            "unit": unit,
            "worker": worker,
            "worker_unit": crew,
        }
        return place | {"start": works.ticks.time(slot.start), "end": works.ticks.time(slot.end)}


def step_of(works: Works, node: int) -> tuple[str, int]:
    job = works.job_of[node]
    return works.problem.jobs[job].name, node - works.jobs[job].nodes.start + 1


def choices_in(works: Works, solution: Solution) -> list[Choice]:
    """Those of a valid solution, in order of time."""
    first = {stated.name: job.nodes.start for stated, job in zip(works.problem.jobs, works.jobs, strict=True)}
    choices = [Choice(node, 0) for node in range(works.nodes)]
    starts: list[Exact] = [0] * works.nodes
    for row in parse(Schedule, solution).operations:
        if (node := first[row.job] + row.step - 1) in works.begun:
            continue
        option = [option.station[:2] for option in works.options[node]].index((row.machine, row.worker))
        unit = works.machine_units[row.machine][(row.unit or 1) - 1]
        crew = works.worker_units[row.worker][(row.worker_unit or 1) - 1] if row.worker else 0
        choices[node], starts[node] = Choice(node, option, unit, crew), exact(row.start)
    # Rounding must not put a node before one that it follows.
    return [choices[node] for node in works.in_order_by(starts.__getitem__)]

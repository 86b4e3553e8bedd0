"""A whole plan as it stands, perhaps with faults: what it misses, what it costs, and its rows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.shop.clock import Exact
from jaxopt_cells.models.shop.general.data import GeneralData
from jaxopt_cells.models.shop.general.plan import Attendance, Slot
from jaxopt_cells.models.shop.hours import NEVER
from jaxopt_cells.models.shop.timetable import candidate_of, name_of, placed_row
from jaxopt_cells.search.findings import Candidate

Slots = Sequence[Slot | None]


def finish_of(data: GeneralData, slots: Slots, job: int) -> int:
    """Of the nodes that have a slot."""
    return max(
        (data.passed_on(node, slot.end) for node in data.jobs[job].nodes if (slot := slots[node])), default=0
    )


def arrival(data: GeneralData, node: int, slot: Slot) -> int:
    """From when the steps that follow it may start."""
    if node not in data.transfers:
        return data.passed_on(node, slot.end)
    return data.passed_on(
        node, min(data.first_pieces_done(node, slot.option, slot.unattended_from), slot.end)
    )


def least_end(data: GeneralData, slots: Slots, node: int, option: int) -> int:
    """At which it has worked the last pieces that are transferred to it."""
    calendar, last_pieces = data.options[node][option].needs.calendar, data.extras[node][option].last_pieces
    arrivals = (
        (data.passed_on(other, own.end), work) for other, work in last_pieces.items() if (own := slots[other])
    )
    return max(
        (time if time >= NEVER else calendar.work(time, work)[1] for time, work in arrivals), default=0
    )


def overstay(data: GeneralData, node: int, slot: Slot, start: int) -> int:
    """By how much a follower's start breaks the node's `max_wait`. What ran out in the past is let be."""
    if node not in data.max_lag:
        return 0
    limit = data.passed_on(node, slot.end) + data.max_lag[node]
    return max(start - limit, 0) if limit >= data.now else 0


def faults_of(data: GeneralData, slots: Slots, job: int) -> Iterator[tuple[int, str, int]]:
    """Each by how many ticks, of which rule, and at which node."""
    order = data.jobs[job]
    for node in order.nodes:
        if (slot := slots[node]) is None or data.passed_on(node, slot.end) >= NEVER:
            yield data.week + 1000 * int(data.usual_time), "place", node
            continue
        if node in data.fixed:
            earlier = [arrival(data, other, own) for other in data.before[node] if (own := slots[other])]
            earlier += (
                []
                if data.before[node]
                else [finish_of(data, slots, other) for other in data.jobs_before[job]]
            )
            late = max(
                max(earlier, default=0) - slot.start, least_end(data, slots, node, slot.option) - slot.end
            )
            if late > 0:
                yield late, "fixed start", node
        for other in data.before[node] if data.max_lag or data.blocks else ():
            if (own := slots[other]) and (late := overstay(data, other, own, slot.start)):
                yield late, "max_wait", other
            if own and own.unit and other in data.blocks and own.hold < slot.start:
                yield slot.start - own.hold, "blocking", other
    if order.deadline is not None and (late := finish_of(data, slots, job) - order.deadline) > 0:
        yield late, "deadline", order.nodes.start


class Draft(NamedTuple):
    data: GeneralData
    slots: Slots
    setups: int = 0
    attendances: Mapping[int, Attendance] = {}

    def breaches(self) -> Iterator[tuple[int, str]]:
        """Each by how many ticks, and in words."""
        data = self.data
        for job, stated in enumerate(data.problem.jobs):
            for late, rule, node in faults_of(data, self.slots, job):
                whose = f"job {shown(stated.name)}" if rule == "deadline" else name_of(data, node)
                yield late, f"a place for {whose}" if rule == "place" else f"the {rule} of {whose}"

    def rank(self) -> tuple[int, Exact]:
        """Lower is better: the ticks in breach, and then the objective."""
        data = self.data
        finishes = [finish_of(data, self.slots, job) for job in range(len(data.jobs))]
        early = (
            (job.weight, job.due - end)
            for job, end in zip(data.jobs, finishes, strict=True)
            if job.due is not None
        )
        terms = data.terms(finishes, self.setups) | {
            "earliness": sum(weight * ticks for weight, ticks in early if ticks > 0),
            "cost": sum(data.extras[node][slot.option].cost for node, slot in enumerate(self.slots) if slot),
        }
        return sum(late for late, _ in self.breaches()), data.objective(terms)

    def candidate(self) -> Candidate | None:
        return candidate_of(self.data, *self.rank(), self.solution)

    def solution(self) -> Solution:
        rows = [self.row(node, slot) for node in self.data.steps if (slot := self.slots[node])]
        return {"operations": rows}

    def row(self, node: int, slot: Slot) -> dict[str, Any]:
        data = self.data
        row = placed_row(data, node, slot.option, slot.unit, slot.crew, slot.start, slot.end)
        row["option"] = data.extras[node][slot.option].number
        if node in data.fixed_ends:
            row["actual_end"] = True
        if own := self.attendances.get(node):
            row |= {
                "changeover_start": data.ticks.time(own.first),
                "changeover_end": data.ticks.time(own.stop),
            }
        return row

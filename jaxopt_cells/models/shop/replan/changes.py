"""Taking back the changes to an earlier plan that are not worth their price."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import Any

from jaxopt_cells.models.shop.replan.calm import Calm
from jaxopt_cells.models.shop.replan.drafts import Style, timed, wishes_of
from jaxopt_cells.models.shop.replan.earlier import Booking
from jaxopt_cells.models.shop.replan.tuning import TUNING
from jaxopt_cells.models.shop.timetable import Timetable

_NEVER = 10**60  # ticks


def minimise_changes(tables: Iterable[Timetable], calm: Calm) -> Timetable:
    """From the best of these, groups of nodes go back to where they were, wherever that is worth its loss."""
    data, earlier = calm.data, calm.earlier

    def rank_of(table: Timetable) -> tuple[Any, ...]:
        return *calm.rank(table), sum(table.finishes())

    best = min((_delayed(table, earlier) for table in tables), key=rank_of)
    lowest, trials = rank_of(best), TUNING.nodes_to_restore // data.nodes
    while trials > 0:
        before = lowest
        for group in _groups(best, calm):
            kept = {
                node: booking for node, booking in earlier.items() if booking.is_kept_by(best.slots[node])
            }
            if not (back := {node: earlier[node] for node in group if node not in kept}):
                continue
            trial = timed(data, wishes_of(best) | back, kept | back, Style())
            if trial.rank() <= lowest[:2]:
                trial = _delayed(trial, earlier)
                if (own := rank_of(trial)) < lowest:
                    best, lowest = trial, own
            if (trials := trials - 1) <= 0:
                break
        if lowest == before:
            break
    return best


def _groups(table: Timetable, calm: Calm) -> Iterator[tuple[int, ...]]:
    """Of nodes that have moved. Large groups come first, and none comes twice."""
    earlier = calm.earlier
    moved = sorted(calm.moved(table.slots), key=lambda node: earlier[node].start)
    jobs, units = defaultdict(list), defaultdict(list)
    for node in moved:
        jobs[table.data.job_of[node]].append(node)
        units[earlier[node].unit].append(node)
    halves = [len(moved) >> power for power in range(1, 4)]
    groups = [moved, *(moved[count:] for count in halves), *(moved[:count] for count in halves)]
    groups += [*units.values(), *reversed(jobs.values()), *([node] for node in moved)]
    yield from dict.fromkeys(map(tuple, groups))
    yield from ((*one, *other) for one, other in combinations(jobs.values(), 2))


def _delayed(table: Timetable, earlier: Mapping[int, Booking]) -> Timetable:
    """Each node that starts sooner than it did waits for its earlier start, if there is room after it.

    No unit changes its order, and no job finishes so much later that the objective would notice.
    """
    data, wishes = table.data, wishes_of(table)
    latest_finish = _latest_finishes(table)
    following: dict[int, int] = {}
    for node in reversed(table.order):
        slot, booking = table.slots[node], earlier.get(node)
        time, needs = data.options[node][slot.option]
        starts = (wishes[later].start for later in data.successors[node])
        limit = min([latest_finish.get(node, _NEVER), *starts]) - data.wait[node]
        if booking is None and not time and node not in data.fixed:  # it follows the others at once
            wishes[node] = wishes[node]._replace(start=limit)
        elif (
            booking
            and booking.start > slot.start
            and booking.has_the_place_of(slot)
            and node not in data.fixed
        ):
            start, end = needs.calendar.work(booking.start, time, data.pausable[node])
            next_on_unit, next_of_crew = following.get(slot.unit), following.get(slot.crew)
            fits = start == booking.start and end <= limit
            if fits and next_on_unit is not None:
                fits = needs.set_up_by(end, table.slots[next_on_unit].setup) <= wishes[next_on_unit].start
            if fits and (next_of_crew is None or end <= wishes[next_of_crew].start):
                wishes[node] = wishes[node]._replace(start=start)
        following |= dict.fromkeys(filter(None, (slot.unit, slot.crew)), node)
    delayed = Timetable(data)
    for node in table.order:
        wish, ready = wishes[node], delayed.ready(node)
        is_held = node in earlier and node not in data.fixed and wish.start == earlier[node].start
        delayed.place(
            node, delayed.slot(node, table.slots[node].option, max(ready, wish.start * is_held), *wish[2:])
        )
    return delayed


def _latest_finishes(table: Timetable) -> dict[int, int]:
    """By each job's last node."""
    data, finishes, terms = table.data, table.finishes(), table.data.weights.keys()
    pairs = list(zip(data.jobs, finishes, strict=True))
    most_late = max([0, *(finish - job.due for job, finish in pairs if job.due is not None)])
    makespan = max(finishes) if "makespan" in terms else _NEVER
    latest = {}
    for job, finish in pairs:
        limits = [makespan, _NEVER if job.deadline is None else job.deadline]
        limits += [finish] if "flow_time" in terms and job.weight > 0 else []
        if job.due is not None:
            limits += [job.due + most_late] if "max_tardiness" in terms else []
            counts = "tardiness" in terms or ("late_jobs" in terms and finish <= job.due)
            limits += [job.due] * (counts and job.weight > 0)
        latest[job.last] = max(min(limits), finish)
    return latest

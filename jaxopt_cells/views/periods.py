"""The load of each resource in each day or week."""

import datetime
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from jaxopt_cells.core.schema import Number
from jaxopt_cells.views.agenda import SECONDS, Agenda, Resource

DAYS_IN = {"day": 1, "week": 7}
MOST_PERIODS = 400


class PeriodLoad(NamedTuple):
    resource: Resource
    first: Number
    busy: Number
    open: Number


def loads_by(agenda: Agenda, period: str) -> Iterator[PeriodLoad]:
    """From the present on, for at most `MOST_PERIODS`. A week begins on Monday."""
    assert agenda.clock is not None
    clock, size = agenda.clock, DAYS_IN[period] * SECONDS["day"] / agenda.clock.seconds
    today = clock.date(agenda.now).date()
    midnight = datetime.datetime.combine(
        today - datetime.timedelta(today.weekday() % DAYS_IN[period]), datetime.time()
    )
    origin = (midnight - clock.start).total_seconds() / clock.seconds
    count = min(int(-(-(agenda.end - origin) // size)), MOST_PERIODS)
    spans = [
        (max(origin + i * size, agenda.now), min(origin + (i + 1) * size, agenda.end)) for i in range(count)
    ]
    busy: dict[tuple[int, int], Number] = defaultdict(int)
    for lane, queue in agenda.queues.items():
        for task in (task for index in queue if not (task := agenda.tasks[index]).share[0]):
            first, last = (int((time - origin) // size) for time in (task.start, task.end))
            for number in range(max(first, 0), min(last + 1, count)):
                busy[lane.resource, number] += agenda.time_within(task, *spans[number])
    for index, resource in enumerate(agenda.resources):
        for number, span in enumerate(spans):
            own = PeriodLoad(
                resource, origin + number * size, busy[index, number], resource.open_within(*span)
            )
            if own.busy or own.open > 0:
                yield own

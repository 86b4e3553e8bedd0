"""At no instant are more units of a worker or a tool in use than there are."""

import heapq
from collections import defaultdict
from collections.abc import Iterable

from jaxopt_cells.core.errors import shown
from jaxopt_cells.models.shop.check.inspection import Inspection, is_earlier, needed
from jaxopt_cells.models.shop.check.rows import Changeover, Row, Task
from jaxopt_cells.models.shop.clock import Exact


def check_counts(plan: Inspection, tasks: list[Task], changeovers: Iterable[Changeover]) -> None:
    uses: dict[str, list[tuple[Exact, Exact, int, Row]]] = defaultdict(list)
    for task in tasks:
        for name, count in needed(task.way).items() if task.way.needs else ():
            uses[name].append((task.start, task.end, count, task.row))
        if task.way.setup_worker and task.unattended_from > task.start:
            uses[task.way.setup_worker].append((task.start, task.unattended_from, 1, task.row))
    for own in changeovers:
        if own.worker and own.span:
            uses[own.worker].append((*own.span, 1, own.task.row))
    for task in (task for task in tasks if task.row.worker in uses):
        uses[task.way.worker].append((task.start, task.end, 1, task.row))
    for name, spans in uses.items():
        there, in_use, running = plan.counted[name].unit_count, 0, list[tuple[Exact, int]]()
        for start, end, count, row in sorted(spans, key=lambda span: span[:2]):
            while running and not is_earlier(start, running[0][0]):
                in_use -= heapq.heappop(running)[1]
            heapq.heappush(running, (end, count))
            if (in_use := in_use + count) > there:
                plan.faults.add(
                    f"at {plan.told(start)}, {row} brings the use of {shown(name)} "
                    f"to {in_use}, but there are {there}",
                    row.key,
                )

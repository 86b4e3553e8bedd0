"""The shape of a design, and the figures that follow from it."""

import math
from collections import Counter
from fractions import Fraction
from typing import Any

from pydantic import BaseModel

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Name, Solution, Whole
from jaxopt_cells.core.ticks import fraction
from jaxopt_cells.models.cell_formation.problem import CellFormation, effective_rate

_MOST_LISTED = 30


class Design(BaseModel):
    machines: dict[Name, Whole]
    parts: dict[Name, Whole]


def completed(problem: CellFormation, solution: Solution) -> Solution:
    """Adds the exceptional elements, the voids and, if all rates are given, each machine's M/M/1 queue."""
    design = Design.model_validate(solution)
    visits = [(name, part) for part in problem.parts for name in part.machines]
    inside = sum(design.machines[name] == design.parts[part.name] for name, part in visits)
    parts_in = Counter(design.parts.values())
    area = sum(parts_in[cell] for cell in design.machines.values())
    full = design.model_dump() | {"exceptional_elements": len(visits) - inside, "voids": area - inside}
    if not all(machine.service_rate for machine in problem.machines) or not all(
        p.arrival_rate for p in problem.parts
    ):
        return full
    rates = {part.name: fraction(part.arrival_rate or 0) for part in problem.parts}
    scale = math.lcm(*{rate.denominator for rate in rates.values()})  # whole numbers add far faster
    ticks = {name: rate.numerator * scale // rate.denominator for name, rate in rates.items()}
    total: Counter[str] = Counter()
    own: Counter[str] = Counter()
    for name, part in visits:
        total[name] += ticks[part.name]
        own[name] += ticks[part.name] if design.machines[name] == design.parts[part.name] else 0
    queues = []
    for machine in problem.machines:
        rate, load = effective_rate(machine), Fraction(total[machine.name], scale)
        wait = load / rate / (rate - load) if load < rate else None
        figures = {
            "effective_rate": rate,
            "in_cell_load": Fraction(own[machine.name], scale),
            "total_load": load,
            "queue_length": None if wait is None else load * wait,
            "waiting_time": wait,
        }
        queues.append(
            {"machine": machine.name} | {k: None if v is None else float(v) for k, v in figures.items()}
        )
    return full | {"queues": queues}


def notes(solution: Solution) -> list[Note]:
    swamped = [
        shown(queue["machine"]) for queue in solution.get("queues", ()) if queue["waiting_time"] is None
    ]
    if not swamped:
        return []
    text = (
        "the total load, with the parts of other cells, reaches the effective rate of "
        f"{', '.join(swamped)}; such a queue grows without end"
    )
    return [Note(text, "warning")]


def rows(solution: Solution) -> list[dict[str, Any]]:
    """One table row for each machine, with its queue, and then one for each part."""
    design = Design.model_validate(solution)
    queues = {queue["machine"]: queue for queue in solution.get("queues", ())}
    table = [
        {"machine": name, "part": None, "cell": cell} | queues.get(name, {})
        for name, cell in design.machines.items()
    ]
    return table + [
        dict.fromkeys(table[0]) | {"part": name, "cell": cell} for name, cell in design.parts.items()
    ]


def table(solution: Solution) -> list[str]:
    if "voids" not in solution:
        return []
    used = len({*solution["machines"].values(), *solution["parts"].values()})
    lines = [
        f"cells {used}, exceptional elements {solution['exceptional_elements']}, voids {solution['voids']}"
    ]
    if queues := solution.get("queues"):
        width = max(len(queue["machine"]) for queue in [{"machine": "machine"}, *queues[:_MOST_LISTED]])
        keys = [key for key in queues[0] if key != "machine"]
        lines.append("  ".join(["machine".ljust(width), "cell", *(key.replace("_", " ") for key in keys)]))
        for queue in queues[:_MOST_LISTED]:
            figures = (
                ("endless" if queue[key] is None else f"{queue[key]:.4g}").rjust(len(key)) for key in keys
            )
            cell = f"{solution['machines'][queue['machine']]:>4}"
            lines.append("  ".join([queue["machine"].ljust(width), cell, *figures]))
        lines += (
            [f"and {len(queues) - _MOST_LISTED} more, in the result"] if len(queues) > _MOST_LISTED else []
        )
    return lines

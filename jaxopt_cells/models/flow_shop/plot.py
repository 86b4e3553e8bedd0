"""The Gantt chart of a flow shop: machines by cell, with their setups."""

from matplotlib.figure import Figure

from jaxopt_cells.core.schema import Number, Solution
from jaxopt_cells.models.flow_shop.problem import FlowShop
from jaxopt_cells.models.flow_shop.solution import completed
from jaxopt_cells.views.agenda import titled
from jaxopt_cells.views.gantt import Bar, gantt


def plot(problem: FlowShop, solution: Solution, title: str, bound: Number | None) -> Figure:
    """The parts of a family share its colour. With only one family, each part has its own."""
    solution = completed(problem, solution)
    cells: dict[str | None, list[str]] = {}
    for machine in problem.machines:
        cells.setdefault(machine.cell, []).append(machine.name)
    lane = {name: i for i, name in enumerate(name for cell in cells.values() for name in cell)}
    kind = "family" if len(problem.families) > 1 else "part"
    names = problem.families if kind == "family" else [part.name for part in problem.parts]
    group = {name: i for i, name in enumerate(names)}
    bars = [
        Bar(lane[r["machine"]], r["start"], r["end"], group[r[kind]], r["part"], _about(r))
        for r in solution["operations"]
    ]
    bars += [
        Bar(lane[r["machine"]], r["start"], r["end"], -1, "", f"setup for {r['to']}")
        for r in solution["setups"]
    ]
    return gantt(
        [[titled("machine", name) for name in cell] for cell in cells.values()],
        [titled(kind, str(name)) for name in names],
        bars,
        title,
        bound,
        overheads=["setup"] if solution["setups"] else [],
        headings=[titled("cell", cell or "") for cell in cells] if any(cells) else [],
    )


def _about(row: dict) -> str:
    family = "" if row["family"] is None else f", family {row['family']}"
    return f"{titled('part', row['part'])}{family}, plan {row['plan']}"

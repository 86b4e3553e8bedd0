"""A proposal in words, for the terminal, the workbook and the page alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.notes import Note
from jaxopt_cells.designer.problems import depot_copy
from jaxopt_cells.designer.proposal import Proposal
from jaxopt_cells.designer.today import Costs, why_unknown
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import Workload
from jaxopt_cells.views.wording import counted, figure, some

_NOTICEABLE = 0.02  # the share by which the lead time must grow to be mentioned


def amount(number: float) -> str:
    """To the unit, or to four digits if it is small."""
    return figure(round(number) if abs(number) >= 1000 else float(f"{number:.4g}"))


class Row(NamedTuple):
    measure: str
    today: float | None
    proposed: float | None

    @property
    def change(self) -> float | None:
        return self.proposed / self.today - 1 if self.today and self.proposed is not None else None


def comparison(proposal: Proposal) -> list[Row]:
    """Costs and distances are over all periods. The lead time is that of the first period's lots."""

    def totals(costs: Costs | None) -> list[float | None]:
        if costs is None:
            return [None] * 5
        parts = costs.distance, costs.handling, costs.moves, costs.moving
        return [*(own.sum().item() for own in parts), costs.total]

    names = ["distance travelled", "handling cost", "machine moves", "moving cost", "total cost"]
    rows = list(map(Row, names, totals(proposal.today and proposal.today.costs), totals(proposal.costs)))
    for name, key in (("lead time", "objective"), ("lead time, lower bound", "bound")):
        rows.append(
            Row(name, *(own and getattr(own, key) for own in (proposal.schedule_today, proposal.schedule)))
        )
    return [row for row in rows if row.proposed is not None]


def verdict(proposal: Proposal) -> str:
    """What a reader must know first."""
    costs, periods = proposal.costs, counted(proposal.work.plant.periods, "period")
    if costs is None:
        return "The design was interrupted: it has cells, but no floor."
    if proposal.today is None:
        return (
            f"The proposal costs {amount(costs.total)} over {periods}. It is not compared with today, "
            f"since {why_unknown(proposal.work)}."
        )
    today = proposal.today.costs
    saved, moving = today.handling.sum() - costs.handling.sum(), costs.moving.sum()
    net = abs(today.total - costs.total)
    share = f" ({net / today.total:.1%})" if today.total else ""
    if proposal.pays:
        behind = np.flatnonzero(np.cumsum(today.handling - costs.handling - costs.moving) < 0)
        repaid = f", and the moves are repaid in period {behind.max(initial=-1) + 2}" * bool(moving)
        return f"The proposal pays: over {periods} it saves {amount(net)}{share}{repaid}.{_slower(proposal)}"
    if net <= 1e-9 * today.total:
        return f"The proposal does not pay: over {periods} it costs the same as today's floor."
    handling = f"handling costs {amount(abs(saved))} {'less' if saved > 0 else 'more'}"
    return (
        f"The proposal does not pay: over {periods} it costs {amount(net)}{share} more than today's floor. "
        f"Moving machines costs {amount(moving)}, and {handling}."
    )


def _slower(proposal: Proposal) -> str:
    change = next((row.change for row in comparison(proposal) if row.measure == "lead time"), None)
    return f" But the lead time is {change:.0%} longer." if change and change > _NOTICEABLE else ""


def stage_lines(proposal: Proposal) -> dict[str, str]:
    """A sentence or two on each stage that was reached."""
    work, cells, sizes = proposal.work, proposal.cells, np.bincount(proposal.cells.cell_of)
    loads = work.loads_of(cells.routing)
    copy, period = np.unravel_index(loads.argmax(), loads.shape)
    span = f"{sizes.min()} to " * bool(sizes.min() < sizes.max()) + counted(int(sizes.max()), "machine")
    lines = {
        "cells": f"{counted(cells.count, 'cell')} of {span}, and {cells.crossing:.1%} of the handling crosses "
        f"cells. The busiest machine is {shown(work.names[copy])}, at {loads.max():.0%} in period {period + 1}."
    }
    if (floor := proposal.floor) and proposal.costs:
        choice = f" It is the cheapest floor of {floor.tried} designs of cells." * (floor.tried > 1)
        proof = " No floor for these cells is better." * (floor.result.status == "optimal")
        budget = work.plant.criterion.budget
        within = (
            f" The budget of {amount(budget)} holds with the credibility {floor.result.objective:.3g}."
            if budget is not None
            else ""
        )
        lines["floor"] = (
            f"Handling costs {amount(proposal.costs.handling.sum())} and moving {amount(proposal.costs.moving.sum())}, "
            f"with {counted(int(proposal.costs.moves.sum()), 'move')}.{within}{choice}{proof}"
        )
    if (schedule := proposal.schedule) and schedule.objective is not None:
        fleet = f", with {counted(len(work.plant.vehicles), 'vehicle')}," * bool(work.plant.vehicles)
        lines["schedule"] = (
            f"The first period's work is {counted(len(proposal.lots), 'lot')}. Without breakdowns{fleet} it is done "
            f"at {amount(schedule.objective)}, and the period ends at {amount(work.period_length)}."
        )
    if (risk := proposal.risk) and risk.mean is not None:
        causes = ["breakdowns"] * (_has_failures(work) and not work.plant.vehicles)
        causes += [f"times that vary by {risk.cv:.0%}"] if risk.cv else []
        lines["risk"] = (
            f"With {' and '.join(causes)}, the work is done at {amount(risk.mean)} on average, and within the "
            f"period in {risk.probability:.0%} of {risk.samples:,} replays."
        )
    return lines


def _has_failures(work: Workload) -> bool:
    return any(machine.mtbf for machine in work.plant.machines)


def notes_on(proposal: Proposal) -> list[Note]:
    """The warnings come first."""
    warnings = (Note(text, "warning") for text in _warnings(proposal))
    return [*warnings, *map(Note, _assumptions(proposal.work))]


def _warnings(proposal: Proposal) -> Iterator[str]:
    work, plant, schedule = proposal.work, proposal.work.plant, proposal.schedule
    if proposal.is_interrupted:
        reached = {"floor": proposal.floor, "schedule": schedule, "risk": proposal.risk}
        lacking = [name for name, stage in reached.items() if stage is None]
        yield (
            "interrupted; the last stage is the best so far"
            + f", and there is no {' or '.join(lacking)}" * bool(lacking)
        )
    if plant.period_length is None:
        yield (
            f'"period_length" is not given, so no machine can be shown to have time enough; it is taken as '
            f"{amount(work.period_length)}, which loads the busiest to {TUNING.usual_load:.0%}"
        )
    elif len(strained := np.flatnonzero(work.high_loads_of(proposal.cells.routing).max(1) > 1 + 1e-9)):
        names = some((shown(work.names[copy]) for copy in strained), 6)
        yield f"demands at the credibility {TUNING.high_confidence} would overload {names}"
    if schedule and schedule.objective is None:
        yield ": ".join(["no schedule was found", *schedule.notes])
    elif schedule and plant.period_length and (schedule.objective or 0) > plant.period_length:
        yield f"the schedule ends at {amount(schedule.objective or 0)}, after the period's end"
    if (joined := max((lot.setups for lot in proposal.lots), default=1)) > 1:
        yield f"there are too many lots to schedule singly, so up to {joined:,} of a part run together as one"
    if not proposal.lots:
        yield "the first period has no demand, so there is no schedule"
    for result in filter(None, (proposal.floor and proposal.floor.result, schedule)):
        if result.stopped_by == "time limit" and not result.iterations:
            yield f"the time limit left no time to search the {result.model}; a longer one should do better"


def _assumptions(work: Workload) -> Iterator[str]:
    plant, grid = work.plant, work.grid
    if plant.grid is None:
        yield f"no grid is given, so the floor is a compact one of {grid.rows} x {grid.columns} locations, each 1 x 1"
    if plant.max_machines_per_cell is None:
        yield '"max_machines_per_cell" is not given, so the sizes of the cells follow from the flows'
    if unsized := [shown(part.name) for part in plant.parts if part.lot is None]:
        whose = "each part" if len(unsized) == len(plant.parts) else some(unsized, 6)
        yield f'without a "lot", {whose} is made in one lot a period'
    if not plant.vehicles and plant.speed is None:
        yield '"speed" is not given, so a lot travels one unit of distance in one unit of time'
    if plant.vehicles and plant.depot is None:
        yield '"depot" is not given, so lots and vehicles start at location 1'
    elif (copy := depot_copy(work)) is not None and work.names[copy] != plant.depot:
        yield f"the depot is at {shown(work.names[copy])}"
    if plant.vehicles and _has_failures(work):
        yield "breakdowns count in the loads, but not in the risk: a shop with vehicles has none on its machines"

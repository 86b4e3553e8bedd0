"""A proposal in words, for the terminal, the workbook and the page alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.notes import Note
from jaxopt_cells.designer.placing import has_whole_cells
from jaxopt_cells.designer.problems import depot_copy
from jaxopt_cells.designer.proposal import Proposal
from jaxopt_cells.designer.today import Costs, why_unknown
from jaxopt_cells.designer.tuning import TUNING
from jaxopt_cells.designer.workload import Workload
from jaxopt_cells.views.chances import percent
from jaxopt_cells.views.wording import counted, figure, some

_NOTICEABLE = {True: 0.02, False: 0.1}
"""The share by which the lead time must grow to be mentioned, by whether the growth is proved."""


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
    schedules = proposal.schedule_today, proposal.schedule
    rows.append(Row("lead time", *(own.objective if own else None for own in schedules)))
    rows.append(Row("lead time, lower bound", *(own.bound if own else None for own in schedules)))
    return [row for row in rows if row.proposed is not None]


def headline(proposal: Proposal) -> str:
    """The verdict, with what the user has had left out of the plant's file."""
    ignored = proposal.work.plant._reading.ignored
    return f"{verdict(proposal)} ({ignored})" if ignored else verdict(proposal)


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
        repaid = (
            f", and the moves are repaid in {proposal.work.plant._reading.period(behind.max(initial=-1) + 1)}"
            if moving
            else ""
        )
        return f"The proposal pays: over {periods} it saves {amount(net)}{share}{repaid}.{_slower(proposal)}"
    if net <= 1e-9 * today.total:
        return (
            f"The proposal does not pay: over {periods} it costs the same as today's floor. "
            "No cheaper floor was found, so every machine stays where it is."
        )
    handling = f"handling costs {amount(abs(saved))} {'less' if saved > 0 else 'more'}"
    return (
        f"The proposal does not pay: over {periods} it costs {amount(net)}{share} more than today's floor. "
        f"Moving machines costs {amount(moving)}, and {handling}."
    )


def _slower(proposal: Proposal) -> str:
    """A small difference may be no more than the luck of two searches."""
    today, proposed = proposal.schedule_today, proposal.schedule
    if not (today and today.objective and proposed and proposed.objective):
        return ""
    change, is_proved = proposed.objective / today.objective - 1, (proposed.bound or 0) > today.objective
    return f" But the lead time is {change:.0%} longer." if change > _NOTICEABLE[is_proved] else ""


def stage_lines(proposal: Proposal) -> dict[str, str]:
    """A sentence or two on each stage that was reached."""
    tellers = {"cells": _on_cells, "floor": _on_floor, "schedule": _on_schedule, "risk": _on_risk}
    return {stage: line for stage, tell in tellers.items() if (line := tell(proposal))}


def _on_cells(proposal: Proposal) -> str:
    work, cells, sizes = proposal.work, proposal.cells, np.bincount(proposal.cells.cell_of)
    loads = work.loads_of(cells.routing)
    copy, period = np.unravel_index(loads.argmax(), loads.shape)
    span = (f"{sizes.min()} to " if sizes.min() < sizes.max() else "") + counted(int(sizes.max()), "machine")
    crossing = f"{cells.crossing:.1%} of the moves, weighted by their handling, cross cells"
    return (
        f"The plant has {counted(cells.cell_count, 'cell')} of {span}, and "
        f"{crossing if cells.crossing else 'no part leaves its cell'}. The busiest machine is "
        f"{shown(work.names[copy])}, at {loads.max():.0%} in {work.plant._reading.period(int(period))}."
    )


def _on_floor(proposal: Proposal) -> str | None:
    if (floor := proposal.floor) is None or (costs := proposal.costs) is None:
        return None
    line = (
        f"Handling costs {amount(costs.handling.sum())} and moving {amount(costs.moving.sum())}, "
        f"with {counted(int(costs.moves.sum()), 'machine move')}."
    )
    if (budget := proposal.work.plant.criterion.budget) is not None:
        line += f" The budget of {amount(budget)} holds with the credibility {floor.result.objective:.3g}."
    line += f" It is the cheapest floor of {floor.tried} designs of cells." if floor.tried > 1 else ""
    return line + (" No floor for these cells is better." if floor.result.status == "optimal" else "")


def _on_schedule(proposal: Proposal) -> str | None:
    if proposal.schedule is None or (end := proposal.schedule.objective) is None:
        return None
    work = proposal.work
    fleet = f", and with {counted(len(work.plant.vehicles), 'vehicle')}," if work.plant.vehicles else ""
    return (
        f"The first period's work is {counted(len(proposal.lots), 'lot')}. If nothing goes wrong{fleet} it "
        f"is done at {amount(end)}, and the period ends at {amount(work.period_length)}."
    )


def _on_risk(proposal: Proposal) -> str | None:
    if (risk := proposal.risk) is None or risk.mean is None:
        return None
    causes = ["breakdowns"] if _has_failures(proposal.work) and not proposal.work.plant.vehicles else []
    causes += [f"times that vary by {risk.cv:.0%}"] if risk.cv else []
    return (
        f"With {' and '.join(causes)}, the work is done at {amount(risk.mean)} on average, and within the "
        f"period in {percent(risk.probability)} of {risk.samples:,} replays."
    )


def _has_failures(work: Workload) -> bool:
    return any(machine.mtbf for machine in work.plant.machines)


def notes_on(proposal: Proposal) -> list[Note]:
    """The warnings come first."""
    warnings = (Note(text, "warning") for text in _warnings(proposal))
    return [*warnings, *map(Note, _assumptions(proposal.work))]


def _unfinished(proposal: Proposal) -> Iterator[str]:
    floor, schedule = proposal.floor, proposal.schedule
    if proposal.is_interrupted:
        reached = {"floor": floor, "schedule": schedule, "risk": proposal.risk}
        lacking = " or ".join(name for name, stage in reached.items() if stage is None)
        yield "interrupted; the last stage is the best so far" + (
            f", and there is no {lacking}" if lacking else ""
        )
        return
    lacks = {"to search the floor": floor and not floor.is_searched}
    if schedule and schedule.solution:
        lacks["to search the schedule"] = schedule.stopped_by == "time limit" and not schedule.iterations
        lacks["for the risk"] = not proposal.risk
        lacks["for today's lead time"] = proposal.today is not None and not proposal.schedule_today
    if undone := [what for what, is_lacking in lacks.items() if is_lacking]:
        yield f"the time limit left no time {', or '.join(undone)}; give a longer one"


def _warnings(proposal: Proposal) -> Iterator[str]:
    work, plant, schedule = proposal.work, proposal.work.plant, proposal.schedule
    yield from _unfinished(proposal)
    if proposal.floor and not has_whole_cells(work, proposal.floor.placed):
        yield "on today's floor, so few cells cannot each be in one piece"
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


def _assumptions(work: Workload) -> Iterator[str]:
    plant, grid = work.plant, work.grid
    if plant.grid is None:
        yield f"no grid is given, so the floor has {grid.rows} x {grid.columns} locations, each 1 x 1"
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
        yield "breakdowns count in the loads, but with vehicles they do not count in the risk"

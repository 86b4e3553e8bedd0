"""People who can do the same steps in different shifts are one position, so that work passes between them."""

from collections import defaultdict
from itertools import combinations
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.models.shop.io import weeks
from jaxopt_cells.models.shop.io.resources import Resources

_MOST_COMPARED = 20
_LONGEST_BREAK = 3600  # seconds a day


def make_positions(resources: Resources, jobs: Named, setups: list[dict[str, Any]], table: Records) -> None:
    steps = [step for job in jobs.values() for step in job["operations"]]
    ways = [(number, way) for number, step in enumerate(steps) for way in step.get("options", (step,))]
    work: dict[str, list[Any]] = defaultdict(list)
    for number, way in (pair for pair in ways if "worker" in pair[1]):
        work[way["worker"]].append((number, str(way | {"worker": None})))
    named = {name for _, way in ways for name in (*way.get("needs", ()), way.get("setup_worker"))}
    named |= {setup.get("worker") for setup in setups} | {
        step.get("fixed", {}).get("worker") for step in steps
    }
    alike: dict[str, list[list[str]]] = defaultdict(list)
    for name in (name for name in work if name not in named and _has_plain_shifts(resources, name)):
        positions = alike[str(work[name])]
        free = (own for own in positions if _are_apart(resources, [*own, name]))
        if (position := next(free, None)) is None:
            positions.append(position := [])
        position.append(name)
    renamed: dict[str, str | None] = {}
    for people in (people for positions in alike.values() for people in positions if len(people) > 1):
        renamed |= dict.fromkeys(people) | {people[0]: _join(resources, people)}
    for step in (step for step in steps if renamed and "options" in step):
        options = (
            (way, renamed.get(way["worker"], way["worker"]) if "worker" in way else "")
            for way in step["options"]
        )
        step["options"] = [
            way | {"worker": name} if name else way for way, name in options if name is not None
        ]
    _ask_about_handovers(resources, steps, table)


def _has_plain_shifts(resources: Resources, name: str) -> bool:
    owner, weekly = resources.owners["worker"].get(name, {}), resources.weekly("worker", name)
    if not weekly or owner.get("count", 1) != 1 or any("valid" in shift for shift in weekly):
        return False
    return all(
        own.keys().isdisjoint(["closed", "open", "units"])
        for own in (owner, resources.owners["calendar"][owner["calendar"]])
    )


def _are_apart(resources: Resources, people: list[str]) -> bool:
    shifts = [resources.weekly("worker", name) for name in people]
    return weeks.open_seconds([shift for own in shifts for shift in own]) == sum(
        map(weeks.open_seconds, shifts)
    )


def _join(resources: Resources, people: list[str]) -> str:
    name, shifts = " / ".join(people), [shift for own in people for shift in resources.weekly("worker", own)]
    for own in people:
        del resources.owners["worker"][own]
    resources.owner("calendar", f"worker {name}")["weekly"] = shifts
    resources.owner("worker", name)["calendar"] = f"worker {name}"
    fact(f"{listing(people)} take over from each other, as the worker {shown(name)}")
    return name


def _adds_hours(one: list[weeks.Shift], other: list[weeks.Shift]) -> bool:
    """Beyond the other's breaks."""
    added = weeks.open_seconds(one + other) - weeks.open_seconds(other)
    return added > _LONGEST_BREAK * weeks.working_days(one)


def _ask_about_handovers(resources: Resources, steps: list[dict[str, Any]], table: Records) -> None:
    """Of workers whose shifts follow each other, one would take over from the other."""
    crews = {tuple(way["worker"] for way in step.get("options", ()) if "worker" in way) for step in steps}
    for pair in sorted(
        {pair for crew in crews for pair in combinations(dict.fromkeys(crew[:_MOST_COMPARED]), 2)}
    ):
        one, other = (resources.weekly("worker", name) for name in pair)
        if one and other and _adds_hours(one, other) and _adds_hours(other, one):
            table.sheet.hints.ask_unless_ignored(
                hints.HANDOVERS,
                table.sheet.about(
                    f"{shown(pair[0])} and {shown(pair[1])} can do the same step "
                    "in different shifts, but work passes "
                    "only between people with the same skills, shifts that do not overlap, and no absences"
                ),
                "whoever begins a step also ends it",
                "handovers between shifts",
            )
            return

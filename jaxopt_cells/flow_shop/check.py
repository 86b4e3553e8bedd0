"""The checker: the rules of the flow shop in plain Python, sharing nothing with the search."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from pydantic import BaseModel

from jaxopt_cells.errors import InvalidSolution, shown
from jaxopt_cells.flow_shop.problem import FlowShop, Part
from jaxopt_cells.schema import Name, Number, Whole, parse
from jaxopt_cells.ticks import exact, plain


class Choice(BaseModel):
    part: Name
    plan: Whole = 1


class Sequence(BaseModel):
    """Any other key follows from this one, and is ignored."""

    sequence: list[Choice]


class Visit(NamedTuple):
    part: Part
    plan: int
    machine: str
    previous: str | None  # family
    free: int | Fraction
    setup: int | Fraction
    start: int | Fraction
    end: int | Fraction


def check(problem: FlowShop, solution: object) -> Number:
    """Return the makespan, or raise `InvalidSolution` for the first broken rule."""
    return plain(max((visit.end for visit in visits(problem, solution)), default=0))


def visits(problem: FlowShop, solution: object) -> Iterator[Visit]:
    """Each operation at its earliest time, in exact numbers."""
    place = {machine.name: i for i, machine in enumerate(problem.machines)}
    setups = {(setup.from_, setup.to, setup.machine): setup.time for setup in problem.setups}
    last: dict[str, Visit] = {}
    for part, plan in _valid_sequence(problem, solution):
        ready: int | Fraction = 0
        for machine, time in sorted(part.plans[plan - 1].items(), key=lambda item: place[item[0]]):
            if time == 0:
                continue
            family, free = (last[machine].part.family, last[machine].end) if machine in last else (None, 0)
            setup: int | Fraction = 0
            if part.family is not None and family != part.family:
                general = setups.get((family, part.family, None), 0)
                setup = exact(setups.get((family, part.family, machine), general))
            start = max(ready, free + setup)
            ready = start + exact(time)
            last[machine] = Visit(part, plan, machine, family, free, setup, start, ready)
            yield last[machine]


def _valid_sequence(problem: FlowShop, solution: object) -> list[tuple[Part, int]]:
    parts = {part.name: part for part in problem.parts}
    chosen: dict[str, int] = {}
    families: dict[str | None, None] = {}
    for choice in parse(Sequence, solution).sequence:
        if choice.part not in parts:
            raise InvalidSolution(f"unknown part {shown(choice.part)}")
        part = parts[choice.part]
        if part.name in chosen:
            raise InvalidSolution(f"part {shown(part.name)} is in the sequence twice")
        if not 1 <= choice.plan <= len(part.plans):
            raise InvalidSolution(
                f"part {shown(part.name)} has no plan {choice.plan}: its plans are 1 to {len(part.plans)}"
            )
        if part.family in families and part.family != (between := next(reversed(families))):
            raise InvalidSolution(
                f"family {shown(part.family)} is broken: "
                f"{shown(between)} comes before its part {shown(part.name)}"
            )
        chosen[part.name], families[part.family] = choice.plan, None
    for name in parts:
        if name not in chosen:
            raise InvalidSolution(f"part {shown(name)} is missing")
    return [(parts[name], plan) for name, plan in chosen.items()]

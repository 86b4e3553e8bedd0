"""What has happened by the time that a shop is planned again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from jaxopt_cells.models.shop.clock import Exact


class Begun(NamedTuple):
    row: dict[str, Any]
    """As in a solution."""
    end: Exact


class UnitState(NamedTuple):
    free: Exact
    family: str | None = None


class SetUp(NamedTuple):
    """Work that is no longer in the problem left a machine set up for its family."""

    machine: str
    unit: int
    family: str | None
    end: Exact


class Anchor(NamedTuple):
    """Where the earlier plan had some work."""

    start: float
    option: int
    is_held: bool
    """Whether it waits for that start when it could begin sooner."""


@dataclass(frozen=True)
class Past:
    """In the problem's units. Nothing else, and no other changeover, starts before `now`."""

    now: Exact = 0
    begun: Mapping[tuple[str, int], Begun] = field(default_factory=dict)
    """By job and step."""
    units: Mapping[tuple[str, str, int], UnitState] = field(default_factory=dict)
    """Of those that have been used, by "machine" or "worker", name and number."""
    setups: Exact = 0
    """The total of the changeovers of that work."""
    horizon: Exact = 0
    """Work with a fixed start before it is frozen, and follows only work that is frozen or has begun."""
    set_ups: Sequence[SetUp] = ()
    not_before: Mapping[tuple[str, int], Exact] = field(default_factory=dict)
    """For steps that follow the wait of one that is no longer in the problem."""
    ends: Mapping[tuple[str, int], Exact] = field(default_factory=dict)
    """Those that were reported, where begun work stays in the problem as fixed work."""
    prepared: Sequence[tuple[str, int, int]] = ()
    """In that case also each job and step whose changeover is under way, with the unit among all."""
    anchors: Mapping[tuple[str, int], Anchor] = field(default_factory=dict)
    """For the work that is due to start soon."""
    move_price: float = 0
    """What a search adds to the objective for each of those that it moves far."""
    far: float = 1
    """The shift of a start that costs half of that."""

    def times(self) -> Iterator[Exact]:
        yield from (self.now, self.setups, self.horizon, *self.not_before.values())
        yield from (*self.ends.values(), *(own.end for own in self.set_ups))
        yield from (begun.end for begun in self.begun.values())
        yield from (state.free for state in self.units.values())


def past_of(problem: object) -> Past | None:
    """Only a `ShopUnderWay` has one."""
    return getattr(problem, "past", None)

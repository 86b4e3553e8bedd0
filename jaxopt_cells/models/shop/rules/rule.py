"""What a rule gives the compiler and the tables."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.shop.compiled import Order, Primitive, Resource, Resources, Step


class Column(NamedTuple):
    """Annotates a key of a resource, a job, an operation or an option that tables state in one
    plain column.
    """

    role: str
    kind: Literal["name", "whole", "duration", "share", "amount", "pieces", "instant", "yes or no"]
    is_usual: bool = False
    """Whether a written workbook has it even if it is empty."""


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Each function takes a record that has the rule's keys, and what that is compiled to.

    It raises an `InputError` for a mistake, to which the compiler adds the place.
    """

    shop: Callable[[Any, Resources], None] | None = None
    resource: Callable[[Any, Resource, Resources], None] | None = None
    """For machines, workers and tools alike."""
    machine: Callable[[Any, Resource, Resources], None] | None = None
    links: Callable[[Any, Resources], None] | None = None
    """For keys of the shop that refer to resources, which are compiled by then."""
    job: Callable[[Any, Order, Resources], None] | None = None
    operation: Callable[[Any, Step, Order, Resources], None] | None = None
    """The order has its earlier steps by then."""
    only_with: tuple[str, ...] = ()
    """If any are given, `operation` is left out for a shop in which no record states one of these keys."""
    roles: Mapping[Primitive, Sequence[str]] = field(default_factory=dict)
    """The columns and sheets to ignore for a model that lacks a primitive."""


class KeyFault(InputError):
    """A mistake whose message begins with the keys that it is in."""


@contextmanager
def under(keys: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise KeyFault(f"{keys}: {error}") from None

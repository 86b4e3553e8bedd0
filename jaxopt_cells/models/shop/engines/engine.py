"""Choosing an engine by the primitives that it supports."""

from collections.abc import Callable
from typing import NamedTuple

from jaxopt_cells.models.shop.compiled import CompiledShop, Primitive
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.support import refuse_unsupported
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opener, Opening, Task


class Engine(NamedTuple):
    supports: frozenset[Primitive]
    open: Callable[[Task, Findings, CompiledShop], Opening | None]
    """Returns None if the shop is beyond one of its limits."""


def first_of(name: str, *engines: Engine) -> Opener:
    """The opener of an algorithm that takes the first engine which can do all that a shop asks."""

    def opener(task: Task, found: Findings) -> Opening:
        shop = compile_shop(task.problem)
        nearest = min((own.supports for own in engines), key=lambda supports: len(shop.primitives - supports))
        refuse_unsupported(shop.primitives, nearest, name)
        openings = (own.open(task, found, shop) for own in engines if shop.primitives <= own.supports)
        return next(filter(None, openings))

    return opener

"""The `colouring` record, with what the job shop knows about graphs that are shops."""

from dataclasses import replace

from jaxopt_cells.models.colouring import model as colouring
from jaxopt_cells.models.colouring.numbered import colours_in
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.job_shop import model as job_shop
from jaxopt_cells.models.record import Algorithm, Bounds
from jaxopt_cells.models.reduction import ShopView, shop_view
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Opening, Task

_PLAIN = colouring.MODEL


def _view(graph: Colouring) -> ShopView | None:
    return shop_view(graph) if graph.arcs else None


def _shop_bounds(graph: Colouring) -> Bounds:
    view = _view(graph)
    return job_shop.MODEL.bounds(view.shop) if view else {"lower": {}, "upper": {}}


def _all_bounds(graph: Colouring) -> Bounds:
    own, of_shop = _PLAIN.bounds(graph), _shop_bounds(graph)
    return {side: named | of_shop[side] for side, named in own.items()}


def _with_shop_bounds(algorithm: Algorithm) -> Algorithm:
    def opener(task: Task, found: Findings) -> Opening:
        for bound in _shop_bounds(task.problem)["lower"].values():
            found.prove_bound(int(bound))
        return algorithm.opener(task, found)

    return replace(algorithm, opener=opener)


def _open_auto(task: Task, found: Findings) -> Opening:
    """A graph that is a shop gets the shop's search, which knows far more about it."""
    if (view := _view(task.problem)) is None:
        return _PLAIN.algorithms["auto"].opener(task, found)
    start = task.start and view.schedule(colours_in(task.problem, task.start))
    found.reword(view.colouring)
    return job_shop.MODEL.algorithms["auto"].opener(replace(task, problem=view.shop, start=start), found)


MODEL = replace(
    _PLAIN,
    bounds=_all_bounds,
    algorithms={
        name: replace(algorithm, opener=_open_auto) if name == "auto" else _with_shop_bounds(algorithm)
        for name, algorithm in _PLAIN.algorithms.items()
    },
)

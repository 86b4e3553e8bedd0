"""Compiling a search on another thread, since compiling cannot be interrupted but waiting can."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from jaxopt_cells.devices import placement, trust
from jaxopt_cells.search.protocol import Opening, Search
from jaxopt_cells.search.schedules import tabulated
from jaxopt_cells.search.stopping import Budget

_POLL_SECONDS = 0.05
_THREAD_NAME = "jaxopt-cells-launch"


def launched(opening: Opening, budget: Budget, reason_to_stop: Callable[[], str | None]) -> Search | None:
    """The search, unless there is a reason to stop before it is ready."""
    if reason_to_stop():
        return None
    no_clock_to_watch = budget.seconds is None and placement.current().one_of_many
    if no_clock_to_watch:
        return _compiled(opening)
    future = in_the_background(lambda: _compiled(opening))
    if ends_first(future, reason_to_stop):
        return future.result()
    future.add_done_callback(_discard)
    return None


def ends_first(future: Future[Any], must_stop: Callable[[], object]) -> bool:
    """Wait for it, unless there is a reason to stop before it is done."""
    while not wait([future], timeout=_POLL_SECONDS).done:
        if must_stop():
            return False
    return True


def in_the_background(compile_it: Callable[[], Any]) -> Future[Any]:
    return placement.on_a_thread(compile_it, _THREAD_NAME)


def still_compiling() -> list[threading.Thread]:
    """The threads of launches that have not ended, though the loop may have given them up."""
    return [thread for thread in threading.enumerate() if thread.name.startswith(_THREAD_NAME)]


def _compiled(opening: Opening) -> Search | None:
    trust.confirm(placement.current().devices or ())
    search = opening.launch()
    for schedule in search.config.schedules if search else ():
        tabulated(schedule)
    return search


def _discard(future: Future[Search | None]) -> None:
    if future.exception() is None and (search := future.result()):
        search.close()

"""A job on a thread of its own, which the host loop polls and stops."""

from collections.abc import Callable
from concurrent.futures import wait

from jaxopt_cells.devices import placement
from jaxopt_cells.search.protocol import Job

_POLL_SECONDS = 0.02


class Running:
    """The job is made on its thread too, since that may take a while."""

    def __init__(self, make: Callable[[], Job | None]) -> None:
        self._job: Job | None = None
        self._is_stopped = False
        self._future = placement.on_a_thread(lambda: self._run(make))

    def _run(self, make: Callable[[], Job | None]) -> None:
        self._job = make()
        if self._job and not self._is_stopped:
            self._job.run()

    def has_ended(self, patiently: bool = False) -> bool:
        """If it has failed, this raises its error."""
        has_ended = bool(wait([self._future], timeout=_POLL_SECONDS * patiently).done)
        if has_ended:
            self._future.result()
        return has_ended

    def ask_to_stop(self) -> None:
        self._is_stopped = True
        if self._job:
            self._job.stop()

    def stop(self) -> None:
        """A request to stop is lost if a solver has not begun yet, so it is repeated."""
        while not self._future.done():
            self.ask_to_stop()
            wait([self._future], timeout=_POLL_SECONDS)

"""When to stop: the clock, the iteration count and signals."""

import copy
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_caught: ContextVar[threading.Event | None] = ContextVar("caught", default=None)


@contextmanager
def catching_signals(*signals: signal.Signals) -> Iterator[threading.Event]:
    """Turn Ctrl-C and `signals` into an event. Nested uses share the outermost event."""
    if (outer := _caught.get()) is not None:
        yield outer
        return
    event = threading.Event()
    previous = {}
    if threading.current_thread() is threading.main_thread():
        previous = {n: signal.signal(n, lambda *_: event.set()) for n in (signal.SIGINT, *signals)}
    token = _caught.set(event)
    try:
        yield event
    finally:
        _caught.reset(token)
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


class Budget:
    """The limits of one solve, and how much of them is spent."""

    def __init__(
        self,
        seconds: float | None,
        iterations: int | None,
        interrupted: threading.Event,
        checks_to_finish: float = 1,
    ) -> None:
        self.seconds = seconds
        self.iterations = iterations
        self.iterations_done = 0
        self.checks_to_finish = checks_to_finish
        """How many times as long as checking a solution it takes to return one."""
        self.reserve = 0.0
        """Seconds held back for decoding and checking the answer."""
        self.seconds_to_minimise_changes = 0.0
        """Those held back for bringing the answer nearer to an earlier plan."""
        self._interrupted = interrupted
        self._began = time.perf_counter()

    def first_share(self, share: float) -> "Budget":
        """A budget on the same clock, with this share of each limit."""
        part = copy.copy(self)
        part.seconds = self.seconds and self.seconds * share
        part.iterations = self.iterations and int(self.iterations * share)
        return part

    def portion(self, share: float) -> "Budget":
        """A budget of its own, with this share of what is left."""
        return _Portion(self, share)

    @contextmanager
    def compiling(self) -> Iterator[None]:
        yield

    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    def seconds_left(self) -> float:
        held_back = self.reserve + self.seconds_to_minimise_changes
        return float("inf") if self.seconds is None else self.seconds - held_back - self.elapsed()

    def iterations_left(self) -> int | None:
        return None if self.iterations is None else self.iterations - self.iterations_done

    def steps(self, seconds_a_step: float) -> float:
        """How many iterations the whole budget allows. A rough speed is enough to size a search."""
        return self.iterations or (self.seconds or 0) / seconds_a_step

    def share_spent(self) -> float | None:
        """From 0 to 1. An iteration limit wins over the clock, to keep such runs repeatable."""
        if self.iterations is not None:
            return min(1.0, self.iterations_done / max(self.iterations, 1))
        if self.seconds is not None:
            return min(1.0, self.elapsed() / max(self.seconds, 1e-9))
        return None

    def reason_to_stop(self) -> str | None:
        if self._interrupted.is_set():
            return "interrupt"
        if self.iterations is not None and self.iterations_done >= self.iterations:
            return "iterations"
        return "time limit" if self.seconds_left() <= 0 else None


class Patience:
    """For how long several searches would each wait for a compilation. Once it is lost, it stays lost."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    def lasts(self, seconds: float) -> bool:
        if seconds >= self._seconds:
            self._seconds = 0
        return self._seconds > 0


class _Portion(Budget):
    """Its clock stands still while a search compiles, or a small share would be spent on that alone."""

    def __init__(self, whole: Budget, share: float) -> None:
        steps, seconds = whole.iterations_left(), whole.seconds and share * max(whole.seconds_left(), 0)
        super().__init__(seconds, steps and int(share * steps), whole._interrupted, whole.checks_to_finish)
        self._whole, self._share, self._is_compiling = whole, share, False

    @contextmanager
    def compiling(self) -> Iterator[None]:
        self._is_compiling = True
        yield
        self._is_compiling = False
        if self.seconds is not None:
            self._began, self.seconds = time.perf_counter(), self._share * max(self._whole.seconds_left(), 0)

    def seconds_left(self) -> float:
        return self._whole.seconds_left() - self.reserve if self._is_compiling else super().seconds_left()

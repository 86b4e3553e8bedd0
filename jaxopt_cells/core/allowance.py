"""What one solve lets a checker spend on replaying samples."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from cachetools import LRUCache

_SHARE, _LEAST_SECONDS = 0.15, 0.5
_RECENT = 4  # a solve asks again for its answer, its start and the plan for mean times


@dataclass
class Allowance:
    time_limit: float | None
    interrupted: threading.Event
    samples: int | None = None
    """As many as the first check had time for, so that all plans of the solve meet the same luck."""
    evaluations: LRUCache[Any, Any] = field(default_factory=lambda: LRUCache(_RECENT))
    """The latest ones. A plan keeps its value for the rest of the solve."""
    graphs: LRUCache[int, Any] = field(default_factory=lambda: LRUCache(_RECENT))
    """The latest plans as they are replayed, which takes long to work out."""

    @property
    def seconds(self) -> float:
        """For one check."""
        if self.interrupted.is_set():
            return _LEAST_SECONDS
        return float("inf") if self.time_limit is None else max(_SHARE * self.time_limit, _LEAST_SECONDS)


_present: ContextVar[Allowance | None] = ContextVar("allowance", default=None)
allowance = _present.get


@contextmanager
def allowing(time_limit: float | None, interrupted: threading.Event) -> Iterator[None]:
    token = _present.set(Allowance(time_limit, interrupted))
    try:
        yield
    finally:
        _present.reset(token)

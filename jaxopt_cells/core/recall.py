"""Within a block, the last answer to a costly question is kept for when it is asked again."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Answer = TypeVar("Answer")

_last: ContextVar[list[Any] | None] = ContextVar("last", default=None)


@contextmanager
def recalling() -> Iterator[None]:
    """For a caller that solves, checks and simulates one large plan. The answer holds memory meanwhile."""
    token = _last.set([])
    try:
        yield
    finally:
        _last.reset(token)


def recalled(owner: object, question: Callable[[], Any], answer: Callable[[], Answer]) -> Answer:
    """`answer()`, unless the last call had this very `owner` and an equal `question()`."""
    if (last := _last.get()) is None:
        return answer()
    asked = question()
    if not last or last[0] is not owner or last[1] != asked:
        last.clear()
        last += owner, asked, answer()
    return last[2]

"""A cache for kernels, which are told apart by identity."""

import functools
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")


def made_once(make: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """`functools.cache`, but threads that ask at once get one object, and so one compilation."""
    cached: Callable[..., Made] = functools.cache(make)
    lock = threading.RLock()

    @functools.wraps(make)
    def locked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Made:
        with lock:
            return cached(*args, **kwargs)

    return locked

"""A cache for kernels, which are told apart by identity."""

import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import cachetools

Arguments = ParamSpec("Arguments")
Made = TypeVar("Made")


def made_once(make: Callable[Arguments, Made]) -> Callable[Arguments, Made]:
    """`functools.cache`, but threads that ask at once get one object, and so one compilation."""
    return cachetools.cached({}, condition=threading.Condition())(make)

"""Where a search runs: its share of the cores and its devices, which its threads inherit."""

import contextvars
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InputError, unknown
from jaxopt_cells.devices import machine


class Placement(NamedTuple):
    """None stands for all that the machine has."""

    cores: int | None = None
    devices: tuple[Any, ...] | None = None
    batch: Any = None
    """The `Batch` that steps the walks of several problems in one call."""
    one_of_many: bool = False
    """Whether other problems are being solved in this process, all waiting for the one interpreter."""


_current: contextvars.ContextVar[Placement | None] = contextvars.ContextVar("placement", default=None)
_entered: contextvars.ContextVar[ExitStack] = contextvars.ContextVar("entered")


def current() -> Placement:
    return _current.get() or Placement()


def cores() -> int:
    return current().cores or machine.cores()


def devices() -> tuple[Any, ...]:
    return current().devices or tuple(import_module("jax").local_devices())


def backend() -> str:
    return devices()[0].platform


def refuse_unknown_device(name: object) -> None:
    if name not in ("auto", "cpu", "gpu"):
        raise InputError(unknown("device", name, ("auto", "cpu", "gpu")))


def no_gpu() -> InputError:
    return InputError("device: JAX finds no GPU here; it needs the `cuda` extra and a driver")


def devices_named(name: str) -> tuple[Any, ...] | None:
    """None for "auto", which leaves the choice as it is."""
    refuse_unknown_device(name)
    if name == "auto":
        return None
    try:
        return tuple(import_module("jax").local_devices(backend=name))
    except RuntimeError as error:
        raise (no_gpu() if name == "gpu" else InputError(f"device: {error}")) from None


def devices_for(name: str, best: str) -> tuple[Any, ...] | None:
    """`devices_named`, but "auto" keeps work that runs `best` on a CPU off a GPU, unless it is placed."""
    if name == "auto" and best == "cpu" and current().devices is None and backend() != "cpu":
        with suppress(InputError):  # JAX_PLATFORMS may have left the CPU out
            return devices_named("cpu")
    return devices_named(name)


@contextmanager
def placed(**changes: Any) -> Iterator[None]:
    """Change the fields of the placement that are not None, for this block."""
    token = _current.set(current()._replace(**{k: v for k, v in changes.items() if v is not None}))
    try:
        with _on_first_device():
            yield
    finally:
        _current.reset(token)


def _on_first_device() -> ExitStack:
    stack = ExitStack()
    if chosen := current().devices:
        stack.enter_context(import_module("jax").default_device(chosen[0]))
    return stack


def threads(count: int, name: str = "") -> ThreadPoolExecutor:
    """A pool whose threads have the caller's context."""
    context = contextvars.copy_context()

    def inherit() -> None:
        for variable, value in context.items():
            variable.set(value)
        _entered.set(_on_first_device())  # JAX's default device is local to a thread

    return ThreadPoolExecutor(count, name, inherit)


def mesh_for(members: int) -> Any:
    """As many devices as share `members` evenly, on the axis "members". None if that is one."""
    available = devices()
    count = max(n for n in range(1, len(available) + 1) if members % n == 0)
    return import_module("jax").sharding.Mesh(available[:count], ("members",)) if count > 1 else None


def on_every_device(tables: Any, mesh: Any) -> Any:
    """A whole copy on each device of a `mesh_for`, or on the default device if that is None."""
    jax = import_module("jax")
    return jax.device_put(tables, mesh and jax.NamedSharding(mesh, jax.P()))

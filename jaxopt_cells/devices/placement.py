"""Where a search runs: its share of the cores and its devices, which its threads inherit."""

import contextvars
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any, Literal, NamedTuple

from jaxopt_cells.core.errors import InputError, unknown
from jaxopt_cells.devices import machine
from jaxopt_cells.devices.backends import start_backends

Suited = Literal["cpu", "gpu", "both"]
"""Where an algorithm runs best. With "both" its walks are on the CPU, and another search is on each GPU."""


class Placement(NamedTuple):
    """None stands for all that the machine has."""

    cores: int | None = None
    devices: tuple[Any, ...] | None = None
    accelerators: tuple[Any, ...] = ()
    """The devices of the searches that run beside the walks."""
    one_of_many: bool = False
    """Whether other problems are being solved in this process, all waiting for the one interpreter."""


_current: contextvars.ContextVar[Placement | None] = contextvars.ContextVar("placement", default=None)
_entered: contextvars.ContextVar[ExitStack] = contextvars.ContextVar("entered")


def current() -> Placement:
    return _current.get() or Placement()


def cores() -> int:
    return current().cores or machine.cores()


def devices() -> tuple[Any, ...]:
    return current().devices or _local(None)


def _local(platform: str | None) -> tuple[Any, ...]:
    start_backends()
    return tuple(import_module("jax").local_devices(backend=platform))


def batch_devices() -> tuple[Any, ...]:
    """Those of a batch of walks."""
    return current().accelerators or devices()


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
        return _local(name)
    except RuntimeError as error:
        raise (no_gpu() if name == "gpu" else InputError(f"device: {error}")) from None


def cpus() -> tuple[Any, ...] | None:
    """None if JAX_PLATFORMS leaves them out."""
    with suppress(InputError):
        return devices_named("cpu")
    return None


def placement_for(name: str, best: Suited) -> dict[str, Any]:
    """The arguments of `placed` for the device of this `name`, and work that runs `best` there.

    "auto" leaves alone what is placed already.
    """
    if name == "auto" and current().devices is not None:
        return {} if best == "both" else {"accelerators": ()}
    named = devices_named(name)
    is_for_the_cpu = best == "both" or (best == "cpu" and name == "auto")
    if is_for_the_cpu and (offered := named or devices())[0].platform != "cpu" and cpus():
        return {"devices": cpus(), "accelerators": offered if best == "both" else ()}
    return {"devices": named}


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


def on_a_thread(work: Callable[[], Any], name: str = "") -> Future[Any]:
    """Begin the work on a new thread, which has the caller's context and ends with it."""
    thread = threads(1, name)
    future = thread.submit(work)
    thread.shutdown(wait=False)
    return future


def mesh_for(members: int) -> Any:
    """As many devices as share `members` evenly, on the axis "members". None if that is one."""
    available = devices()
    count = max(n for n in range(1, len(available) + 1) if members % n == 0)
    return import_module("jax").sharding.Mesh(available[:count], ("members",)) if count > 1 else None


def on_every_device(tables: Any, mesh: Any) -> Any:
    """A whole copy on each device of a `mesh_for`, or on the default device if that is None."""
    jax = import_module("jax")
    return jax.device_put(tables, mesh and jax.NamedSharding(mesh, jax.P()))

"""Compiled kernels that outlive the process, and are found again without being traced.

JAX's own cache knows a kernel by its traced code, and tracing the shop's kernels takes longer than a short
search may. The shelf knows one by its name, its shapes and the kernels' source. It lies inside JAX's cache,
is trusted as that is, and is used only with that, on a lone CPU device. A shelf that fails only costs time.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import secrets
import tempfile
from collections.abc import Callable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from jaxopt_cells.devices.caching import made_once
from jaxopt_cells.devices.machine import versions

_DIGEST = hashlib.sha256().digest_size


def _processor() -> str:
    """Hosts that share a home folder may differ in their instructions."""
    with contextlib.suppress(OSError):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        return str(sorted({line for line in lines if line.startswith(("flags", "Features", "model name"))}))
    return platform.node()


@functools.cache
def _surroundings() -> str:
    sources = sorted(Path(str(resources.files("jaxopt_kernels"))).rglob("*.py"))
    code = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return repr((code, versions(), _processor(), os.environ.get("XLA_FLAGS")))


@made_once
def _under_a_new_name(jitted: Any) -> Any:
    def kernel(*arguments: Any) -> Any:
        return jitted(*arguments)

    kernel.__name__ = f"kernel_{secrets.token_hex(8)}"
    return jax.jit(kernel)


class Shelf:
    """The place for one thing. Without a `name` there is none, and everything is made anew."""

    def __init__(self, name: str | None, arguments: Any = ()) -> None:
        settings, self._path = jax.config.values, None
        folder = settings["jax_enable_compilation_cache"] and settings["jax_compilation_cache_dir"]
        if name and folder and os.path.isdir(folder) and [own.platform for own in jax.devices()] == ["cpu"]:
            shapes = [(leaf.shape, str(leaf.dtype)) for leaf in jax.tree.leaves(arguments)]
            key = repr((name, shapes, settings["jax_enable_x64"], _surroundings()))
            self._path = Path(folder, "shelf", hashlib.sha256(key.encode()).hexdigest())

    @property
    def is_stocked(self) -> bool:
        return self._path is not None and self._path.exists()

    def fit_for_it(self, jitted: Any) -> Any:
        """The same function, unknown to JAX's cache: XLA cannot store again what it has loaded from there."""
        return jitted if self._path is None else _under_a_new_name(jitted)

    def value(self, make: Callable[[], Any]) -> Any:
        return self._fetched(make, lambda value: value, lambda value: value)

    def kernels(self, make: Callable[[], Sequence[Any]], try_out: Callable[..., Any]) -> Sequence[Any]:
        """`make` compiles functions that are `fit_for_it`. `try_out` runs the loaded ones for no steps."""

        def unpack(packed: Any) -> list[Any]:
            loaded = [deserialize_and_load(*own) for own in packed]
            jax.block_until_ready(try_out(*loaded))
            return loaded

        return self._fetched(make, lambda kernels: list(map(serialize, kernels)), unpack)

    def _fetched(
        self, make: Callable[[], Any], pack: Callable[[Any], Any], unpack: Callable[[Any], Any]
    ) -> Any:
        if self._path is None:
            return make()
        with contextlib.suppress(Exception):
            data = self._path.read_bytes()
            if hashlib.sha256(data[_DIGEST:]).digest() == data[:_DIGEST]:  # damaged code must never run
                return unpack(pickle.loads(data[_DIGEST:]))
        made = make()
        with contextlib.suppress(Exception):
            data = pickle.dumps(pack(made))
            self._path.parent.mkdir(mode=0o700, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=self._path.parent, delete=False) as draft:
                draft.write(hashlib.sha256(data).digest() + data)
            os.replace(draft.name, self._path)
        return made

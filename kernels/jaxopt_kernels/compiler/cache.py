"""Compiled code that outlives the process. It lies in JAX's compilation cache, and is trusted as that is."""

import contextlib
import functools
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import jax
import llvmlite

from jaxopt_kernels.compiler.targets import processor

Made = TypeVar("Made")

FOLDER = "loops"
_DIGEST = hashlib.sha256().digest_size


@functools.cache
def _surroundings() -> str:
    """Hosts that share a home folder may differ in their instructions."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    code = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return repr((code, jax.__version__, llvmlite.__version__, processor()))


def cached(key: str, make: Callable[[], Made]) -> Made:
    """What `make` gave for this key with the same kernels and versions.

    A cache that fails only costs time.
    """
    settings = jax.config.values
    folder = settings["jax_enable_compilation_cache"] and settings["jax_compilation_cache_dir"]
    if not folder or "://" in folder:
        return make()
    path = Path(folder, FOLDER, hashlib.sha256((key + _surroundings()).encode()).hexdigest())
    with contextlib.suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[_DIGEST:]).digest() == data[:_DIGEST]:  # damaged code must never run
            return pickle.loads(data[_DIGEST:])
    made = make()
    data = pickle.dumps(made)
    with contextlib.suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as draft:
            draft.write(hashlib.sha256(data).digest() + data)
        os.replace(draft.name, path)
    return made

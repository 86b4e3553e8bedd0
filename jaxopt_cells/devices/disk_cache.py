"""JAX's compilation cache on disk, for the processes that are ours: the command and the workers.

The settings are global, and a library leaves those alone.
"""

import contextlib
import glob
import os
import re
import warnings
import zlib
from pathlib import Path
from typing import Any

import platformdirs

_MOST_BYTES = 2**30
_UNREADABLE = re.compile(r"Error reading persistent compilation cache entry for '([^']+)'")


def use_compilation_cache() -> None:
    """Point JAX, before it is imported, at a cache of our own unless the user has set one."""
    if given := os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        prune(Path(given, "loops"), _MOST_BYTES)  # the rest of that folder is the user's
        _mend_when_warned(Path(given))
    if given is not None:
        return
    with contextlib.suppress(OSError, RuntimeError):
        folder = platformdirs.user_cache_path("jaxopt-cells", appauthor=False)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
            os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
            prune(folder, _MOST_BYTES)
            _mend_when_warned(folder)


def prune(folder: Path, most_bytes: int) -> None:
    """Delete the entries that were used longest ago, until the rest fit.

    JAX's own bound would lock the folder for every read, and fails on entries from before it was set.
    """
    entries = []
    for path in [*folder.glob("*"), *folder.glob("loops/*")]:
        with contextlib.suppress(OSError):
            if path.is_file():
                facts = path.stat()
                entries.append((max(facts.st_atime, facts.st_mtime), facts.st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        if (most_bytes := most_bytes - size) < 0:
            with contextlib.suppress(OSError):
                path.unlink()


def _mend_when_warned(folder: Path) -> None:
    """JAX warns of a damaged entry and compiles anew, but stores the result only if the entry is gone."""
    show = warnings.showwarning

    def mend_or_show(message: Warning | str, *rest: Any, **more: Any) -> None:
        found = _UNREADABLE.match(str(message))
        if not (found and _drop_damaged(folder, found[1])):
            show(message, *rest, **more)

    warnings.showwarning = mend_or_show


def _drop_damaged(folder: Path, kernel: str) -> bool:
    """The warning names only the kernel. Its entries in another compression than zlib all go."""
    dropped = False
    for path in folder.glob(f"{glob.escape(kernel)}-*cache"):
        with contextlib.suppress(OSError):
            try:
                zlib.decompress(path.read_bytes())
            except zlib.error:
                path.unlink()
                dropped = True
    return dropped

"""A batch optimizer for planning factories.

The names in `__init__.pyi` are the public interface. They load on first use, which keeps
`jaxopt-cells --help` quick.
"""

from importlib import import_module
from typing import Any

import lazy_loader

_loaded, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("jaxopt-cells")
    if name in __all__ and name not in ("fuzzy", "operators"):
        # A problem is made before it is solved, so this keeps the import out of the time limit.
        if name not in ("sweep", "tune"):  # their workers do the solving
            import_module("jax")
        import_module(f"{__name__}.api")  # it supplies the display of problems
    return _loaded(name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

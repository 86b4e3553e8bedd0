"""A batch optimizer for planning factories.

The names in `__all__` are the public interface. They load on first use, which keeps
`jaxopt-cells --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxopt_cells import fuzzy, operators
    from jaxopt_cells.agv_shop.problem import AgvShop
    from jaxopt_cells.api import batched_objective, bounds, check, generate, solve
    from jaxopt_cells.cell_formation.problem import CellFormation
    from jaxopt_cells.colouring.problem import Colouring
    from jaxopt_cells.errors import InputError, InvalidSolution
    from jaxopt_cells.flow_shop.problem import FlowShop
    from jaxopt_cells.io.problems import read, write
    from jaxopt_cells.job_shop.problem import JobShop
    from jaxopt_cells.layout.problem import Layout
    from jaxopt_cells.many import solve_many
    from jaxopt_cells.monte_carlo.simulate import simulate
    from jaxopt_cells.reduction import to_colouring, to_job_shop
    from jaxopt_cells.result import Result
    from jaxopt_cells.studies.sweep import sweep
    from jaxopt_cells.studies.tune import tune
    from jaxopt_cells.tables.frames import from_frames

    __version__: str

__all__ = [
    "AgvShop",
    "CellFormation",
    "Colouring",
    "FlowShop",
    "InputError",
    "InvalidSolution",
    "JobShop",
    "Layout",
    "Result",
    "batched_objective",
    "bounds",
    "check",
    "from_frames",
    "fuzzy",
    "generate",
    "operators",
    "read",
    "simulate",
    "solve",
    "solve_many",
    "sweep",
    "to_colouring",
    "to_job_shop",
    "tune",
    "write",
]

_MODULES = ("fuzzy", "operators")
_HOMES = {
    "AgvShop": "agv_shop.problem",
    "CellFormation": "cell_formation.problem",
    "Colouring": "colouring.problem",
    "FlowShop": "flow_shop.problem",
    "InputError": "errors",
    "InvalidSolution": "errors",
    "JobShop": "job_shop.problem",
    "Layout": "layout.problem",
    "Result": "result",
    "from_frames": "tables.frames",
    "read": "io.problems",
    "simulate": "monte_carlo.simulate",
    "solve_many": "many",
    "sweep": "studies.sweep",
    "to_colouring": "reduction",
    "to_job_shop": "reduction",
    "tune": "studies.tune",
    "write": "io.problems",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("jaxopt-cells")
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in __all__:
        # A problem is made before it is solved, so this keeps the import out of the time limit.
        if name not in ("sweep", "tune"):  # their workers do the solving
            import_module("jax")
        return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api')}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

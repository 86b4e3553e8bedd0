"""A batch optimizer for planning factories.

The names in `__all__` are the public interface. They load on first use, which keeps
`jaxopt-cells --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxopt_cells import fuzzy, operators
    from jaxopt_cells.api.checking import check
    from jaxopt_cells.api.frames import from_frames
    from jaxopt_cells.api.many import solve_many
    from jaxopt_cells.api.problem_files import read, write
    from jaxopt_cells.api.problems import batched_objective, bounds, generate
    from jaxopt_cells.api.result import Result
    from jaxopt_cells.api.simulation import simulate
    from jaxopt_cells.api.solving import solve
    from jaxopt_cells.core.errors import InputError, InvalidSolution
    from jaxopt_cells.designer.stages import design
    from jaxopt_cells.models.agv_shop.problem import AgvShop
    from jaxopt_cells.models.cell_formation.problem import CellFormation
    from jaxopt_cells.models.colouring.problem import Colouring
    from jaxopt_cells.models.flow_shop.problem import FlowShop
    from jaxopt_cells.models.job_shop.problem import JobShop
    from jaxopt_cells.models.layout.problem import Layout
    from jaxopt_cells.models.plant.problem import Plant
    from jaxopt_cells.models.reduction import to_colouring, to_job_shop
    from jaxopt_cells.models.shop.problem import Shop
    from jaxopt_cells.studies.sweep import sweep
    from jaxopt_cells.studies.tune import tune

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
    "Plant",
    "Result",
    "Shop",
    "batched_objective",
    "bounds",
    "check",
    "design",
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
    "AgvShop": "models.agv_shop.problem",
    "CellFormation": "models.cell_formation.problem",
    "Colouring": "models.colouring.problem",
    "FlowShop": "models.flow_shop.problem",
    "InputError": "core.errors",
    "InvalidSolution": "core.errors",
    "JobShop": "models.job_shop.problem",
    "Layout": "models.layout.problem",
    "Plant": "models.plant.problem",
    "Result": "api.result",
    "Shop": "models.shop.problem",
    "batched_objective": "api.problems",
    "bounds": "api.problems",
    "check": "api.checking",
    "design": "designer.stages",
    "from_frames": "api.frames",
    "generate": "api.problems",
    "read": "api.problem_files",
    "simulate": "api.simulation",
    "solve": "api.solving",
    "solve_many": "api.many",
    "sweep": "studies.sweep",
    "to_colouring": "models.reduction",
    "to_job_shop": "models.reduction",
    "tune": "studies.tune",
    "write": "api.problem_files",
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
        import_module(f"{__name__}.api")  # it supplies the display of problems
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

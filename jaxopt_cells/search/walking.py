"""What every search that runs walks within a population has in common."""

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import NDArray
from pydantic import Field

from jaxopt_cells.core.schema import Record, Whole
from jaxopt_cells.search.protocol import Search


class WalkSettings(Record):
    walks: Whole | None = Field(
        None, ge=1, le=65_536, description="local searches at once: one a core, or 1,024 on a GPU"
    )
    vmap: bool | None = Field(
        None, description="run the walks as one batch: on a GPU, or above eight walks a core"
    )
    population: Whole | None = Field(None, ge=2, le=1000, description="elite plans kept: by the budget")
    walk_length: Whole | None = Field(
        None, ge=1, le=10**9, description="iterations before a walk starts from a new child: by the size"
    )


class Walking(Search):
    """An iteration is one step of every walk."""

    walks: Any = None

    def launch(
        self, begin: Callable[..., Any], advance: Callable[..., Any], problem: Any, starts: Sequence[NDArray]
    ) -> None:
        """Compile, and have the walks begin at `starts`. Call this from `prepare`, with full settings."""
        from jaxopt_cells.search.walks import Walks

        walks = Walks(begin, advance, problem, self.settings.walks, self.settings.vmap)
        walks.compile(starts)
        walks.restart(starts)
        self.walks, self.device = walks, walks.device

    def walk(self, iterations: int) -> None:
        self.walks.advance(iterations)
        self.evaluations = self.walks.steps

    def close(self) -> None:
        if self.walks is not None:
            self.walks.close()

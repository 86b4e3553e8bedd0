"""The settings that algorithms of several models share. They can be read without importing JAX."""

from typing import Any

from pydantic import Field

from jaxopt_cells.core.limits import refuse_unfitting
from jaxopt_cells.core.schema import Record, Whole

_USUAL_SHARES = 100_000
_MOST_SHARES = 3 * 10**7


class WalkSettings(Record):
    walks: Whole | None = Field(
        None, ge=1, le=65_536, description="local searches at once: one a core, or 4,096 in a batch on a GPU"
    )
    vmap: bool | None = Field(None, description="run the walks as one batch, on the GPU if there is one")
    population: Whole | None = Field(None, ge=2, le=1000, description="elite plans kept: by the budget")
    walk_length: Whole | None = Field(
        None, ge=1, le=10**9, description="iterations before a walk starts from a new child: by the size"
    )


class RelaxationSettings(Record):
    population: Whole | None = Field(
        None, ge=1, le=10**6, description="relaxations at once: up to 64, by the size"
    )
    steps: Whole = Field(400, ge=1, le=10**9, description="the length of a run")


class ExactSettings(Record):
    workers: Whole | None = Field(
        None, ge=1, le=1024, description="CP-SAT's threads: one a core, or 1 under an iteration limit"
    )


def with_relaxations(settings: Any, shares: int) -> Any:
    """The settings with their `population` filled in, for relaxations of this many numbers each."""
    members = settings.population or min(max(_USUAL_SHARES // shares, 1), 64)
    refuse_unfitting("population", members, max(_MOST_SHARES // shares, 1))
    return settings.model_copy(update={"population": members})

"""What `simulate` asks of a model, and what the model gives back."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from jaxopt_cells.core.limits import MAX_CV
from jaxopt_cells.core.schema import Amount, Finite, Record, Whole

USUAL_CV = 0.1
USUAL_QUANTILES = 0.05, 0.5, 0.95
SHARES = np.arange(1, 200) / 200
Share = Annotated[Finite, Field(gt=0, lt=1)]


class Request(Record):
    samples: Whole = Field(ge=1, le=10**10)
    cv: Amount | None = Field(default=None, le=MAX_CV)
    deadline: Finite | None = None
    seed: Whole = Field(ge=0)
    quantiles: tuple[Share, ...] = Field(default=USUAL_QUANTILES, min_length=1)
    draws: bool = False

    @property
    def shares(self) -> NDArray:
        """Those of the picture, and then those that were asked for."""
        return np.append(SHARES, self.quantiles)

    @property
    def variation(self) -> float:
        return USUAL_CV if self.cv is None else self.cv

    @property
    def sigma(self) -> np.float32:
        """The deviation of the logarithm of a time."""
        return np.float32(math.sqrt(math.log1p(self.variation**2)))


class Estimate(NamedTuple):
    mean: float | None
    standard_error: float | None
    curve: NDArray
    """The quantile at each of the request's `shares`."""
    probability: float | None
    details: Mapping[str, Any] = {}
    varies_times: bool = True
    measure: str = "probability"
    makespan: "Estimate | None" = None
    """Of a schedule whose objective is no time. A deadline holds for this."""
    notes: Sequence[str] = ()
    cv: float | None = None
    """If the problem has a say in it."""
    is_exact: bool = False
    """Whether it took no samples."""
    draws: NDArray | None = None
    """The first of the values, or all if they were asked for."""

    def quantiles(self, request: Request) -> dict[str, float]:
        return dict(zip(map(str, request.quantiles), map(float, self.curve[len(SHARES) :]), strict=True))

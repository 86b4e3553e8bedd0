"""The number type of a batched objective, which runs under the user's own JAX settings."""

import warnings
from typing import Any

import jax
import numpy as np


def widest_type(highest: int | None) -> Any:
    """For whole values up to `highest`, or for fractional ones if that is None."""
    whole, real = (jax.dtypes.canonicalize_dtype(dtype) for dtype in (np.int64, np.float64))
    if highest is not None and highest > np.iinfo(whole).max:
        message = f"the values may overflow {whole}, so the batched objective is rounded to {real}"
        warnings.warn(message + "; jax_enable_x64 gives wider types", stacklevel=2)
        return real
    return real if highest is None else whole

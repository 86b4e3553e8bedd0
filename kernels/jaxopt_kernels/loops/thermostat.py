"""The temperature of a scalar walk of annealing."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

BLOCK = 256
"""Proposals between two corrections of a thermostat."""
_STEERING = 0.02  # the share by which a block may change the temperature, for each unit of error


def allowance(temperature: Array, random: Array) -> Array:
    """The rise below which a move is accepted, for 32 random bits."""
    # The bits of a float, read as an integer, are nearly its logarithm.
    bits = ((random & 0xFFFF) + 1).astype(jnp.float32).view(jnp.int32)
    return temperature * (((127 + 16) << 23) - bits).astype(jnp.float32) * (0.693 / 2**23)


class Thermostat(NamedTuple):
    """Steers the temperature so that uphill moves are taken at a set rate, which falls along a walk.

    That needs no knowledge of the costs' scale.
    """

    temperature: Array
    rate: Array  # uphill moves wanted in this block
    decay: Array  # by which that falls after each block
    climbs: Array  # uphill moves taken in this block

    @classmethod
    def of(cls, settings: Array) -> "Thermostat":
        """From the first three fields, as a float32 vector."""
        return cls(settings[0], settings[1], settings[2], jnp.float32(0))

    def allowance(self, random: Array) -> Array:
        return allowance(self.temperature, random)

    def after(self, steps: Array, climbed: Array) -> "Thermostat":
        """Call this after each accepted move, and whenever `steps` is a multiple of `BLOCK`."""
        ends, climbs = steps % BLOCK == 0, self.climbs + climbed
        error = jnp.clip((self.rate - climbs) / (self.rate + 2), -5, 5)
        steered = jnp.clip(self.temperature * (1 + _STEERING * error), 1e-30, 1e30)
        rate = jnp.where(ends, jnp.maximum(self.rate - self.decay, 0), self.rate)
        return Thermostat(
            jnp.where(ends, steered, self.temperature), rate, self.decay, jnp.where(ends, 0, climbs)
        )


class Cooling(NamedTuple):
    """A temperature that falls in a line, for costs whose scale is known."""

    first: Array
    fall: Array  # in each step

    @classmethod
    def of(cls, settings: Array) -> "Cooling":
        """From the vector of a `Thermostat`. The temperature is its own times its rate for each step."""
        return cls(settings[0] * settings[1] / BLOCK, settings[0] * settings[2] / BLOCK**2)

    def allowance(self, steps: Array, random: Array) -> Array:
        return allowance(jnp.maximum(self.first - self.fall * steps.astype(jnp.float32), 0), random)


def end_of_block(steps: Array, stop: Array) -> Array:
    """The step at which a walk must next call `Thermostat.after`, or `stop` if that comes first."""
    return jnp.minimum(stop, (steps | (BLOCK - 1)) + 1)

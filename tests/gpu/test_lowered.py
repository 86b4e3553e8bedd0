"""No kernel that is meant for a GPU makes it wait for the host. The lowered code shows that without one."""

import jax
import jax.numpy as jnp
import pytest
from jax import lax

from experiments.gpu import catalogue
from experiments.gpu.programs import Counts, counted, waiting_places


def waits_in(function, *arguments):
    return waiting_places(catalogue.Kernel(function, arguments).lowered(lowering_platforms=("cuda",)))


# Each model with all its features. `experiments.gpu.a100` compiles the others too.
FULLEST = ("layout, 30", "colouring, arcs", "cells, 22", "flow shop, by", "job shop, as", "vehicles", "shop,")


@pytest.mark.parametrize("name", [name for name in catalogue.PROBLEMS if name.startswith(FULLEST)])
def test_every_loop_has_a_known_length(name):
    for kind, kernel in catalogue.kernels_for(catalogue.generated(name)):
        lowered = kernel.lowered(lowering_platforms=("cuda",))
        assert waiting_places(lowered) == [], kind


def test_so_has_every_loop_of_the_wide_beam():
    _, kernel = next(catalogue.kernels_for(catalogue.generated("flow shop, 50 x 20")))
    assert waiting_places(kernel.lowered(lowering_platforms=("cuda",))) == []


@pytest.mark.parametrize(
    "function",
    [
        lambda n: lax.fori_loop(0, n, lambda i, x: x + i, 0),
        lambda n: lax.fori_loop(n, 9, lambda i, x: x + i, 0),
        lambda n: lax.while_loop(lambda i: i < 9, lambda i: i + n, 0),
        lambda n: lax.scan(
            lambda x, _: (lax.while_loop(lambda y: y % 7 > 0, jnp.square, x), None), n, length=3
        ),
        lambda n: lax.cond(n > 0, jnp.negative, jnp.square, n),
        lambda n: jax.jit(lambda n: lax.fori_loop(0, n, lambda i, x: x + i, 0))(n),
    ],
)
def test_each_kind_of_wait_is_found(function):
    assert len(waits_in(function, jnp.int32(3))) == 1


COMPILED = """
%inner (a: s32[]) -> s32[] {
  %a = s32[] parameter(0)
  ROOT %b = s32[] fusion(%a), kind=kLoop, calls=%unused
}

%outer (c: s32[]) -> s32[] {
  %c = s32[] parameter(0)
  %d = (f32[2]{0}, s32[2]{0}) custom-call(%c), custom_call_target="product"
  ROOT %e = s32[] while(%c), condition=%unused, body=%inner
}

ENTRY %main (f: s32[]) -> s32[] {
  %f = s32[] parameter(0)
  %g = s32[] copy(%f)
  ROOT %h = s32[] while(%g), condition=%unused, body=%outer, backend_config={"known_trip_count":{"n":"7"}}
}
"""


def test_launches_and_waits_are_counted_through_loops():
    assert counted(COMPILED) == Counts(launches=1 + 7 * 2, waits=7)

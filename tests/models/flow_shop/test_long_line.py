"""The beam for many machines, against a plain Python guide and brute force."""

import numpy as np
import pytest

import jaxopt_cells as jc
from jaxopt_cells.models.flow_shop.auto.levels import Level
from jaxopt_cells.models.flow_shop.auto.long_line import LongLineBeams, Style
from jaxopt_cells.models.flow_shop.auto.tuning import LONG_LINE
from tests.models.test_sizes import best_permutation, line, random_times

TIMES, STYLE = np.array(random_times(7, 5)), Style(*LONG_LINE.usual)


def side_of(rows):
    """When each machine is free after these parts, and its work."""
    ends = np.zeros(TIMES.shape[1] + 1)
    for row in rows:
        for machine, time in enumerate(row, 1):
            ends[machine] = max(ends[machine], ends[machine - 1]) + time
    return ends[1:], np.sum(rows, 0)


def state_of(front, back):
    """The ends and the work, each by side."""
    return np.array([side_of(TIMES[front]), side_of(TIMES[back, ::-1])]).swapaxes(0, 1)


@pytest.mark.parametrize(("front", "back"), [([3, 0], [5, 1]), ([3, 0], [5])])
def test_a_guide_is_the_bound_with_the_prices_of_idle_time_and_of_small_buffers(front, back):
    beams, depth, parts = LongLineBeams(TIMES, 1e6), len(front + back), np.arange(7)
    level = Level(
        depth,
        *state_of(front, back)[..., None].astype(np.float32),
        parts,
        np.isin(parts, front + back)[:, None],
    )
    idle_prices, full, price = beams._prices(depth, STYLE)
    for part, guide in zip(parts, beams._score(level, np.inf, STYLE)[0][0, :, 0], strict=True):
        ends, work = state_of(front, [*back, part]) if depth % 2 else state_of([*front, part], back)
        idle, lacking = ends - work, np.maximum(full - np.diff(ends), 0)
        expected = (
            max(TIMES.sum(0) + idle[0] + idle[1, ::-1])
            + (idle @ idle_prices).sum()
            + price * (lacking**2).sum()
        )
        assert guide == (np.inf if part in front + back else pytest.approx(expected, rel=1e-5))


@pytest.mark.parametrize("tiles", [1, 40])
def test_a_beam_knows_its_makespan_and_is_exact_if_it_drops_nothing(tiles):
    search = LongLineBeams(TIMES, 1e6).search(tiles, np.inf, STYLE)
    with pytest.raises(StopIteration) as end:
        [next(search) for _ in range(8)]
    makespan, sequence, exhaustive = end.value.value
    assert (sorted(sequence), side_of(TIMES[sequence])[0][-1]) == (list(range(7)), makespan)
    assert exhaustive == (tiles == 40)
    assert makespan == best_permutation(TIMES.tolist()) or not exhaustive


@pytest.mark.slow
@pytest.mark.parametrize(("parts", "machines"), [(8, 5), (9, 5), (8, 6)])
def test_both_sides_of_a_long_line_reach_the_optimum(parts, machines, retune):
    retune(LONG_LINE, fewest_parts=parts, fewest_machines=machines)
    times = random_times(8, 5)
    assert jc.solve(line(times), iterations=30_000).objective == best_permutation(times)

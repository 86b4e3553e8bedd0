"""A criterion under random times, estimated from samples that no search has seen."""

import hashlib
import math
import timeit
from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile
from statistics import median

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.devices import placement
from jaxopt_cells.models.shop.check.graph import Step
from jaxopt_cells.models.shop.check.prospects import Finishes, Prospects
from jaxopt_cells.models.shop.check.replay import Replay
from jaxopt_cells.models.shop.check.working_hours import ROUNDING
from jaxopt_cells.models.shop.spread import CERTAIN_ZERO, drawn
from jaxopt_cells.models.uncertain.criterion import Criterion

SAMPLES = 10_000
_IN_THE_TAIL = 50
"""For a chance value there are enough samples for this many to lie beyond it."""
_MOST_SAMPLES = 500_000
FEWEST_SAMPLES = 200
_STEPS_AHEAD = 32
_FEWEST_BEYOND = 20
"""With fewer samples beyond a chance value, it is extrapolated."""


def sample_count(criterion: Criterion) -> int:
    tail = min(criterion.confidence or 0.5, 1 - (criterion.confidence or 0.5))
    return int(np.clip(round(_IN_THE_TAIL / tail), SAMPLES, _MOST_SAMPLES))


def seconds_to_draw() -> float:
    """For one operation and one sample, on this machine."""
    random = np.random.default_rng(0)

    def draw() -> NDArray:
        return drawn(CERTAIN_ZERO, random.standard_normal(SAMPLES, np.float32), random)

    times = timeit.repeat(draw, number=1, repeat=5)
    return median(times) / SAMPLES


def _durations(step: Step, chunk: int, count: int, random: np.random.Generator) -> NDArray:
    """The generator's state is the operation's own, so all plans of one shop meet the same luck."""
    if not (step.spread.sigma or step.spread.failure_rate):
        return np.full(count, step.spread.mean)
    digest = hashlib.sha256(ascii((step.identity, chunk)).encode()).digest()
    words = {"state": np.frombuffer(digest, "<u8")}
    random.bit_generator.state = {"bit_generator": "SFC64", "state": words, "has_uint32": 0, "uinteger": 0}
    return drawn(step.spread, random.standard_normal(count, np.float32), random)


def _drawn_ahead(steps: Sequence[Step], chunk: int, count: int) -> Iterator[NDArray]:
    """Drawing takes as long as timing, so another thread does it."""
    random = np.random.Generator(np.random.SFC64(0))

    def batch(first: int) -> list[NDArray]:
        return [_durations(step, chunk, count, random) for step in steps[first : first + _STEPS_AHEAD]]

    with placement.threads(1) as helper:
        coming = helper.submit(batch, 0)
        for first in range(0, len(steps), _STEPS_AHEAD):
            ready, coming = coming, helper.submit(batch, first + _STEPS_AHEAD)
            yield from ready.result()


def chunk_width(replay: Replay) -> int:
    return min(replay.widest, SAMPLES)


def sampled(
    replay: Replay, samples: int, confidence: float | None, goes_on: Callable[[int], bool] = lambda done: True
) -> tuple[NDArray, Prospects]:
    """The objective in each sample, and the jobs' prospects. It may stop after any chunk of samples."""
    width, tally = chunk_width(replay), Finishes([job.deadline for job in replay.graph.jobs])

    def chunk(first: int) -> NDArray:
        count = min(width, samples - first)
        finishes = replay.finishes(_drawn_ahead(replay.graph.steps, first, count), count)
        late = replay.tardiness(finishes)
        tally.add(finishes, late > 0)
        return replay.objectives(finishes, late)

    firsts = takewhile(lambda first: not first or goes_on(first), range(0, samples, width))
    return np.concatenate(list(map(chunk, firsts))), tally.prospects(confidence)


def _extrapolated(ranked: NDArray, tail: float) -> tuple[float, float]:
    """The value that this share of the samples exceeds, from an exponential tail through the greatest ones.

    The error is that of the fit, and a tenth of the reach for each tenfold step, as the true tail may bend.
    """
    count = min(2 * _IN_THE_TAIL, len(ranked) // 5)
    threshold, steps = ranked[-count - 1], math.log(count / (tail * len(ranked)))
    scale = float(ranked[-count:].mean() - threshold)
    return threshold + scale * steps, scale * math.hypot(math.sqrt((1 + steps**2) / count), steps**2 / 23)


def estimate(criterion: Criterion, values: NDArray) -> tuple[float, float]:
    """The criterion's value and its standard error."""
    count, varies = len(values), bool(np.ptp(values) > ROUNDING * values.max())
    if criterion.confidence is not None:
        share, ranked = criterion.confidence, np.sort(values)
        if count * (1 - share) < _FEWEST_BEYOND and share > 0.5:
            return _extrapolated(ranked, 1 - share)
        if count * share < _FEWEST_BEYOND and count < sample_count(criterion):
            value, error = _extrapolated(-ranked[::-1], share)
            return max(-value, 0), error
        # The count of samples below the true value is binomial, so two of its deviations give an interval.
        places = count * share + 2 * math.sqrt(count * share * (1 - share)) * np.array([-1, 0, 1])
        low, value, high = ranked[np.clip(np.ceil(places - 1e-6).astype(int) - 1, 0, count - 1)]
        return value, (high - low) / 4
    if criterion.budget is not None:
        within = int((values <= criterion.budget * (1 + ROUNDING)).sum())
        wary = (within + 2) / (count + 4)  # Agresti and Coull's, which is not 0 if all samples agree
        return within / count, varies * math.sqrt(wary * (1 - wary) / count)
    return float(values.mean()), varies * float(values.std(ddof=1)) / math.sqrt(count)

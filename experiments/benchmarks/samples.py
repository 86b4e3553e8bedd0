"""Scoring members on samples, beside a Numba loop on all cores that has the same tables and vector rows."""

from functools import partial
from typing import Any

import jax
import numba
import numpy as np

import jaxopt_cells as jc
from experiments.benchmarks.sets import Target
from experiments.benchmarks.timing import median_seconds
from jaxopt_cells.devices import placement
from jaxopt_cells.models.shop.data import ShopData
from jaxopt_cells.models.shop.engines.dispatch import first_timetable
from jaxopt_cells.models.shop.engines.robust.sample_tables import SampleTables
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import Task
from jaxopt_kernels.shop.arrays import Features
from jaxopt_kernels.shop.sampled import LANES

_MEMBERS = 32
_PLAIN = {"units": 1, "families": 1, "workers": 0, "shifts": False}
_SHOPS: dict[str, dict[str, Any]] = {
    "no shifts or workers, about 100 operations": {"jobs": 10, "operations": 10, **_PLAIN},
    "no shifts or workers, about 400 operations": {"jobs": 20, "operations": 20, "machines": 20, **_PLAIN},
    "all rules, about 250 operations": {"jobs": 50},
}


_compiled: Any = partial(numba.njit, _nrt=False)
"""Counting references to rows would take most of the time."""


@_compiled(inline="always")
def _done(tables: Any, calendar: int, ready: int, time: int, fit_row: int) -> int:
    if time == 0:
        return ready
    window = tables.by_time[calendar * tables.buckets + min(ready >> tables.shift, tables.buckets - 1)]
    while tables.closes[window] <= ready:
        window += 1
    start = max(tables.opens[window], ready)
    if start + time <= tables.closes[window]:
        return start + time
    if fit_row:
        return tables.next_fit[fit_row + window] + time
    goal = start - tables.lost[window] + time
    while tables.done[window] < goal:
        window += 1
    return goal + tables.lost[window]


def _loop_for(features: Features) -> Any:
    """The tardiness of one member. What the shop does not use is not compiled."""
    has_rules = features.calendars or features.workers or features.setups

    @_compiled(nogil=True, fastmath=True)
    def loop(arrays: Any, times: Any, fit_rows: Any, plan: Any, ends: Any, last: Any, values: Any) -> None:
        nodes, options, sinks, calendars = arrays.nodes, arrays.options, arrays.sinks, arrays.calendars
        for block in range(len(times)):
            for unit in range(len(last)):
                last[unit] = arrays.idle[unit]
            for node in plan[0, : nodes.used]:
                option, unit, crew = plan[1, node], plan[2, node], plan[3, node]
                end, time, free = ends[node], times[block, option], ends[last[unit]]
                before, release = nodes.neighbour[2 * node], nodes.release[node]
                job, wait = ends[before], nodes.wait[before]
                others = nodes.other[nodes.first_other[2 * node] : nodes.first_other[2 * node + 1]]
                if not (has_rules or len(others)):
                    for lane in range(LANES):
                        end[lane] = max(np.int32(job[lane] + wait), free[lane], release) + time[lane]
                else:
                    busy, own, calendar = (
                        ends[last[crew]],
                        options.own_calendar[option],
                        options.calendar[option],
                    )
                    setup = arrays.setups[options.setup_row[option] + nodes.family[last[unit]]]
                    for lane in range(LANES):
                        end[lane] = max(np.int32(job[lane] + wait), busy[lane], free[lane], release)
                    for other in others:
                        for lane in range(LANES):
                            end[lane] = max(end[lane], np.int32(ends[other, lane] + nodes.wait[other]))
                    for lane in range(LANES if setup else 0):
                        end[lane] = max(end[lane], _done(calendars, own, free[lane], setup, 0))
                    for lane in range(LANES if calendar else 0):
                        end[lane] = _done(
                            calendars, calendar, end[lane], time[lane], fit_rows[block, option, lane]
                        )
                    for lane in range(0 if calendar else LANES):
                        end[lane] += time[lane]
                last[unit] = last[crew] = node
                last[0] = 0
            for sink in range(sinks.used):
                end, value = ends[sinks.node[sink]], values[block]
                due, price = (
                    sinks.due[sink] - sinks.rest[sink],
                    sinks.weight[sink] * arrays.objective.tardiness,
                )
                for lane in range(LANES):
                    value[lane] += price * np.float32(max(np.int32(end[lane] - due), np.int32(0)))

    def member(arrays: Any, times: Any, fit_rows: Any, plan: Any) -> Any:
        ends, values = np.repeat(arrays.nodes.release, LANES), np.zeros((len(times), LANES), np.float32)
        loop(arrays, times, fit_rows, plan, ends.reshape(-1, LANES), arrays.idle.copy(), values)
        return values.ravel()

    return member


def samples() -> list[Target]:
    print("| Shop | JAX, million samples a second | Numba | Ratio of the times |\n|---|--:|--:|--:|")
    ratios = [_ratio(name, size) for name, size in _SHOPS.items()]
    return [
        (f"{min(ratios):.2f}x to {max(ratios):.2f}x the time of a Numba loop, within 1x", max(ratios) <= 1)
    ]


def _ratio(name: str, size: dict[str, Any]) -> float:
    problem = jc.Shop(**dict(jc.generate("shop", **size)) | {"cv": 0.3, "criterion": "expected"})
    first = first_timetable(ShopData(problem), None)
    sample_tables = SampleTables(Task(problem, None, 0, None, None), Findings("min"), first)  # type: ignore[arg-type]
    sample_tables.compile(vmap=False)
    rows, drawn = np.tile(sample_tables.row(first), (_MEMBERS, 1)), sample_tables.samples_to_judge
    times = drawn.time.reshape(sample_tables.judging_blocks, -1, LANES)
    fit_rows = np.zeros_like(times) if drawn.fit_row is None else drawn.fit_row.reshape(times.shape)
    loop, on_device = _loop_for(sample_tables.traits.features), jax.device_put(drawn)
    plans = rows.reshape(_MEMBERS, 4, -1).astype(np.int32)

    def in_numba() -> Any:
        with placement.threads(placement.cores()) as pool:
            return np.array(
                list(pool.map(partial(loop, sample_tables.subproblem.arrays, times, fit_rows), plans))
            )

    calls = (
        lambda: sample_tables.evaluator.scores(rows, on_device).values,
        in_numba,
    )
    np.testing.assert_allclose(calls[0](), calls[1](), rtol=1e-4, atol=1e-3)
    ours, theirs = np.median([list(map(median_seconds, calls)) for _ in range(5)], axis=0)
    count = _MEMBERS * len(times) * LANES / 1e6
    print(f"| {name} | {count / ours:.3g} | {count / theirs:.3g} | {ours / theirs:.2f} |", flush=True)
    return float(ours / theirs)

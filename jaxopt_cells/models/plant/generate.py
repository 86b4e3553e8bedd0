"""Random plants with hidden families of parts, which stand today in departments of like machines."""

import math
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import (
    MAX_LEGS,
    MAX_LOCATIONS,
    MAX_PARTS,
    MAX_PERIODS,
    MAX_VEHICLES,
    refuse_above,
)
from jaxopt_cells.core.schema import Amount, Record, Whole
from jaxopt_cells.models.layout.generate import compact_grid
from jaxopt_cells.models.plant.problem import Plant

_PERIOD_LENGTH = 9600  # four weeks of one shift, in minutes
_MACHINES_A_FAMILY = 5
_MOST_STEPS = 6
_LOADS = 0.55, 0.8  # of the busiest copy of a type in its busiest period, if each family keeps to its own
_SETUP_SHARE = 0.15
_PITCH = 8  # metres between locations
_SPEED = 40  # metres a minute
_MOVE_COSTS = 0.1, 0.3  # times the pieces that a machine handles in all periods, a pitch each


class Size(Record):
    machines: Whole = Field(12, ge=2, le=MAX_LOCATIONS, description="machines, with all copies")
    parts: Whole = Field(30, ge=1, le=MAX_PARTS, description="parts")
    periods: Whole = Field(3, ge=1, le=MAX_PERIODS, description="periods")
    families: Whole | None = Field(None, ge=1, description="hidden families: one for about five machines")
    shared: Amount = Field(
        0.3, le=1, description="the share of a family's machines whose type others use too"
    )
    noise: Amount = Field(0.03, le=1, description="the share of steps that need another family's machine")
    spare: Whole = Field(0, ge=0, le=MAX_LOCATIONS, description="further locations, at the least")
    vehicles: Whole = Field(0, ge=0, le=MAX_VEHICLES, description="vehicles")
    demand: Literal["crisp", "triangular"] = Field("triangular", description="crisp or triangular")


class Planted(NamedTuple):
    plant: Plant
    families: list[list[str]]
    """The types that each family has a copy of."""


def generate(size: Size, seed: int) -> Plant:
    return planted(size, seed).plant


def planted(size: Size, seed: int) -> Planted:
    refuse_above(size.parts * size.periods * _MOST_STEPS, MAX_LEGS, "steps, over all periods,")
    random = np.random.default_rng(seed)
    count = size.families or min(max(round(size.machines / _MACHINES_A_FAMILY), 1), size.parts)
    if count > min(size.machines // 2, size.parts):
        raise InputError(f"families: each of the {count} needs two machines and a part")
    families = _families(size, count, random)
    family_of = random.permutation(np.arange(size.parts) % count).tolist()
    counts = np.bincount(np.concatenate(families))
    routes = [
        _route(families[family], len(counts), size.noise, random, is_whole=family_of.index(family) == part)
        for part, family in enumerate(family_of)
    ]
    peaks = np.rint(
        40 * 10 ** random.random((size.parts, 1)) * random.uniform(0.7, 1.3, (size.parts, size.periods))
    )
    lots = 10 * np.ceil(peaks.mean(1) / random.integers(1, 4, size.parts) / 10)
    times = _times(routes, peaks, lots, families, family_of, random)
    parts = [
        {
            "name": f"P{part + 1}",
            "lot": lots[part],
            "demand": [_demand(peak, size.demand, random) for peak in peaks[part].tolist()],
            "route": [
                {"machine": f"M{kind + 1}", **own} for kind, own in zip(route, times[part], strict=True)
            ],
        }
        for part, route in enumerate(routes)
    ]
    rows, columns = compact_grid(size.machines + size.spare)
    pieces = sum(len(route) * total for route, total in zip(routes, peaks.sum(1), strict=True))
    vehicles = [{"name": f"V{number}", "speed": _SPEED} for number in range(1, size.vehicles + 1)]
    plant = Plant(
        period_length=_PERIOD_LENGTH,
        max_machines_per_cell=max(map(len, families)) + 1,
        grid={"rows": rows, "columns": columns, "cell_width": _PITCH, "cell_height": _PITCH},
        machines=_machines(counts, _PITCH * pieces / size.machines, random),
        parts=parts,
        **({"vehicles": vehicles, "depot": 1} if vehicles else {"speed": _SPEED}),
    )
    return Planted(plant, [[f"M{kind + 1}" for kind in family] for family in families])


def _families(size: Size, count: int, random: np.random.Generator) -> list[list[int]]:
    """Each is a list of types, in the usual order of its routes."""
    sizes = [len(part) for part in np.array_split(range(size.machines), count)]
    borrowed = [min(math.ceil(size.shared * own), own) * (count > 1) for own in sizes]
    common = max(*borrowed, round(sum(borrowed) / 3))  # so a common type has about three copies
    fresh = iter(range(common, common + size.machines))
    families = [
        [*random.permutation(common)[:some].tolist(), *(next(fresh) for _ in range(own - some))]
        for own, some in zip(sizes, borrowed, strict=True)
    ]
    used = sorted({kind for family in families for kind in family})
    number = dict(zip(used, random.permutation(len(used)).tolist(), strict=True))
    return [[number[kind] for kind in random.permutation(family)] for family in families]


def _route(
    family: list[int], types: int, noise: float, random: np.random.Generator, is_whole: bool
) -> list[int]:
    """The first part of a family visits all of its machines."""
    if is_whole:
        return list(family)
    length = random.integers(min(3, len(family)), min(_MOST_STEPS, len(family)) + 1)
    own = [family[i] for i in np.sort(random.permutation(len(family))[:length])]
    return [int(random.integers(types)) if random.random() < noise else kind for kind in own]


def _times(
    routes: list[list[int]],
    peaks: Any,
    lots: Any,
    families: list[list[int]],
    family_of: list[int],
    random: np.random.Generator,
) -> list[list[dict[str, float]]]:
    """Any copy could serve its own family and all parts of other families."""
    efforts = [random.uniform(0.5, 1.5, len(route)) for route in routes]
    work = peaks + _SETUP_SHARE * lots[:, None] * np.ceil(1.1 * peaks / lots[:, None])
    loads: dict[int, dict[int | None, Any]] = {}
    for part, route in enumerate(routes):
        for kind, effort in zip(route, efforts[part], strict=True):
            family = family_of[part] if kind in families[family_of[part]] else None
            own = loads.setdefault(kind, {None: 0.0})
            own[family] = own.get(family, 0) + effort * work[part]
    scales = {}
    for kind, own in loads.items():
        random_plans = own.pop(None)
        scales[kind] = (
            _PERIOD_LENGTH
            * random.uniform(*_LOADS)
            / max((load + random_plans).max() for load in own.values())
        )

    def step(each: float, lot: float) -> dict[str, float]:
        return {"time": float(f"{_SETUP_SHARE * lot * each:.2g}"), "time_each": float(f"{each:.2g}")}

    return [
        [step(scales[kind] * effort, lots[part]) for kind, effort in zip(route, efforts[part], strict=True)]
        for part, route in enumerate(routes)
    ]


def _demand(peak: float, form: str, random: np.random.Generator) -> Any:
    below, above = np.ceil(peak * random.uniform(0.05, [0.3, 0.3]))
    return peak if form == "crisp" else {"triangular": [peak - below, peak, peak + above]}


def _machines(counts: Any, handling: float, random: np.random.Generator) -> list[dict[str, Any]]:
    ends = np.cumsum(counts).tolist()
    return [
        {
            "name": f"M{kind + 1}",
            "count": count,
            "start_at": list(range(end - count + 1, end + 1)),
            "move_cost": float(f"{handling * random.uniform(*_MOVE_COSTS):.2g}"),
            "mtbf": 500 * int(random.integers(4, 12)),
            "mttr": 30 * int(random.integers(1, 5)),
        }
        for kind, (count, end) in enumerate(zip(counts.tolist(), ends, strict=True))
    ]

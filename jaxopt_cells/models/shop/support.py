"""Which primitives can be kept by which way of timing a plan."""

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.models.shop.compiled import Primitive
from jaxopt_cells.models.shop.compiler import compile_shop
from jaxopt_cells.models.shop.fields import Fields

OF_A_TIMETABLE = frozenset(
    {
        Primitive.OTHER_OBJECTIVES,
        Primitive.DEADLINES,
        Primitive.CHANGEOVERS,
        Primitive.CALENDARS,
        Primitive.UNITS,
        Primitive.WORKERS,
        Primitive.LAGS,
        Primitive.LAGS_IN_CALENDARS,
        Primitive.PINS,
        Primitive.BRANCHES,
        Primitive.MODES,
        Primitive.ASSEMBLIES,
        Primitive.JOB_ARCS,
        Primitive.PAST,
        Primitive.STEP_RELEASES,
        Primitive.UNIT_CALENDARS,
    }
)
"""Those that timing one node after another can keep. A new primitive is refused until it is listed."""

OF_A_GENERAL_PLAN = OF_A_TIMETABLE | {
    Primitive.LAST_SHIFTS,
    Primitive.MAX_LAGS,
    Primitive.BLOCKING,
    Primitive.TRANSFERS,
    Primitive.NEEDS,
    Primitive.ATTENDED_SETUPS,
    Primitive.CHANGEOVER_WORKERS,
    Primitive.FORBIDDEN,
    Primitive.BATCHES,
    Primitive.LIKE_MODES,
    Primitive.EARLINESS,
    Primitive.COSTS,
}
"""Those that `general/` can keep."""


def in_words(primitives: frozenset[Primitive]) -> list[str]:
    return [own.value for own in Primitive if own in primitives]


def refuse_unsupported(primitives: frozenset[Primitive], supported: frozenset[Primitive], user: str) -> None:
    if lacking := in_words(primitives - supported):
        raise InputError(f"{user} cannot plan for {' and '.join(lacking)}")


def general_among(primitives: frozenset[Primitive]) -> frozenset[Primitive]:
    """Those that no timetable can keep, so that a shop with any needs a general plan."""
    return primitives - OF_A_TIMETABLE - {Primitive.CRITERION}


def refuse_under_uncertainty(primitives: frozenset[Primitive]) -> None:
    if lacking := in_words(general_among(primitives)):
        raise InputError(f"under uncertain times, no plan can be replayed with {' and '.join(lacking)}")


def needs_a_general_plan(problem: Fields) -> bool:
    return bool(general_among(compile_shop(problem).primitives))

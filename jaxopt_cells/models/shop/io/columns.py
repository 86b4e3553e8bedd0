"""The columns of each of the shop's tables."""

from collections.abc import Collection
from dataclasses import replace

from jaxopt_cells.core.schema import Record, finite
from jaxopt_cells.files.tables.header import Columns
from jaxopt_cells.files.tables.values import (
    AMOUNT,
    DURATION,
    INSTANT,
    NAME,
    PIECES,
    SHARE,
    TIME_OF_DAY,
    WHOLE,
)
from jaxopt_cells.models.scheduling.routings import TIMES, operation_columns
from jaxopt_cells.models.shop.fields import Job, Machine, Operation, Worker, plain_columns
from jaxopt_cells.models.shop.objective import TERMS
from jaxopt_cells.models.shop.rules.calendars import DAYS
from jaxopt_cells.models.shop.rules.options import Option
from jaxopt_cells.models.uncertain.cells import CRITERION

_RECORDS: dict[str, type[Record]] = {
    "machine": Machine,
    "worker": Worker,
    "tool": Worker,
    "job": Job,
    "step": Operation,
    "option": Option,
}
PLAIN = {owner: plain_columns(record) for owner, record in _RECORDS.items()}
"""The keys that one cell states, as their rules declare them."""
PLAIN["step"] = {key: own for key, own in PLAIN["step"].items() if key not in PLAIN["option"]}
DEFAULTS = {
    owner: {key: _RECORDS[owner].model_fields[key].default for key in PLAIN[owner]} for owner in PLAIN
}
_KINDS = {"name": NAME, "yes or no": NAME, "whole": WHOLE, "amount": AMOUNT, "pieces": PIECES}
_KINDS |= {"share": SHARE, "duration": DURATION, "instant": INSTANT}
_PLAIN_KINDS = {owner: {own.role: _KINDS[own.kind] for own in PLAIN[owner].values()} for owner in PLAIN}
NO_MACHINE = "no machine"
"""In the cell of work that has only `needs`."""

SETTINGS = {"objective": NAME, "start": INSTANT, "unit": NAME, "assembly_stations": WHOLE}
SETTINGS |= dict.fromkeys(TERMS, AMOUNT) | {"cv": AMOUNT} | CRITERION

FIXED = {"start": INSTANT, "machine": NAME, "unit": WHOLE, "worker": NAME, "worker_unit": WHOLE}
STEP = _PLAIN_KINDS["step"] | {"after_steps": NAME}
OPTION = _PLAIN_KINDS["option"] | {"needs": NAME, "crew": WHOLE}
STEP |= {f"fixed_{key}": kind for key, kind in FIXED.items()}
JOB = {
    "quantity": PIECES,
    "family": NAME,
    "release": INSTANT,
    "due": INSTANT,
    "deadline": INSTANT,
    "weight": AMOUNT,
}
ORDER = (
    JOB
    | _PLAIN_KINDS["job"]
    | {"earliest_finish": INSTANT, "material_date": INSTANT, "rank": AMOUNT, "after": NAME, "parent": NAME}
)
LENGTHS = dict.fromkeys(["setup", "fixed_time", "time", "time_each", "teardown", "total"], TIMES)
_PARTS = {part: part for part in ("low", "plateau_end", "high")} | {
    "normal_sigma": "sigma",
    "bell_width": "width",
    "bell_slope": "slope",
}
SHAPES = _PARTS | {f"{role}_each": part for role, part in _PARTS.items()}
"""The part of a fuzzy number that each of these columns holds."""
SPREAD = {"cv": AMOUNT} | {
    role: (AMOUNT if part == "slope" else TIMES._replace(rule=finite, may_list=False))._replace(
        beside=("time_each", "time") if role.endswith("_each") else ("time", "time_each", "total")
    )
    for role, part in SHAPES.items()
}
FAILURES = {"mtbf": DURATION, "mttr": DURATION}
ASSEMBLY = {"product": NAME, "assembly_time": DURATION}

REPORTED = {
    "actual_start": INSTANT,
    "actual_end": INSTANT,
    "status": NAME,
    "done": PIECES,
    "remaining": PIECES,
}
PROGRESS = REPORTED | {"actual_machine": NAME, "actual_unit": WHOLE}
_PINNED = {"fixed_start": INSTANT, "fixed_machine": NAME}
BOOKINGS = Columns(
    {"job": NAME},
    {"step": NAME, "machine": NAME, "unit": WHOLE} | REPORTED,
    known_as={"actual_start": "booked_start", "actual_end": "booked_end", "done": "booked_pieces"},
    describing=("operator", "worker", "employee", "booking", "ticket", "confirmation", "by", "part", "item"),
)
PINS = Columns(
    {"job": NAME},
    {"step": NAME} | {f"fixed_{key}": kind for key, kind in FIXED.items()},
    known_as={f"fixed_{key}": f"pinned_{key}" for key in ("start", "machine", "unit", "worker")},
)

_OPERATION = (
    {"worker": NAME, "alternative": NAME} | LENGTHS | OPTION | STEP | ORDER | SPREAD | FAILURES | PROGRESS
)
OPERATIONS = operation_columns({}, _OPERATION)
OPERATIONS_OF_PRODUCTS = operation_columns({}, _OPERATION | ASSEMBLY)
_LISTED, _OF_ORDERS = ORDER | _PINNED | {"status": NAME}, {"status": "order_status"}
JOBS = Columns({"job": NAME}, _LISTED | {"part": NAME}, known_as=_OF_ORDERS)
JOBS_OF_PRODUCTS = Columns({"job": NAME}, _LISTED | {"product": NAME, "part": NAME}, known_as=_OF_ORDERS)
DETAILS = Columns({"job": NAME}, {role: kind for role, kind in ORDER.items() if role != "quantity"})
_BOUGHT = ("po", "purchase", "order", "line", "material", "item", "part", "component", "qty", "quantity")
MATERIALS = Columns(
    {"job": NAME, "material_date": INSTANT}, known_as={"material_date": "delivery"}, describing=_BOUGHT
)
BOM = Columns(
    {"assembly": NAME, "component": NAME},
    {"per_assembly": AMOUNT},
    describing=("level", "pos", "position", "line"),
)
PRODUCTS = Columns(ASSEMBLY)
AFTER = Columns({"job": NAME, "after": NAME})

_HOURS = {"start": TIME_OF_DAY, "end": TIME_OF_DAY}
_WEEK = {"days": NAME} | dict.fromkeys(DAYS, NAME)
_BREAKS = {"break_start": TIME_OF_DAY, "break_end": TIME_OF_DAY, "break": DURATION}
_REASONS = ("type", "kind", "category", "event", "holiday", "break")
OWNERS = {"calendar": NAME, "machine": NAME, "worker": NAME, "tool": NAME}
RESOURCES = {
    "machine": Columns(
        {"machine": NAME},
        _PLAIN_KINDS["machine"]
        | {"group": NAME, "alternative": NAME, "setup": DURATION}
        | _HOURS
        | _WEEK
        | _BREAKS,
    ),
    "worker": Columns({"worker": NAME}, _PLAIN_KINDS["worker"] | _HOURS | _WEEK | _BREAKS | {"skills": NAME}),
    "tool": Columns({"tool": NAME}, _PLAIN_KINDS["tool"]),
}
UNITS = Columns({"unit": WHOLE}, OWNERS)
_VALID = {"valid_from": INSTANT, "valid_to": INSTANT}
SHIFTS = Columns(_HOURS, OWNERS | _WEEK | _BREAKS | _VALID, voiding=("closed", "off"))
BREAKS = Columns(_HOURS, OWNERS | _WEEK, describing=_REASONS)
WRITTEN_SHIFTS = Columns({"calendar": NAME}, _HOURS | _WEEK | _VALID)
CLOSED = Columns({"start": INSTANT}, {"end": INSTANT, "time": DURATION} | OWNERS, describing=_REASONS)
CLOSED_DAYS = Columns({"date": INSTANT}, _HOURS | {"time": DURATION} | OWNERS, describing=_REASONS)
CHANGEOVER = DURATION._replace(marks=("x", "forbidden", "not allowed", "never"))
SETUPS = Columns(
    {"to": NAME},
    {
        "from": NAME,
        "machine": NAME,
        "time": CHANGEOVER,
        "setup": CHANGEOVER,
        "worker": NAME,
        "setup_worker": NAME,
        "forbidden": NAME,
    },
    needed=("from", "time"),
)
SETUPS_BY_FAMILY = Columns(
    {"family": NAME}, {"machine": NAME, "time": DURATION, "setup": DURATION, "worker": NAME}
)

ALL = (
    OPERATIONS_OF_PRODUCTS,
    BOM,
    BOOKINGS,
    JOBS,
    PRODUCTS,
    AFTER,
    *RESOURCES.values(),
    SHIFTS,
    UNITS,
    CLOSED,
    CLOSED_DAYS,
    SETUPS,
)


def without_roles(table: Columns, roles: Collection[str]) -> Columns:
    return replace(table, optional={role: kind for role, kind in table.optional.items() if role not in roles})

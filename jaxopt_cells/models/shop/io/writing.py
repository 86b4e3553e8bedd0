"""The sheets of a shop. Dates are ISO text, which every spreadsheet program leaves as it is."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from jaxopt_cells.files.tables.book import Sheets
from jaxopt_cells.files.tables.records import listed, numbered
from jaxopt_cells.models.shop.io.columns import (
    DEFAULTS,
    JOB,
    NO_MACHINE,
    OWNERS,
    PLAIN,
    PROGRESS,
    RESOURCES,
    SHAPES,
    SPREAD,
    STEP,
)
from jaxopt_cells.models.uncertain.cells import PEAK, criterion_settings, parts_of

Row = dict[str, Any]

_BESIDE = {
    key: {part: role for role, part in SHAPES.items() if role.endswith("_each") == key.endswith("_each")}
    for key in ("time", "time_each")
}
_WAY = ("worker", "cv", *_BESIDE["time"].values(), "time", "time_each", *_BESIDE["time_each"].values())
_RARE = {*SPREAD, *PROGRESS, "needs", "tool", "unit", "valid_from", "valid_to", "forbidden"}
_RARE |= {own.role for columns in PLAIN.values() for own in columns.values() if not own.is_usual}


def _roles(owner: str) -> list[str]:
    return [own.role for own in PLAIN[owner].values()]


def _plain_cells(owner: str, record: Row) -> Row:
    """Only a count is written if it has its default."""
    keys = (key for key in PLAIN[owner] if key == "count" or record[key] != DEFAULTS[owner][key])
    return {PLAIN[owner][key].role: _yes_or_no(record[key]) for key in keys}


def _yes_or_no(value: Any) -> Any:
    return ("yes" if value else "no") if isinstance(value, bool) else value


def _option_cells(way: Row) -> Row:
    cells = {"machine": way["machine"] or NO_MACHINE, "worker": way["worker"], "cv": way["cv"]}
    for key, roles in _BESIDE.items():
        cells |= {key if part == PEAK else roles[part]: cell for part, cell in parts_of(way[key]).items()}
    needs = None if way["needs"] is None else json.dumps(way["needs"], ensure_ascii=False)
    return cells | _plain_cells("option", way) | {"needs": needs}


def _with_used(records: Iterable[Row], columns: Iterable[str], *rare: str) -> list[list[Any]]:
    """Rare columns are written only where they are filled."""
    records = list(records)
    filled = {key for record in records for key, cell in record.items() if cell is not None}
    return listed([key for key in columns if key in filled or key not in {*_RARE, *rare}], records)


def _progress_cells(progress: Row) -> Row:
    cells = {f"actual_{key}": progress[key] for key in ("start", "end", "machine", "unit")}
    cells["remaining"] = progress["remaining"]
    is_empty = all(cell is None for cell in cells.values())
    return cells | {"status": "running" if progress["begun"] else "not begun" if is_empty else None}


def _operation_rows(jobs: list[Row]) -> Iterable[Row]:
    for place, step in numbered("job", jobs, "operations"):
        after = (
            None if step["after"] is None else json.dumps(step["after"], ensure_ascii=False)[1:-1] or "none"
        )
        traits = _plain_cells("step", step) | {"after_steps": after}
        traits |= {f"fixed_{key}": value for key, value in (step["fixed"] or {}).items()}
        traits |= {} if step["progress"] is None else _progress_cells(step["progress"])
        yield from (place | traits | _option_cells(way) for way in step["options"] or [step])


def _resource_rows(kind: str, resources: list[Row]) -> list[list[Any]]:
    rows = (
        {kind: one["name"]} | _plain_cells(kind, one) | {"count": len(one["units"]) or one["count"]}
        for one in resources
    )
    return _with_used(rows, (kind, *_roles(kind))) if resources or kind != "tool" else []


def _units(shop: Row) -> Iterator[tuple[Row, Row]]:
    """Each with the cells that say which it is."""
    for kind in RESOURCES:
        for owner in shop[f"{kind}s"]:
            yield from (({kind: owner["name"], "unit": n}, unit) for n, unit in enumerate(owner["units"], 1))


def _windows(shop: Row, key: str) -> list[list[Any]]:
    owners = [({kind: owner["name"]}, owner) for kind in OWNERS for owner in shop[f"{kind}s"]]
    rows = (
        whose | dict(zip(("from", "to"), [window] if isinstance(window, str) else window, strict=False))
        for whose, owner in (*owners, *_units(shop))
        for window in owner[key]
    )
    return _with_used(rows, ("from", "to", *OWNERS, "unit"))


def _shift_rows(calendars: list[Row]) -> Iterator[Row]:
    for calendar in calendars:
        yield from [{"calendar": calendar["name"]}] if not calendar["weekly"] else ()
        for shift in calendar["weekly"]:
            valid = dict(zip(("valid_from", "valid_to"), shift["valid"] or (), strict=False))
            yield {"calendar": calendar["name"]} | shift | {"days": " ".join(shift["days"])} | valid


def write(shop: Row) -> tuple[Row, Sheets]:
    objective = shop["objective"]
    settings = objective if isinstance(objective, dict) else {"objective": objective}
    settings = (
        settings | criterion_settings(shop["criterion"]) | ({} if shop["cv"] is None else {"cv": shop["cv"]})
    )
    jobs = ({key: job[key] for key in ("name", *JOB)} | _plain_cells("job", job) for job in shop["jobs"])
    after = ({"job": job["name"], "after": name} for job in shop["jobs"] for name in job["after"])
    setups = (setup | {"forbidden": "yes" if setup["forbidden"] else None} for setup in shop["setups"])
    of_operations = "job", "step", "machine", *_WAY, "needs", *_roles("option"), *STEP, *PROGRESS
    rare_sheets = {
        "tools": _resource_rows("tool", shop["tools"]),
        "unit_calendars": _with_used((whose | unit for whose, unit in _units(shop)), ("unit", *OWNERS)),
        "open": _windows(shop, "open"),
    }
    return settings | (shop["clock"] or {}), {
        "operations": _with_used(_operation_rows(shop["jobs"]), of_operations),
        "jobs": _with_used(jobs, ("job", *JOB, *_roles("job"))),
        "after": listed(("job", "after"), after),
        "machines": _resource_rows("machine", shop["machines"]),
        "workers": _resource_rows("worker", shop["workers"]),
        "shifts": _with_used(
            _shift_rows(shop["calendars"]), ("calendar", "days", "from", "to", "valid_from", "valid_to")
        ),
        "closed": _windows(shop, "closed"),
        "setups": _with_used(setups, ("to", "time", "from", "machine", "worker", "forbidden"), "worker"),
        **{name: rows for name, rows in rare_sheets.items() if rows[1:]},
    }

"""The sheets of a shop. Dates are ISO text, which every spreadsheet program leaves as it is."""

import json
from collections.abc import Iterable
from typing import Any

from jaxopt_cells.files.tables.book import Sheets
from jaxopt_cells.files.tables.records import listed, numbered
from jaxopt_cells.models.shop.fields import Machine, Worker
from jaxopt_cells.models.shop.io.columns import JOB, OWNERS, PLAIN, SHAPES, SPREAD, STEP
from jaxopt_cells.models.uncertain.cells import PEAK, criterion_settings, parts_of

_BESIDE = {
    key: {part: role for role, part in SHAPES.items() if role.endswith("_each") == key.endswith("_each")}
    for key in ("time", "time_each")
}
_WAY = ("worker", "cv", *_BESIDE["time"].values(), "time", "time_each", *_BESIDE["time_each"].values())
_RARE = {*SPREAD, *(own.role for columns in PLAIN.values() for own in columns.values() if not own.is_usual)}


def _time_cells(way: dict[str, Any]) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for key, roles in _BESIDE.items():
        cells |= {key if part == PEAK else roles[part]: cell for part, cell in parts_of(way[key]).items()}
    return cells


def _with_used(records: Iterable[dict[str, Any]], columns: Iterable[str]) -> list[list[Any]]:
    """Rare columns are written only where they are filled."""
    records = list(records)
    filled = {key for record in records for key, cell in record.items() if cell is not None}
    return listed([key for key in columns if key in filled or key not in _RARE], records)


def _operation_rows(jobs: list[dict[str, Any]]) -> Iterable[dict[str, Any]]:
    for place, step in numbered("job", jobs, "operations"):
        after = (
            None if step["after"] is None else json.dumps(step["after"], ensure_ascii=False)[1:-1] or "none"
        )
        traits = {own.role: step[key] or None for key, own in PLAIN["step"].items()}
        traits |= {"after_steps": after, "pausable": None if step["pausable"] else "no"}
        traits |= {f"fixed_{key}": value for key, value in (step["fixed"] or {}).items()}
        for way in step["options"] or [step]:
            yield place | traits | {key: way[key] for key in ("machine", "worker", "cv")} | _time_cells(way)


def _resource_rows(kind: str, resources: list[dict[str, Any]], record: type[Worker]) -> list[list[Any]]:
    usual = {key: record.model_fields[key].default for key, own in PLAIN[kind].items() if not own.is_usual}
    rows = (
        {"name": one["name"]}
        | {
            own.role: one[key]
            for key, own in PLAIN[kind].items()
            if key not in usual or one[key] != usual[key]
        }
        for one in resources
    )
    return _with_used(rows, (kind, *(own.role for own in PLAIN[kind].values())))


def write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    objective = shop["objective"]
    settings = objective if isinstance(objective, dict) else {"objective": objective}
    settings = (
        settings | criterion_settings(shop["criterion"]) | ({} if shop["cv"] is None else {"cv": shop["cv"]})
    )
    shifts = (
        {"calendar": calendar["name"]} | (shift and shift | {"days": " ".join(shift["days"])})
        for calendar in shop["calendars"]
        for shift in calendar["weekly"] or [{}]
    )
    closed = (
        {kind: owner["name"]}
        | dict(zip(("from", "to"), [window] if isinstance(window, str) else window, strict=False))
        for kind in OWNERS
        for owner in shop[f"{kind}s"]
        for window in owner["closed"]
    )
    return settings | (shop["clock"] or {}), {
        "operations": _with_used(_operation_rows(shop["jobs"]), ("job", "step", "machine", *_WAY, *STEP)),
        "jobs": listed(("job", *JOB), shop["jobs"]),
        "after": listed(
            ("job", "after"),
            ({"job": job["name"], "after": name} for job in shop["jobs"] for name in job["after"]),
        ),
        "machines": _resource_rows("machine", shop["machines"], Machine),
        "workers": _resource_rows("worker", shop["workers"], Worker),
        "shifts": listed(("calendar", "days", "from", "to"), shifts),
        "closed": listed(("from", "to", *OWNERS), closed),
        "setups": listed(("to", "time", "from", "machine"), shop["setups"]),
    }

"""The sheets of a shop. Dates are ISO text, which every spreadsheet program leaves as it is."""

import json
from collections.abc import Iterable
from typing import Any

from jaxopt_cells.files.tables.book import Sheets
from jaxopt_cells.files.tables.records import listed, numbered
from jaxopt_cells.models.shop.sheets.columns import JOB, OWNERS, STEP

_WAY = ("worker", "time", "time_each")
_RESOURCES = {
    "machine": ("machine", "count", "calendar", "family"),
    "worker": ("worker", "count", "calendar"),
}


def _operation_rows(jobs: list[dict[str, Any]]) -> Iterable[dict[str, Any]]:
    for place, step in numbered("job", jobs, "operations"):
        after = (
            None if step["after"] is None else json.dumps(step["after"], ensure_ascii=False)[1:-1] or "none"
        )
        traits = {"step_name": step["name"], "step_family": step["family"], "after_steps": after}
        traits |= {"wait": step["wait"] or None, "pausable": None if step["pausable"] else "no"}
        traits |= {f"fixed_{key}": value for key, value in (step["fixed"] or {}).items()}
        for way in step["options"] or [step]:
            yield place | traits | {key: way[key] for key in ("machine", *_WAY)}


def write(shop: dict[str, Any]) -> tuple[dict[str, Any], Sheets]:
    objective = shop["objective"]
    settings = objective if isinstance(objective, dict) else {"objective": objective}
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
        "operations": listed(("job", "step", "machine", *_WAY, *STEP), _operation_rows(shop["jobs"])),
        "jobs": listed(("job", *JOB), shop["jobs"]),
        "after": listed(
            ("job", "after"),
            ({"job": job["name"], "after": name} for job in shop["jobs"] for name in job["after"]),
        ),
        **{f"{kind}s": listed(columns, shop[f"{kind}s"]) for kind, columns in _RESOURCES.items()},
        "shifts": listed(("calendar", "days", "from", "to"), shifts),
        "closed": listed(("from", "to", *OWNERS), closed),
        "setups": listed(("to", "time", "from", "machine"), shop["setups"]),
    }

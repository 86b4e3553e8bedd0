"""Every further rule of the shop, added to a random works so that it stays possible to plan."""

from typing import Any

import numpy as np

_TOOLS = [{"name": f"fixture {number}", "count": 2} for number in (1, 2, 3)]
_SATURDAY = ["2027-01-09T06:00", "2027-01-09T14:00"]
_A_LOAD = 4


def with_every_rule(fields: dict[str, Any], random: np.random.Generator) -> dict[str, Any]:
    """Of every four kinds of machine, the last is an oven."""
    machines, calendars = fields["machines"], fields["calendars"]
    ovens = {machine["name"] for machine in machines[3::4]}
    for machine in machines[3::4]:
        machine["batch"] = _A_LOAD
    machines[0]["units"] = [{"closed": ["2027-01-05"]}, *[{}] * (machines[0].pop("count") - 1)]
    machines[-1]["efficiency"] = 0.8
    hours = {"calendar": calendars[0]["name"]} if calendars else {}
    if calendars:
        late = calendars[1]["weekly"][0] | {"from": "15:30", "to": "18:00", "valid": [None, "2027-01-08"]}
        calendars = [
            calendars[0] | {"open": [_SATURDAY]},
            calendars[1] | {"weekly": [*calendars[1]["weekly"], late]},
        ]
    setups = [
        setup | {"worker": "setter"} if setup["machine"] == machines[0]["name"] else setup
        for setup in fields["setups"]
    ]
    families = list(dict.fromkeys(setup["to"] for setup in setups))
    if len(families) > 2:
        setups.insert(
            0, {"machine": machines[0]["name"], "from": families[-1], "to": families[0], "forbidden": True}
        )
    for job in fields["jobs"]:
        job |= {
            "size": int(random.integers(1, 3)),
            "lots": 2 if job["quantity"] == 20 and random.random() < 0.3 else 1,
        }
        for step in job["operations"]:
            _add_to_step(job, step, ovens, bool(calendars), random)
    return fields | {
        "objective": {"tardiness": 1, "earliness": 0.05, "cost": 1},
        "calendars": calendars,
        "setups": setups,
        "workers": [*fields["workers"], {"name": "setter", "count": 2 + len(machines) // 10, **hours}],
        "tools": _TOOLS,
    }


def _add_to_step(
    job: dict[str, Any], step: dict[str, Any], ovens: set[str], has_shifts: bool, random: np.random.Generator
) -> None:
    for rank, way in enumerate(step.get("options", [step])):
        way["cost"] = 10 * rank
        if way["machine"] not in ovens and random.random() < 0.1:
            way["needs"] = {_TOOLS[random.integers(len(_TOOLS))]["name"]: 1}
        if way["machine"] not in ovens and random.random() < 0.1:
            way["setup_worker"] = "setter"
    lot = random.random()
    if lot < 0.08:
        step["max_wait"] = 60 * int(random.integers(2, 9))
    elif lot < 0.13 and job["family"] and not step["wait"]:
        step["blocks"] = True
    elif lot < 0.3 and job["quantity"] >= 10:
        step["transfer"] = 2
    elif lot < 0.35 and "release" in job:
        step["release"] = f"{job['release']}T12:00"
    if step["wait"] and has_shifts and random.random() < 0.3:
        step["wait_calendar"] = "days"

"""`jaxopt-cells info`"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jaxopt_cells.core.schema import Record

_DEVICES = {"cpu": "a CPU", "gpu": "a GPU", "both": "a CPU and a GPU together"}


def info() -> None:
    """Show versions, devices, models, algorithms and their settings."""
    from jaxopt_cells.devices.machine import cores, versions
    from jaxopt_cells.devices.placement import devices
    from jaxopt_cells.models.record import Model
    from jaxopt_cells.models.registry import all_forms

    print("versions:", ", ".join(f"{name} {version}" for name, version in versions().items()))
    print("devices: ", ", ".join(map(str, devices())), f"({cores()} CPU cores)")
    if "ortools" not in versions():
        print("OR-Tools is not installed, so what rests on CP-SAT is unavailable; see the `exact` extra.")
    for model in all_forms():
        print(f"\n{model.name}: {model.summary}")
        print("  files:", ", ".join([".json", *(form.ending for form in model.formats)]))
        for name, algorithm in model.algorithms.items() if isinstance(model, Model) else ():
            print(
                f"  --algorithm {name}: {algorithm.summary}; runs best on {_DEVICES[algorithm.runs_best_on]}"
            )
            _list_fields(algorithm.settings, flags=False)
        print(f"  generate {model.name}")
        _list_fields(model.size, flags=True)


def _list_fields(record: type[Record], *, flags: bool) -> None:
    for name, field in record.model_fields.items():
        usage = f"--{name.replace('_', '-')}" if flags else f"--set {name}="
        default = "" if field.default is None else f" (default {field.default})"
        print(f"    {usage:<22} {field.description}{default}")

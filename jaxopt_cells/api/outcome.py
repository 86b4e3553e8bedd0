"""What a simulation found: its figures, its file and its picture."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, PrivateAttr

from jaxopt_cells.core.errors import rounded
from jaxopt_cells.core.schema import FORMAT, Finite
from jaxopt_cells.files import json_text
from jaxopt_cells.files.output import ending_of, write_atomically
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.models.monte_carlo.request import SHARES
from jaxopt_cells.views.chances import chance_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

_COLOURS = {"planned": "0.3", "mean": "C1", "deadline": "C3"}


def _listed(quantiles: dict[str, float]) -> str:
    return "quantiles: " + ", ".join(
        f"{100 * float(share):g}% {value:.6g}" for share, value in quantiles.items()
    )


class Outcome(BaseModel):
    """What `simulate` returns. The fields are the keys of its file."""

    model_config = ConfigDict(frozen=True)

    model: str
    quantity: str
    measure: str
    objective: Finite
    samples: int
    seed: int
    cv: Finite | None
    mean: float | None
    standard_error: float | None
    quantiles: dict[str, float]
    deadline: Finite | None
    probability: float | None
    details: dict[str, Any]
    notes: list[str]
    seconds: float

    _curve: Any = PrivateAttr(None)
    _makespan_curve: Any = PrivateAttr(None)
    _draws: Any = PrivateAttr(None)
    _has_all_draws: bool = PrivateAttr(False)

    @property
    def draws(self) -> NDArray | None:
        """The value of every sample, if they were asked for."""
        return self._draws if self._has_all_draws else None

    def to_dict(self) -> dict[str, Any]:
        """The outcome in its JSON form."""
        unasked = {"deadline", "probability"} if self.deadline is None else None
        draws = {} if self.draws is None else {"draws": self.draws.tolist()}
        return {"format": FORMAT, **self.model_dump(mode="json", exclude=unasked), **draws}

    def save(self, path: PathLike) -> None:
        """Write the outcome as JSON, atomically."""
        ending_of(path, [".json"])
        write_atomically(path, json_text.dumps(self.to_dict()).encode())

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the distribution. With a `path` that ends in .png, .svg or .pdf, save it there too."""
        from jaxopt_cells.views.figure import Picture, save_figure

        makespan = self.details.get("makespan")
        figure = Picture(figsize=(12 if makespan else 8, 4.5), layout="constrained")
        panels = figure.subplots(1, 2 if makespan else 1, squeeze=False)[0]
        planned = None if self.measure == "credibility" else self.details.get("nominal", self.objective)
        marks = {"planned": planned, "mean": self.mean, "deadline": None if makespan else self.deadline}
        self._draw(panels[0], self.quantity, self._curve, self.quantiles, marks)
        if makespan:
            marks = {"mean": makespan["mean"], "deadline": self.deadline}
            self._draw(panels[1], "makespan", self._makespan_curve, makespan["quantiles"], marks)
        panels[0].set_title(self._lines()[0], loc="left", fontsize=11)
        if path is not None:
            save_figure(figure, path)
        return figure

    def _draw(self, axes: Any, quantity: str, curve: Any, quantiles: dict, marks: dict[str, Any]) -> None:
        from jaxopt_cells.views.figure import tidy

        tidy(axes).plot(curve, SHARES, linewidth=2)
        axes.plot(list(quantiles.values()), list(map(float, quantiles)), "o", color="C0")
        for name, value in marks.items():
            if value is not None:
                style = {"color": _COLOURS[name], "linestyle": "--", "linewidth": 1.2}
                axes.axvline(value, label=f"{name} {value:.6g}", **style)
        axes.set(xlabel=quantity, ylabel=f"{self.measure} of at most this value", ylim=(0, 1))
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower right", frameon=False)

    def _lines(self) -> list[str]:
        error = (
            ""
            if self.standard_error is None or not self.samples
            else f" ± {float(f'{self.standard_error:.2g}'):g}"
        )
        mean = "no mean" if self.mean is None else f"mean {self.mean:.6g}{error}"
        basis = f"over {self.samples:,} samples" if self.samples else "by levels, exactly"
        lines = [f"{self.quantity} {basis}: {mean}", _listed(self.quantiles)]
        if makespan := self.details.get("makespan"):
            lines.append(f"makespan: mean {makespan['mean']:.6g}; {_listed(makespan['quantiles'])}")
        if self.probability is not None:
            limited = "makespan" if makespan else self.quantity
            lines.append(
                f"{self.measure} of a {limited} of at most {rounded(self.deadline)}: {self.probability:.4g}"
            )
        shares = ((name, value) for name, value in self.details.items() if isinstance(value, float))
        lines += (f"{name.replace('_', ' ')}: {value:.4g}" for name, value in shares if name != "nominal")
        has_chances = "nominal" in self.details
        return [*lines, *(chance_lines(self.details["jobs"]) if has_chances else ()), *self.notes]

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def __repr__(self) -> str:
        return f"<Outcome: {self._lines()[0]}>"

    def _repr_html_(self) -> str:
        headline, *details = map(html.escape, self._lines())
        return f"<p><strong>{headline}</strong></p><pre>{'<br>'.join(details)}</pre>"


def figures_of(outcome: Mapping[str, Any]) -> dict[str, Any]:
    """The cells that an outcome, in its JSON form, has in a table."""
    quantiles = {f"quantile_{share}": value for share, value in outcome["quantiles"].items()}
    chance = {"probability": outcome["probability"]} if outcome.get("deadline") is not None else {}
    return {"mean": outcome["mean"], "standard_error": outcome["standard_error"], **quantiles, **chance}

"""The result of a tuning."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict

from jaxopt_cells.files.text import PathLike
from jaxopt_cells.studies.study import worded

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Tuning(BaseModel):
    """What `tune` returns. The fields are the keys of tuning.json.

    `settings` are those to use: the design's choice, or the defaults if it did worse on fresh seeds.
    """

    model_config = ConfigDict(frozen=True)

    algorithm: str
    design: str
    settings: dict[str, Any]
    trials: list[dict[str, Any]]
    effects: list[dict[str, Any]]
    confirmation: dict[str, Any]
    keep_defaults: bool = False

    def plot(self, path: PathLike | None = None) -> Figure:
        """Draw the main effects. With a `path` that ends in .png, .svg or .pdf, save them there too."""
        from jaxopt_cells.studies.charts import main_effects
        from jaxopt_cells.views.figure import save_figure

        figure = main_effects(self.effects)
        if path is not None:
            save_figure(figure, path)
        return figure

    def __str__(self) -> str:
        found = self.confirmation
        chosen, usual = (
            f"{found[key]:.3g}%" if found[key] is not None else "none" for key in ("chosen", "defaults")
        )
        tests = (
            ""
            if found["t"] is None
            else f" (p = {found['t']:.2g} by the t-test, {found['wilcoxon']:.2g} by Wilcoxon's)"
        )
        tried = found.get("settings", self.settings)
        settings = ", ".join(f"{key} = {worded(value)}" for key, value in tried.items())
        choice = f"{self.design} chose for {self.algorithm}: {settings}"
        if self.keep_defaults:
            choice = f"keep the defaults of {self.algorithm}: {self.design} chose {settings}, which did worse"
        return f"{choice}\nmean deviation on fresh seeds: {chosen}, against {usual} with the defaults{tests}"

    def __repr__(self) -> str:
        return f"<Tuning of {self.algorithm}: {self.settings}>"

    def _repr_html_(self) -> str:
        return "<p><strong>{}</strong><br>{}</p>".format(*map(html.escape, str(self).rsplit("\n", 1)))

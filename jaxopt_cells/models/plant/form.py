"""The `plant` record: how it is read, written and generated."""

from jaxopt_cells.models.plant import generate
from jaxopt_cells.models.plant.problem import Plant
from jaxopt_cells.models.plant.tables import tables
from jaxopt_cells.models.record import Form

FORM = Form(
    problem=Plant,
    summary="a whole plant, for the command `design`",
    objective_name=lambda _: "cells, floor and schedule",
    formats=(),
    tables=tables,
    size=generate.Size,
    generate=generate.generate,
)

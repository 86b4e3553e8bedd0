"""Whether the load of an oven is counted in orders or in pieces."""

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask_which, fact
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.headings import has_word
from jaxopt_cells.files.tables.records import Named
from jaxopt_cells.models.shop.io.resources import Resources


def give_sizes(resources: Resources, jobs: Named) -> None:
    table = resources.listings["machine"]
    if (
        not any("batch" in row for row in table.rows)
        or resources.is_literal
        or any("size" in job for job in jobs.values())
    ):
        return
    heading, label = table.heading("batch"), table.label("batch")
    if has_word(heading, "pieces pcs") or table.says("pieces", "batch"):
        for job in jobs.values():
            job["size"] = -(-job.get("quantity", 1) // job.get("lots", 1))
        fact(f"a load holds so many pieces as {shown(heading)} says")
    elif (
        has_word(heading, "jobs orders")
        or table.says(hints.AS_WRITTEN, "batch")
        or all(job.get("quantity", 1) == 1 for job in jobs.values())
    ):
        fact(f"a load holds so many orders as {shown(heading)} says")
    else:
        ask_which(
            table.sheet.about(f"{shown(heading)} may count pieces or orders"),
            column("pieces", label, "it counts pieces"),
            hints.as_written(label, "it counts orders"),
            ignore(label),
        )

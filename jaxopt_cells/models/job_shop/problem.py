"""The job shop as users state it."""

from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from jaxopt_cells.core.errors import InputError, shown, unknown
from jaxopt_cells.core.limits import MAX_OPERATIONS, length, refuse_above
from jaxopt_cells.core.schema import Amount, Name, Problem, Record, Whole, refuse_doubles


class Operation(Record):
    machine: Name
    time: Amount


class Job(Record):
    name: Name
    product: Name | None = None
    release: Amount = 0
    operations: tuple[Operation, ...] = Field(min_length=1)


class Product(Record):
    name: Name
    assembly_time: Amount


class JobShop(Problem):
    """Jobs that each follow a route of machines, and products assembled from those jobs.

    The arguments are the keys of the JSON form:

        JobShop(jobs=[{"name": "frame", "operations": [{"machine": "saw", "time": 3}]}])
    """

    model: ClassVar[str] = "job-shop"

    assembly_stations: Whole = Field(1, ge=0)
    products: tuple[Product, ...] = ()
    jobs: tuple[Job, ...] = Field(min_length=1)

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    @property
    def machines(self) -> tuple[str, ...]:
        """The machines' names, in order of first use."""
        return tuple(dict.fromkeys(step.machine for job in self.jobs for step in job.operations))

    def _refuse_oversize(self, fields: dict[str, Any]) -> None:
        count = length(fields.get("products")) + length(fields.get("jobs"))
        if count <= MAX_OPERATIONS and length(fields.get("jobs")):
            count += sum(length(job.get("operations")) - 1 for job in fields["jobs"] if isinstance(job, dict))
        refuse_above(count, MAX_OPERATIONS, "operations and assemblies")

    def _cross_check(self) -> None:
        refuse_doubles("jobs", (job.name for job in self.jobs))
        refuse_doubles("products", (product.name for product in self.products))
        products = dict.fromkeys(product.name for product in self.products)
        for number, job in enumerate(self.jobs, 1):
            if job.product is not None and job.product not in products:
                place = f"jobs #{number} {shown(job.name)}, product"
                raise InputError(f"{place}: {unknown('product', job.product, products)}")
        if self.products and self.assembly_stations == 0:
            raise InputError("assembly_stations: must be at least 1, since there are products to assemble")

    def __repr__(self) -> str:
        operations = sum(len(job.operations) for job in self.jobs)
        text = f"jobs: {len(self.jobs)}, machines: {len(self.machines)}, operations: {operations}"
        if self.products:
            text += f", products: {len(self.products)}, assembly stations: {self.assembly_stations}"
        return f"<JobShop with {text}>"

"""Unit-time shops as mixed graphs, and back. It uses only the two models' public forms."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_LINKS, refuse_above
from jaxopt_cells.core.schema import Solution
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.job_shop.problem import JobShop

_ASSEMBLY = ":assembly"


def to_colouring(shop: JobShop) -> Colouring:
    """The graph of a shop whose times are all 1. A vertex's colour is the time at which it ends.

    The vertices are named `JOB:STEP` and `PRODUCT:assembly`.

    Args:
        shop: A `JobShop`.
    """
    if not isinstance(shop, JobShop):
        raise InputError(f"expected a JobShop, not {type(shop).__name__}")
    vertices: list[str] = []
    arcs: list[tuple[str, str]] = []
    queues = defaultdict(list)
    for job in shop.jobs:
        if job.release or any(operation.time != 1 for operation in job.operations):
            raise InputError(f"job {shown(job.name)}: a graph needs every time to be 1 and every release 0")
        chain = [f"{job.name}:{step}" for step in range(1, len(job.operations) + 1)]
        vertices += chain
        arcs += pairwise(chain if job.product is None else [*chain, job.product + _ASSEMBLY])
        for vertex, operation in zip(chain, job.operations, strict=True):
            queues[operation.machine].append(vertex)
    for product in shop.products:
        if product.assembly_time != 1:
            raise InputError(f"product {shown(product.name)}: a graph needs every assembly time to be 1")
    refuse_above(sum(len(queue) * (len(queue) - 1) // 2 for queue in queues.values()), MAX_LINKS, "edges")
    assemblies = [product.name + _ASSEMBLY for product in shop.products]
    return Colouring(
        vertices=vertices + assemblies,
        arcs=arcs,
        edges=[pair for queue in queues.values() for pair in combinations(queue, 2)],
        groups=[{"vertices": assemblies, "capacity": shop.assembly_stations}] if assemblies else [],
    )


def to_job_shop(graph: Colouring) -> JobShop:
    """The unit-time shop that a graph stands for. An `InputError` says why, if it stands for none.

    Args:
        graph: A `Colouring`.
    """
    if not isinstance(graph, Colouring):
        raise InputError(f"expected a Colouring, not {type(graph).__name__}")
    try:
        return ShopView.of(graph).shop
    except InputError as error:
        raise InputError(f"the graph is not a shop: {error}") from None


def shop_view(graph: Colouring) -> "ShopView | None":
    try:
        return ShopView.of(graph)
    except InputError:
        return None


@dataclass(frozen=True)
class ShopView:
    """A graph as a shop, with the vertices of each job and of each product."""

    vertices: Sequence[str]
    shop: JobShop
    chains: dict[str, list[str]]
    assemblies: dict[str, str]

    @classmethod
    def of(cls, graph: Colouring) -> "ShopView":
        if len(graph.groups) > 1:
            raise InputError("it has more than one group, but a shop has one set of stations")
        grouped = graph.groups[0].vertices if graph.groups else ()
        product_of = _shortened(grouped, _ASSEMBLY)
        following, chains = _chains(graph, set(grouped))
        machine = _machines(graph, chains)
        job_of = _shortened([chain[0] for chain in chains], ":1")
        shop = JobShop(
            assembly_stations=graph.groups[0].capacity if graph.groups else 1,
            products=[{"name": name, "assembly_time": 1} for name in product_of.values()],
            jobs=[
                {
                    "name": job_of[chain[0]],
                    "product": product_of.get(following.get(chain[-1], "")),
                    "operations": [{"machine": machine[vertex], "time": 1} for vertex in chain],
                }
                for chain in chains
            ],
        )
        by_job = {job_of[chain[0]]: chain for chain in chains}
        return cls(graph.vertices, shop, by_job, {name: vertex for vertex, name in product_of.items()})

    def colouring(self, schedule: Solution) -> Solution:
        ends = {self.chains[row["job"]][row["step"] - 1]: row["end"] for row in schedule["operations"]}
        ends |= {self.assemblies[row["product"]]: row["end"] for row in schedule["assemblies"]}
        return {"colours": {vertex: ends[vertex] for vertex in self.vertices}}

    def schedule(self, colours: Sequence[int]) -> Solution:
        """From a valid colour for each vertex, counted from 0."""
        slot = {vertex: {"start": c, "end": c + 1} for vertex, c in zip(self.vertices, colours, strict=True)}
        operations = [
            {"job": job.name, "step": step, "machine": operation.machine}
            | slot[self.chains[job.name][step - 1]]
            for job in self.shop.jobs
            for step, operation in enumerate(job.operations, 1)
        ]
        busy: Counter[int] = Counter()
        assemblies = []
        for product, vertex in self.assemblies.items():
            busy[slot[vertex]["end"]] += 1
            assemblies.append({"product": product, "station": busy[slot[vertex]["end"]]} | slot[vertex])
        return {"operations": operations, "assemblies": assemblies}


def _shortened(names: Sequence[str], ending: str) -> dict[str, str]:
    """Drop the ending that `to_colouring` gives, if all have it."""
    ours = all(name.endswith(ending) and name.removesuffix(ending).strip() for name in names)
    return {name: name.removesuffix(ending) if ours else name for name in names}


def _chains(graph: Colouring, assemblies: set[str]) -> tuple[dict[str, str], list[list[str]]]:
    following: dict[str, str] = {}
    preceding: dict[str, str] = {}
    for u, v in graph.arcs:
        if u in assemblies:
            raise InputError(f"an arc leaves {shown(u)}, but nothing follows an assembly")
        if following.setdefault(u, v) != v:
            raise InputError(f"two arcs leave {shown(u)}, but a job is one chain")
        if v not in assemblies and preceding.setdefault(v, u) != u:
            raise InputError(f"two arcs reach {shown(v)}, which is not in the group of assemblies")
    chains = [[vertex] for vertex in graph.vertices if vertex not in preceding and vertex not in assemblies]
    for chain in chains:
        while following.get(chain[-1]) in preceding:
            chain.append(following[chain[-1]])
    if stuck := preceding.keys() - {vertex for chain in chains for vertex in chain}:
        raise InputError(f"{shown(min(stuck))} is on a cycle of arcs")
    return following, chains


def _machines(graph: Colouring, chains: list[list[str]]) -> dict[str, int]:
    """Edges must form separate cliques. They may be missing within a job, whose arcs imply them."""
    job = {vertex: number for number, chain in enumerate(chains) for vertex in chain}
    rivals: dict[str, set[str]] = {vertex: set() for vertex in job}
    for u, v in graph.edges:
        if u == v or u not in job or v not in job:
            raise InputError(f"the edge between {shown(u)} and {shown(v)} does not join two operations")
        rivals[u].add(v)
        rivals[v].add(u)
    machine: dict[str, int] = {}
    count = 0
    for first in job:
        if first in machine:
            continue
        count += 1
        queue, machine[first] = [first], count
        for vertex in queue:
            fresh = sorted(other for other in rivals[vertex] if other not in machine)
            machine |= dict.fromkeys(fresh, count)
            queue += fresh
        members = set(queue)
        for vertex in queue:
            for other in sorted(members - rivals[vertex]):
                if job[other] != job[vertex]:
                    raise InputError(
                        f"edges put {shown(vertex)} and {shown(other)} on one machine, but none joins them"
                    )
    return machine

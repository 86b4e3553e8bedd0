"""The mixed graph as users state it."""

from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import Field

from jaxopt_cells.core.errors import InputError, unknown
from jaxopt_cells.core.limits import MAX_LINKS, MAX_VERTICES, length, refuse_above
from jaxopt_cells.core.reading import doubt
from jaxopt_cells.core.schema import Name, Problem, Record, Whole, refuse_doubles


class Group(Record):
    vertices: tuple[Name, ...]
    capacity: Whole = Field(ge=1)


class Colouring(Problem):
    """A graph whose edges need different colours at their ends, and whose arcs need rising ones.

    The arguments are the keys of the JSON form:

        Colouring(vertices=["a", "b", "c"], arcs=[["a", "b"]], edges=[["b", "c"]])
    """

    model: ClassVar[str] = "colouring"

    vertices: tuple[Name, ...] = Field(min_length=1)
    arcs: tuple[tuple[Name, ...], ...] = ()
    edges: tuple[tuple[Name, ...], ...] = ()
    groups: tuple[Group, ...] = ()

    if TYPE_CHECKING:

        def __init__(self, /, **fields: Any) -> None: ...

    def _refuse_oversize(self, fields: dict[str, Any]) -> None:
        refuse_above(length(fields.get("vertices")), MAX_VERTICES, "vertices")
        count = length(fields.get("arcs")) + length(fields.get("edges"))
        if length(fields.get("groups")):
            count += sum(length(g.get("vertices")) for g in fields["groups"] if isinstance(g, dict))
        refuse_above(count, MAX_LINKS, "arcs, edges and places in groups")

    def _cross_check(self) -> None:
        refuse_doubles("vertices", self.vertices)
        known = set(self.vertices)
        lists = {"arcs": self.arcs, "edges": self.edges, "groups": [group.vertices for group in self.groups]}
        for key, entries in lists.items():
            for number, names in enumerate(entries, 1):
                if key == "groups":
                    refuse_doubles(f"groups #{number}, vertices", names)
                elif len(names) != 2:
                    raise InputError(f"{key} #{number}: must name two vertices, not {len(names)}")
                if not known.issuperset(names):
                    missing = next(name for name in names if name not in known)
                    raise InputError(f"{key} #{number}: {unknown('vertex', missing, self.vertices)}")

    def __repr__(self) -> str:
        counts = (f"{key}: {len(getattr(self, key))}" for key in ("vertices", "arcs", "edges", "groups"))
        return f"<Colouring with {', '.join(counts)}>"


def without_loops(graph: Colouring) -> Colouring:
    edges = tuple(edge for edge in graph.edges if edge[0] != edge[1])
    if dropped := len(graph.edges) - len(edges):
        doubt(f"left out {dropped:,} edge{'s' * (dropped > 1)} from a vertex to itself")
    return Colouring(**dict(graph) | {"edges": edges})

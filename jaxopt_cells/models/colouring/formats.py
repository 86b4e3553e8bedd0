"""The DIMACS format `.col`, with `a u v` for an arc."""

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_LINKS, MAX_VERTICES
from jaxopt_cells.files.text import Line, lines
from jaxopt_cells.models.colouring.problem import Colouring

_HEADER = "`p edge VERTICES EDGES`"


def read_col(text: str) -> Colouring:
    header: Line | None = None
    numbers: dict[str, int] = {}
    pairs: dict[str, dict[tuple[int, int], None]] = {"e": {}, "a": {}}
    listed = {"e": 0, "a": 0}
    for line in lines(text):
        kind = line.words[0].lower()
        if kind in pairs and header is not None:
            if len(line.words) != 3:
                raise line.error(f"expected `{kind} VERTEX VERTEX`, not {_quoted(line)}")
            u = numbers.get(line.words[1]) or _vertex(line, 1, len(numbers))
            v = numbers.get(line.words[2]) or _vertex(line, 2, len(numbers))
            pairs[kind][(v, u) if kind == "e" and v < u else (u, v)] = None
            listed[kind] += 1
            if listed[kind] > 2 * MAX_LINKS:
                raise line.error(f"there are more arcs and edges than the limit of {MAX_LINKS:,}")
        elif kind == "p" and header is None:
            header, numbers = line, {str(number): number for number in range(1, _vertices(line) + 1)}
        elif not kind.startswith("c"):
            expected = f"the header {_HEADER}" if header is None else "`e`, `a` or a `c` comment"
            raise line.error(f"expected {expected}, not {_quoted(line)}")
    if header is None:
        raise InputError(f"there is no header line {_HEADER}")
    # Collections count lines, or each edge once, or each edge twice.
    edges = {listed["e"], len(pairs["e"]), 2 * len(pairs["e"])}
    claimed, found = header.whole(3, "the number of edges"), sum(listed.values())
    if not edges & {claimed, claimed - listed["a"], claimed - len(pairs["a"])}:
        hint = "; is it cut off?" if found < claimed else ""
        raise header.error(f"the header claims {claimed:,} edges, but the file lists {found:,}{hint}")
    names = ["", *numbers]
    links = {kind: [(names[u], names[v]) for u, v in found] for kind, found in pairs.items()}
    return Colouring(vertices=names[1:], edges=links["e"], arcs=links["a"])


def write_col(problem: Colouring) -> str:
    if problem.groups or any(name != str(number) for number, name in enumerate(problem.vertices, 1)):
        raise InputError(".col cannot hold names or groups; use .json")
    links = [f"e {u} {v}" for u, v in problem.edges] + [f"a {u} {v}" for u, v in problem.arcs]
    return "\n".join([f"p edge {len(problem.vertices)} {len(links)}", *links, ""])


def _quoted(line: Line) -> str:
    return shown(" ".join(line.words[:20]))


def _vertices(header: Line) -> int:
    if len(header.words) != 4 or header.words[1].lower() not in ("edge", "edges", "col"):
        raise header.error(f"expected the header {_HEADER}, not {_quoted(header)}")
    vertices, edges = header.whole(2, "the number of vertices"), header.whole(3, "the number of edges")
    if not (0 < vertices <= MAX_VERTICES and edges <= 2 * MAX_LINKS):
        raise header.error(
            f"the header claims {vertices:,} vertices and {edges:,} edges; "
            f"the limits are 1 to {MAX_VERTICES:,} vertices, and {MAX_LINKS:,} edges"
        )
    return vertices


def _vertex(line: Line, index: int, count: int) -> int:
    number = line.whole(index, "a vertex")
    if not 1 <= number <= count:
        raise line.error(f"unknown vertex {number}: the header has the vertices 1 to {count}")
    return number

"""The checker: the rules of a colouring in plain Python, sharing nothing with the search."""

from collections import Counter

from jaxopt_cells.core.errors import InvalidSolution, shown
from jaxopt_cells.core.schema import parse
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.colouring.solution import Colours


def check(problem: Colouring, solution: object) -> int:
    """Return the highest colour, or raise `InvalidSolution` for the first broken rule."""
    colours, known = parse(Colours, solution).colours, set(problem.vertices)
    for vertex, colour in colours.items():
        if vertex not in known:
            raise InvalidSolution(f"unknown vertex {shown(vertex)}")
        if colour < 1:
            raise InvalidSolution(f"vertex {shown(vertex)} has colour {colour}, but colours count from 1")
    for vertex in problem.vertices:
        if vertex not in colours:
            raise InvalidSolution(f"vertex {shown(vertex)} has no colour")
    for u, v in problem.arcs:
        if colours[u] >= colours[v]:
            raise InvalidSolution(
                f"the arc from {shown(u)} to {shown(v)} must rise, but goes from colour {colours[u]} "
                f"to {colours[v]}"
            )
    for u, v in problem.edges:
        if colours[u] == colours[v]:
            raise InvalidSolution(
                f"{shown(u)} and {shown(v)} share an edge, but both have colour {colours[u]}"
            )
    for number, group in enumerate(problem.groups, 1):
        for colour, count in Counter(colours[vertex] for vertex in group.vertices).most_common(1):
            if count > group.capacity:
                raise InvalidSolution(
                    f"group {number} has {count} vertices of colour {colour}, "
                    f"but its capacity is {group.capacity}"
                )
    return max(colours.values())

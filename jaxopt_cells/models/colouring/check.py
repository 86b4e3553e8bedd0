"""The checker: the rules of a colouring in plain Python, sharing nothing with the search."""

import math
from collections import Counter

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.faults import Faults, refuse_another_problem
from jaxopt_cells.core.schema import parse
from jaxopt_cells.models.colouring.problem import Colouring
from jaxopt_cells.models.colouring.solution import Colours


def check(problem: Colouring, solution: object) -> int:
    """Return the highest colour, or raise `InvalidSolution` with every broken rule."""
    colours, known = parse(Colours, solution).colours, set(problem.vertices)
    refuse_another_problem("vertex", colours, known)
    faults = Faults()
    for vertex, colour in colours.items():
        if vertex not in known:
            faults.add(f"unknown vertex {shown(vertex)}", vertex)
        elif colour < 1:
            faults.add(f"vertex {shown(vertex)} has colour {colour}, but colours count from 1", vertex)
    for vertex in problem.vertices:
        if vertex not in colours:
            faults.add(f"vertex {shown(vertex)} has no colour")
    for u, v in problem.arcs:
        if colours.get(u, -math.inf) >= colours.get(v, math.inf):
            config = f"goes from colour {colours[u]} to {colours[v]}"
            faults.add(f"the arc from {shown(u)} to {shown(v)} must rise, but {config}", u, v)
    for u, v in problem.edges:
        if colours.get(u) == colours.get(v) and u in colours:
            faults.add(f"{shown(u)} and {shown(v)} share an edge, but both have colour {colours[u]}", u, v)
    for number, group in enumerate(problem.groups, 1):
        for colour, count in Counter(colours[v] for v in group.vertices if v in colours).most_common():
            if count > group.capacity:
                faults.add(
                    f"group {number} has {count} vertices of colour {colour}, "
                    f"but its capacity is {group.capacity}",
                    *(vertex for vertex in group.vertices if colours.get(vertex) == colour),
                )
    faults.raise_any()
    return max(colours.values())

"""Awkward random graphs, and an optimum by brute force that shares no code with the package."""

import itertools
import random

import jaxopt_cells as jc


def awkward_graph(seed, size=7):
    """With doubled and reversed edges, an edge beside an arc, and groups that overlap."""
    draw = random.Random(seed)
    names = [f"v{i}" for i in range(size)]
    pairs = list(itertools.combinations(draw.sample(names, size), 2))
    edge_share, arc_share = draw.choice([0.2, 0.5, 0.7]), draw.choice([0, 0.5, 1.5]) / size
    edges = [pair for pair in pairs if draw.random() < edge_share]
    return jc.Colouring(
        vertices=names,
        edges=edges + [pair[::-1] for pair in edges[:2]],
        arcs=[pair for pair in pairs if draw.random() < arc_share],
        groups=[
            {"vertices": draw.sample(names, draw.randint(0, size)), "capacity": draw.randint(1, 3)}
            for _ in range(draw.randint(0, 2))
        ],
    )


def broken_rules(problem, colours, arc_cost=lambda u, v: u >= v):
    """Each distinct arc and edge counts once. Vertices without a colour break nothing."""
    done = colours.keys()
    count = sum(arc_cost(colours[u], colours[v]) for u, v in set(problem.arcs) if {u, v} <= done)
    count += sum(
        len({colours[v] for v in edge}) == 1 for edge in set(map(frozenset, problem.edges)) if edge <= done
    )
    for group in problem.groups:
        used = [colours[vertex] for vertex in group.vertices if vertex in done]
        count += sum(max(used.count(colour) - group.capacity, 0) for colour in set(used))
    return count


def brute_force(problem):
    def possible(colours, count):
        if broken_rules(problem, colours):
            return False
        if len(colours) == len(problem.vertices):
            return True
        return any(possible(colours | {problem.vertices[len(colours)]: c}, count) for c in range(count))

    return next(count for count in itertools.count(1) if possible({}, count))


def unit_shop(seed, products=3, parts=2, steps=3, machines=3):
    """Every job is a part, and routes differ in length and may revisit."""
    draw = random.Random(seed)
    names = [f"P{i}" for i in range(draw.randint(2, products))]
    return jc.JobShop(
        assembly_stations=draw.randint(1, 2),
        products=[{"name": name, "assembly_time": 1} for name in names],
        jobs=[
            {
                "name": f"{name}:{part}",
                "product": name,
                "operations": [
                    {"machine": f"M{draw.randrange(machines)}", "time": 1}
                    for _ in range(draw.randint(2, steps))
                ],
            }
            for name in names
            for part in range(parts)
        ],
    )

"""Colours on random graphs with half of all edges: the default's duets, beside a population of six."""

import jaxopt_cells as jc
from experiments.benchmarks.sets import Target

_SECONDS = 8  # after compiling
_POPULATION = {"population": 6}


def dense_graphs() -> list[Target]:
    print("| Vertices | Duets | Population |\n|--:|--:|--:|")
    targets = []
    for vertices, count in (500, 3), (1000, 1):
        graphs = [jc.generate("colouring", vertices=vertices, edge_density=0.5, seed=i) for i in range(count)]
        for graph in graphs:
            jc.solve(graph, iterations=1)
        duets, population = (
            [jc.solve(graph, time_limit=_SECONDS, settings=settings).objective or 0 for graph in graphs]
            for settings in (None, _POPULATION)
        )
        print(f"| {vertices} | {duets} | {population} |", flush=True)
        targets.append(
            (f"{vertices} vertices: fewer colours than the population", sum(duets) < sum(population))
        )
    return targets

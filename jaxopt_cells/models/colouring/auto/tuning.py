"""The tuned numbers of the colouring's `auto`. They were chosen by trial, on the benchmarks."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    provable_vertices: int = 70
    """Up to this size a short exact search goes first."""
    proof_nodes: int = 5000
    steps_a_vertex: int = 40
    """The length of a walk, for each vertex of the graph."""
    shortest_walk: int = 2000
    members: int = 6
    """Few, since each new number of colours starts a new population."""
    radius: float = 0.1
    """How far apart members stay, as a share of the mean distance."""
    tenures: tuple[int, ...] = (10, 10, 30)
    """Each walk draws one of these, since no one suits every graph."""
    cuts: tuple[float, float] = (0.2, 0.8)
    """With arcs, where parents are spliced, as a share of the colours."""
    most_matched_colours: int = 256
    """Above this, matching the classes of two colourings costs more than their distance is worth."""
    most_cells: int = 2**26
    """In one walk's table of conflicts. All walks together may have twice as many."""
    seconds_a_step: float = 1e-6
    """Roughly, on one core."""

    def walk_length(self, vertices: int) -> int:
        return max(self.shortest_walk, self.steps_a_vertex * vertices)


@dataclass(frozen=True)
class HeadTuning:
    """For a large, dense graph without arcs."""

    fewest_vertices: int = 200
    least_density: float = 0.3
    steps_a_vertex: int = 8
    generations_a_cycle: int = 10
    alike: float = 0.01
    """Partners that differ in a smaller share of the vertices are parted."""
    tenures: tuple[int, ...] = (10,)

    def walk_length(self, vertices: int) -> int:
        return self.steps_a_vertex * vertices


TUNING, HEAD = Tuning(), HeadTuning()

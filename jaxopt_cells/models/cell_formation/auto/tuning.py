"""The tuned numbers of cell formation's `auto`. They were chosen by trial, on the benchmarks.

A gene is a machine or a part. `search/annealing.py` says what a heat is.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    few_designs: int = 20_000
    """Up to this many are all tried, which ends before JAX could compile."""
    efficacy_heats: tuple[float, float] = (0.004, 0.08)
    coldest_heats: tuple[float, float] = (0.01, 0.18)
    """For utilisation, the range of the lowest heat. Among many parts, machines stop moving long before
    parts do, so large shops want long, hot walks."""
    genes_a_heat: int = 5000
    """Within that range, the lowest heat is the number of genes over this."""
    hottest: float = 0.25
    first_temperature: float = 0.3
    """In the worth of one visit."""
    sweeps_a_gene: int = 8
    """A sweep is a step for each gene. A walk has this many for each gene, or up to twice as many."""
    fewest_sweeps: int = 2000
    most_entries: int = 10**8
    """In the tables of all walks."""
    dense_steps_a_gene: int = 1
    """In a round of the dense search."""

    def seconds_a_step(self, visits: int, parts: int) -> float:
        """Measured on one core."""
        return 3e-8 + 4e-9 * visits / parts


TUNING = Tuning()

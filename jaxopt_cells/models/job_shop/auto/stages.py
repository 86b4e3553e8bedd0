"""Starts for a shop whose jobs all visit some machines early and the others late.

There the order in which the jobs pass the shop decides the makespan, and a tabu search changes it only
slowly. A good one begins with jobs that soon reach the late machines, and keeps all machines evenly fed.
"""

import numpy as np
from numpy.typing import NDArray

from jaxopt_cells.models.job_shop.auto.tuning import STAGING
from jaxopt_cells.models.job_shop.numbered import Network


class Stages:
    def __init__(self, network: Network) -> None:
        self.exist = False
        """Whether an operation's machine says much about how far along its job it comes."""
        if network.assemblies or not 0 < len(network.jobs) * network.machines <= STAGING.most_loads:
            return
        lengths = np.array([len(job) for job in network.jobs], int)
        self._job = job = np.repeat(np.arange(len(lengths)), lengths)
        machine, firsts = np.array(network.machine, int), (lengths.cumsum() - lengths)[job]
        progress = (np.arange(len(job)) - firsts + 0.5) / lengths[job]
        usual = np.bincount(machine, progress) / np.bincount(machine)
        is_early = usual < 0.5
        has_two_stages = 0 < is_early.sum() < len(is_early)
        self.exist = bool(has_two_stages and usual[machine].var() > STAGING.explained * progress.var())
        if self.exist:
            time = np.array([own / network.horizon for own in network.duration])
            time /= time.mean()
            loads = np.zeros((len(lengths), len(usual)), np.float32)
            np.add.at(loads, (job, machine), time)
            self._early, self._late = loads[:, is_early], loads[:, ~is_early]
            done = time.cumsum() - time / 2
            self._lag = STAGING.overlap * (done - done[firsts])

    def priorities(self, count: int, random: np.random.Generator) -> NDArray:
        """Rows for the operations, in each of which the jobs set out in a good order, and overlap."""
        orders = self._improved(np.tile(self._johnson(), (count, 1)), random)
        return np.argsort(orders)[:, self._job] + self._lag

    def _johnson(self) -> NDArray:
        early, late = self._early.sum(1), self._late.sum(1)
        return np.lexsort((np.where(early < late, early, -late), early >= late))

    def _improved(self, orders: NDArray, random: np.random.Generator) -> NDArray:
        """By annealing on swaps, all rows at once."""
        (count, jobs), lengths = orders.shape, self._lengths(orders)
        rows = np.arange(count)[:, None]
        steps = min(STAGING.swaps_a_job * jobs, STAGING.most_work // (count * self._early.size))
        for temperature in np.linspace(STAGING.temperature, 0, steps):
            pairs, trial = random.integers(jobs, size=(count, 2)), orders.copy()
            trial[rows, pairs] = orders[rows, pairs[:, ::-1]]
            new = self._lengths(trial)
            taken = new < lengths + temperature * random.exponential(size=count)
            orders[taken], lengths[taken] = trial[taken], new[taken]
        return orders

    def _lengths(self, orders: NDArray) -> NDArray:
        """A soft maximum over the jobs, of the early work up to one and the late work from it on."""
        paths = _passage(self._early, orders.T) + _passage(self._late, orders.T[::-1])[::-1]
        longest = paths.max(0)
        return longest + STAGING.softness * np.log(np.exp((paths - longest) / STAGING.softness).sum(0))


def _passage(loads: NDArray, columns: NDArray) -> NDArray:
    """When each job is through a stage, by place and order. The first few are held up by their own length."""
    own_share = STAGING.own_share * np.maximum(1 - np.arange(len(loads)) / loads.shape[1], 0)
    return loads.T[:, columns].cumsum(1).max(0) + own_share[:, None] * loads.sum(1)[columns]

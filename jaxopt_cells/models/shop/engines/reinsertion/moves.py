"""Which groups a move takes out, and in which order and style they go back."""

from jaxopt_cells.models.shop.engines.reinsertion.tuning import TUNING
from jaxopt_cells.models.shop.general.insertion import Inserter, Style, Wish
from jaxopt_cells.models.shop.hours import NEVER


class Moves:
    """The lists are by job, and are kept up to date by the search."""

    def __init__(
        self, inserter: Inserter, finishes: list[int], breaches: list[int], costs: list[float]
    ) -> None:
        self._inserter, self._finishes, self._breaches, self._costs = inserter, finishes, breaches, costs
        self._data, self._groups, self._random = inserter.data, inserter.groups, inserter.random
        self._slots = inserter.plan.slots

    def make(self) -> set[int] | None:
        """Returns the groups that were put back, or None if the move has failed halfway."""
        inserter, random, usual = self._inserter, self._random, self._data.usual_time
        job = self._troubled_job()
        own = self._groups.of_job[job]
        first = own.start if self._breaches[job] or random.random() < 0.6 else random.choice(own)
        others = self._in_a_stretch(first) if random.random() < TUNING.by_time else self._rivals(job, first)
        starts = {
            group: self._start_of(group)
            for group in self._groups.with_followers([*range(first, own.stop), *others])
        }
        before = list(self._slots)
        if (
            gone := inserter.take_out(
                starts, NEVER if self._breaches[job] else max(TUNING.most_groups, 3 * len(own))
            )
        ) is None:
            return None
        for group in gone - starts.keys():
            starts[group] = slot.start if (slot := before[self._groups.nodes[group].start]) else 0
        inserter.style = Style(
            random.choice((0, 1, 1, 3)),
            random.choice((0.2, 1, 1, 5)),
            random.choice((0, 0.5, 1)),
            random.random() < 0.9,
        )
        inserter.wishes = {}
        for node in (node for group in sorted(gone) for node in self._groups.nodes[group]):
            if (lot := random.random()) < TUNING.odd_option:
                inserter.wishes[node] = self._anywhere(node)
            elif lot < TUNING.odd_option + TUNING.odd_delay and (slot := before[node]):
                inserter.wishes[node] = Wish(slot.start + round(random.uniform(0, usual)))
        inserter.insert(self._groups.in_order(self._priorities(job, starts)))
        return gone

    def _anywhere(self, node: int) -> Wish:
        option = self._random.randrange(len(self._data.options[node]))
        return Wish(0, option, self._random.choice(self._data.options[node][option].needs.units))

    def _troubled_job(self) -> int:
        random, jobs = self._random, range(len(self._costs))
        if any(self._breaches) and random.random() < 0.8:
            return random.choice([job for job in jobs if self._breaches[job]])
        drawn = [random.choice(jobs) for _ in range(random.choice((1, 1, 2, 4)))]
        if "makespan" in self._data.weights and random.random() < 0.2:
            return max(jobs, key=self._finishes.__getitem__)
        return max(drawn, key=self._costs.__getitem__)

    def _start_of(self, group: int) -> int:
        slot = self._slots[self._groups.nodes[group].start]
        return slot.start if slot else self._data.release[self._groups.nodes[group].start]

    def _in_a_stretch(self, group: int) -> list[int]:
        """Those that start about when this one does."""
        width = round(self._data.usual_time * self._random.expovariate(0.5)) + 1
        first = self._start_of(group) - round(width * self._random.random())
        nearby = (
            load
            for unit in range(1, self._data.units)
            for load in self._inserter.plan.loads_between(unit, first, first + width)
        )
        return [self._groups.of_node[node] for load in nearby for node in load.nodes]

    def _rivals(self, job: int, first: int) -> list[int]:
        """Groups that are in the way of the job's, or of another rival's, each with the rest of its job."""
        data, random, found = self._data, self._random, list[int]()
        nodes = list(range(self._groups.nodes[first].start, data.jobs[job].nodes.stop))
        one_more = 0.8 if self._breaches[job] else TUNING.one_more_job
        while random.random() < (one_more if found else 0.9) and len(found) < 12:
            rival = self._rival_of(random.choice(nodes))
            is_whole = random.random() < 0.3
            found.append(
                self._groups.of_job[data.job_of[rival]].start if is_whole else self._groups.of_node[rival]
            )
            nodes.append(rival)
        return found

    def _rival_of(self, node: int) -> int:
        data, random, slot = self._data, self._random, self._slots[node]
        ready = (window[0] if (window := self._inserter.window_of(node)) else data.release[node]) - 1
        stop = max(slot.hold if slot else self._inserter.plan.latest, ready) + round(data.usual_time) + 1
        option = random.randrange(len(data.options[node]))
        needs = data.options[node][option].needs
        unit = random.choice(needs.crew if needs.worker and random.random() < 0.3 else needs.units)
        if unit and random.random() < (0.7 if data.pool_sizes else 0.95):
            loads = self._inserter.plan.loads_between(unit, ready, stop)
            if others := [other for load in loads for other in load.nodes if other != node]:
                return random.choice(others)
        anyone = [random.choice(data.jobs[random.randrange(len(data.jobs))].nodes) for _ in range(20)]
        meanwhile = (
            other for other in anyone if (own := self._slots[other]) and own.end > ready and own.start < stop
        )
        return next(meanwhile, anyone[0])

    def _priorities(self, job: int, starts: dict[int, int]) -> dict[int, float]:
        """Job by job in a random order, or by their earlier starts, each job's shifted alike."""
        random, usual = self._random, self._data.usual_time
        jobs = sorted({self._groups.job[group] for group in starts})
        lot, spread = random.random(), usual * random.choice((0.3, 1, 3))
        if lot < (0.5 if len(jobs) < 8 else 0):
            turns = {own: random.random() - 0.5 * (own == job) for own in jobs}
            return {
                group: turns[self._groups.job[group]] + 1e-3 * random.random() for group in sorted(starts)
            }
        shifts = {own: random.gauss(0, spread) * (len(jobs) < 8) for own in jobs}
        shifts[job] = -random.expovariate(1 / (5 * spread)) * random.choice((1, 1, 1, -1))
        noise = spread * random.random()
        return {
            group: starts[group] + shifts[self._groups.job[group]] + noise * random.random()
            for group in sorted(starts)
        }

"""The runs of a job's steps that must be placed together, since one may force an earlier one to move."""

from collections.abc import Iterable

from jaxopt_cells.models.shop.general.data import GeneralData


class Groups:
    """They are numbered in an order in which they can run."""

    def __init__(self, data: GeneralData) -> None:
        self.nodes: list[range] = []
        self.of_job: list[range] = [range(0)] * len(data.jobs)
        for job in dict.fromkeys(data.job_of[node] for node in data.in_order):
            count, first, reach = len(self.nodes), data.jobs[job].nodes.start, 0
            for node in data.jobs[job].nodes:
                is_tied = node in data.max_lag or node in data.blocks
                if (reach := max(reach, *(data.after[node] if is_tied else ()), node)) == node:
                    self.nodes.append(range(first, node + 1))
                    first = node + 1
            self.of_job[job] = range(count, len(self.nodes))
        self.of_node = {node: group for group, nodes in enumerate(self.nodes) for node in nodes}
        self.job = [data.job_of[nodes.start] for nodes in self.nodes]
        self.before: list[list[int]] = []
        self.after: list[list[int]] = [[] for _ in self.nodes]
        for group, nodes in enumerate(self.nodes):
            earlier = {self.of_node[other] for node in nodes for other in data.before[node]} - {group}
            if not all(data.before[node] for node in nodes):
                others = (data.jobs[other].nodes for other in data.jobs_before[self.job[group]])
                earlier |= {self.of_node[node] for own in others for node in own if not data.after[node]}
            self.before.append(sorted(earlier))
            for other in earlier:
                self.after[other].append(group)

    def with_followers(self, groups: Iterable[int]) -> set[int]:
        found, pending = set[int](), list(groups)
        while pending:
            if (group := pending.pop()) not in found:
                found.add(group)
                pending += self.after[group]
        return found

    def in_order(self, priorities: dict[int, float]) -> list[int]:
        """The lowest first, but none before one that it follows."""
        turns: dict[int, float] = {}
        for group in sorted(priorities):
            turns[group] = max(
                [priorities[group], *(turns[other] for other in self.before[group] if other in turns)]
            )
        return sorted(turns, key=turns.__getitem__)

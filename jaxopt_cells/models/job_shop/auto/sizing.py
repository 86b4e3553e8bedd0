"""How many walks and members `auto` has for a shop and a budget, and how long a walk is."""

import math

from jaxopt_cells.devices import placement
from jaxopt_cells.models.job_shop.auto.tuning import STAGING, TUNING
from jaxopt_cells.models.job_shop.numbered import Network
from jaxopt_cells.search.protocol import LoopConfig, Task
from jaxopt_cells.search.schedules import linear
from jaxopt_cells.search.settings import WalkSettings
from jaxopt_cells.search.walks import plan_walks


def config_of(task: Task, network: Network, has_stages: bool) -> LoopConfig:
    walks, vmap = plan_walks(task.settings, TUNING.most_tasks_in_memory // network.tasks)
    steps = task.budget.steps(TUNING.seconds_a_step(network.tasks) * (walks if vmap else 1))
    length = task.settings.walk_length or _walk_length(network, steps, has_stages)
    members = task.settings.population or _members(network, children=walks * steps / length)
    tasks_a_step = walks * (network.tasks + TUNING.overhead_in_tasks)
    return LoopConfig(
        WalkSettings(walks=walks, vmap=vmap, population=members, walk_length=length),
        round_length=length,
        schedules=(linear(TUNING.first_radius, 0.0),),
        first_chunk=1 if vmap else max(TUNING.tasks_in_a_moment // tasks_a_step, 1),
    )


def _walk_length(network: Network, steps: float, has_stages: bool) -> int:
    shortest = max(TUNING.shortest_walk, TUNING.steps_a_task * network.tasks)
    if network.tasks <= TUNING.provable_tasks:  # proofs are tried between rounds
        return shortest
    if placement.current().one_of_many:
        worth_a_round = TUNING.tasks_in_a_shared_round / (network.tasks + TUNING.overhead_in_tasks)
        return max(shortest, int(min(steps, worth_a_round)))
    if network.assemblies:  # their order changes mostly by breeding
        return shortest
    if has_stages:
        return max(shortest, int(min(steps / STAGING.fewest_rounds, STAGING.steps_a_task * network.tasks)))
    return max(shortest, int(min(steps / TUNING.fewest_rounds, TUNING.long_walk)))


def _members(network: Network, children: float) -> int:
    """As many as this many children can bring to converge."""
    rule = TUNING.members_with_assemblies if network.assemblies else TUNING.members
    members = round(min(rule.by_square_root * math.sqrt(children), rule.by_fourth_root * children**0.25))
    return min(max(members, 2), TUNING.most_members)

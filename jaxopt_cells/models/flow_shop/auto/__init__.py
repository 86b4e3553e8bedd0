"""`auto`: try every sequence where there are few, and otherwise choose the search by the shop's structure."""

import numpy as np

from jaxopt_cells.models.flow_shop.auto.tuning import CHOOSING
from jaxopt_cells.models.flow_shop.construct import all_candidates, few_sequences
from jaxopt_cells.models.flow_shop.numbered import FlowData, orders_may_differ
from jaxopt_cells.models.flow_shop.opening import report_first_sequence
from jaxopt_cells.models.flow_shop.problem import FlowShop
from jaxopt_cells.search.findings import Findings
from jaxopt_cells.search.protocol import GpuSearch, Opening, Search, Task


def with_one_order(problem: FlowShop) -> FlowShop | None:
    """The searches for one shared order are far quicker, and give the cells a good order to depart from."""
    return problem.model_copy(update={"family_order": "shared"}) if orders_may_differ(problem) else None


def open_auto(task: Task, found: Findings) -> Opening:
    shop = FlowData.of(task.problem)
    first = report_first_sequence(shop, found, task.start)
    can_be_swept = shop.plain and (shop.parts + shop.machines) * shop.machines <= CHOOSING.most_skewed
    if can_be_swept and (task.settings.population or task.settings.walk_length):
        found.note("population and walk_length have no effect in a plain permutation flow shop")
    work_to_time_one = shop.parts + shop.machines + sum(len(shop.routes[plan]) for plan in first.sequence)
    if few_sequences(shop, CHOOSING.few_operations // work_to_time_one) and not task.budget.reason_to_stop():
        _try_every_sequence(shop, found)

    def launch() -> Search:
        if shop.by_cell:
            from jaxopt_cells.models.flow_shop.auto.by_cell import launch_by_cell

            return launch_by_cell(task, found, shop, first)
        if can_be_swept:
            from jaxopt_cells.models.flow_shop.auto.permutation import Permutation

            return Permutation(task, found, shop, first)
        from jaxopt_cells.models.flow_shop.auto.cellular import launch_cellular

        return launch_cellular(task, found, shop, first.sequence)

    def dense(own: Findings, random: np.random.Generator) -> GpuSearch | None:
        from jaxopt_cells.models.flow_shop.auto.dense import dense_search

        return dense_search(shop, own, random)

    return Opening(task.settings, launch, on_gpu=dense)


def _try_every_sequence(shop: FlowData, found: Findings) -> None:
    for candidate in all_candidates(shop):
        found.offer(candidate)
        found.count(1)
    found.prove_optimal()

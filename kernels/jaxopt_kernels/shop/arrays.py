"""The tables of a shop. All are flat and int32 unless stated, with lengths that are powers of two.

Nodes are operations, numbered from 1 so that a node follows its predecessors. Node 0 stands for none and
ends at time 0. After the last operation comes one node for each unit, which stands for the work that the
unit did before. Units are those of machines and of workers alike, and unit 0 is nobody's.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

NEVER = 2**30
"""All times are below this."""
BACK, FORTH = 0, 1
"""The two sides of a node: its predecessors, and its successors."""


class Features(NamedTuple):
    """What a shop uses. The code for the rest is not compiled."""

    branches: bool  # a node with several predecessors or successors
    joins: int  # at least as many as any node has predecessors beyond its first
    delays: bool  # releases and waits
    options: bool
    units: int  # at least as many as any option can choose among, of its machine
    crews: int  # the same of its worker, or 0 if there are no workers
    setups: bool
    calendars: bool
    depth: int  # fewer than 2^depth windows close within any bucket of a calendar
    unpausable: bool
    fixed: bool  # starts
    fills_gaps: bool = False  # see `decode`; not with setups or calendars

    @property
    def workers(self) -> bool:
        return self.crews > 0


class Nodes(NamedTuple):
    used: Array  # how many operations there are
    neighbour: Array  # by 2 * node + side: the first on that side, or 0
    first_other: Array  # by 2 * node + side, and one more: where the others begin in `other`
    other: Array
    release: Array  # for a unit's node, when it is free
    wait: Array
    family: Array
    is_fixed: Array  # bool: whether it must start at its release
    first_option: Array  # and one more


class Options(NamedTuple):
    time: Array
    unit: Array  # the first of the machine's that it may take; 0 if the time is 0
    units: Array  # how many
    crew: Array  # the same for the worker
    crews: Array
    calendar: Array  # of the machine and the worker together
    own_calendar: Array  # of the machine, on which it is set up
    setup_row: Array  # plus the family before: the place in `ShopArrays.setups`
    fit_row: Array  # plus a window: the place in `Calendars.next_fit`; 0 if it may pause


class Calendars(NamedTuple):
    """Each is a run of windows, the last of which never closes and is repeated 2^depth times.

    Calendar 0 is always open. A bucket is a stretch of 2^shift ticks.
    """

    opens: Array
    closes: Array
    lost: Array  # the closed time before the window
    done: Array  # the open time up to its close
    by_time: Array  # by calendar and bucket of time: the first window that has not closed when it begins
    by_work: Array  # the same by bucket of open time
    buckets: Array  # for each calendar
    shift: Array
    next_fit: Array  # by length of work and window: when the next window opens that is so long


class Sinks(NamedTuple):
    """The nodes whose ends are paid for. A job's finish is such an end plus `rest`."""

    used: Array
    node: Array
    rest: Array
    since: Array  # from when its flow time counts
    due: Array
    deadline: Array
    weight: Array  # float32


class Anchors(NamedTuple):
    """The nodes that cost something if they leave their place in an earlier plan."""

    used: Array
    node: Array
    end: Array
    option: Array
    price: Array  # float32: of taking another option, or ending far from there
    far: Array  # float32: the shift that costs half of it


class Terms(NamedTuple):
    """Float32 scalars: what a plan comes to, or the price of each."""

    makespan: Array
    tardiness: Array
    late_jobs: Array
    max_tardiness: Array
    flow_time: Array
    setup: Array
    lateness_onset: Array  # like `late_jobs`, but a job that is barely late counts for little
    work: Array
    unit_ends: Array  # the sum of the times at which the units are done
    breach: Array  # the ticks by which deadlines and fixed starts are missed

    def priced(self, prices: "Terms") -> Array:
        return sum((term * price for term, price in zip(self, prices, strict=True)), jnp.float32(0))


class ShopArrays(NamedTuple):
    nodes: Nodes
    options: Options
    calendars: Calendars
    setups: Array
    sinks: Sinks
    anchors: Anchors
    idle: Array  # by unit: its node
    units: Array  # how many, with unit 0
    usual_time: Array  # float32: of an operation
    objective: Terms  # the prices by which a walk keeps its best
    energy: Terms  # those by which it moves, which also reward what may pay later
    mix: Array  # for each kind of move: the share of it and of those before it, in 65,536ths

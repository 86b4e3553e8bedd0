"""What a model gives the rest of the program, which knows no model by name."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxopt_cells.core.notes import Note
from jaxopt_cells.core.schema import Number, Problem, Record, Sense, Solution
from jaxopt_cells.models.encoding import Encoding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from jaxopt_cells.devices.placement import Suited
    from jaxopt_cells.files.plans.table import PlanTable
    from jaxopt_cells.files.tables.book import Tables
    from jaxopt_cells.models.monte_carlo.request import Estimate, Request
    from jaxopt_cells.search.protocol import Opener
    from jaxopt_cells.views.agenda import Agenda

Bounds = dict[str, dict[str, Number]]
"""Under "lower" and "upper", each bound on the optimum by name."""


@dataclass(frozen=True)
class Algorithm:
    summary: str
    settings: type[Record]
    opener: Opener
    default_time_limit: float | None = None
    """Applies when no limit is given. Without one, the search runs until it ends by itself."""
    restarts: bool = True
    """Whether a search that ends before a given limit starts afresh."""
    runs_best_on: Suited = "cpu"
    """Where `device="auto"` puts it. A GPU waits for the host in every pass of a loop of unknown length."""
    warm_up: Callable[[Any], Problem | None] = lambda _: None
    """A narrower problem, whose solutions are valid too, that is worth the first share of the budget."""


TextReader = Callable[[str], Problem | Sequence[Callable[[], Problem]]]
"""Gives the problem or, if the format can hold several, a reader for each."""


@dataclass(frozen=True)
class TextFormat:
    ending: str
    read: TextReader
    write: Callable[[Any], str]
    read_if_named: TextReader | None = None
    """For when the ending or the user names the model. It also takes texts that are usually another's."""
    may_be_a_section: bool = False
    """Whether collections put many such problems into one file, each under a heading."""


class Conversion(NamedTuple):
    """How a problem becomes one of a plainer model."""

    convert: Callable[[Any], Problem]
    lost: Callable[[Any], dict[str, Sequence[str]]]
    """In words, what the plainer model cannot state, each with the roles and the tables that state it."""
    implied_by: Sequence[str] = ()
    """The roles and settings with which a table is converted unasked, if it loses nothing."""


class Replanning(NamedTuple):
    """The arguments of a solve with `now`."""

    earlier: Any
    """An unchecked solution, or None."""
    source: str
    """Its name, for a message."""
    now: Any
    freeze: Any
    is_calm: bool


class Restart(NamedTuple):
    """How a search goes on from an earlier plan."""

    problem: Problem
    """The one to search, in which begun work may be fixed."""
    solution: Solution | None
    """A valid one, if one could be made."""
    notes: Sequence[Note] = ()
    minimise_changes: Callable[[Solution, Solution | None], Solution] | None = None
    """Takes the search's best solution and the one that it set aside, and gives the answer."""
    seconds_to_minimise_changes: float = 0
    account: Callable[[Solution], Solution] = lambda _: {}
    """The keys that tell how the final solution differs from the earlier plan."""


Searcher = Callable[[Restart, float, bool], tuple[Solution | None, bool]]
"""Searches for this share of the time that is left, with an exact solver if asked and at hand.

It gives the solution, and whether that is proved optimal.
"""


class Promised(NamedTuple):
    solution: Solution
    notes: list[Note]


@dataclass(frozen=True, kw_only=True)
class Form:
    """How a kind of problem is read, written and generated. `Any` below stands for its own problem class."""

    problem: type[Problem]
    summary: str
    objective_name: Callable[[Any], str]
    formats: tuple[TextFormat, ...]
    tables: Callable[[], Tables]
    size: type[Record]
    generate: Callable[[Any, int], Problem]
    adopts: Mapping[str, Callable[[Any], Problem]] = field(default_factory=dict)
    """By the name of another model: how its problem becomes one of this model, if the user asks for that."""
    narrows: Mapping[str, Conversion] = field(default_factory=dict)
    """The way back, by the same names."""
    with_objective: Callable[[Any, Any], Problem] | None = None
    """The problem with the objective that `--objective` gives."""
    extends: Mapping[str, TextReader] = field(default_factory=dict)
    """By ending, a reader for an adopted model's format with additions that only this model can state."""
    without_loops: Callable[[Any], Problem] | None = None
    """The problem as `--drop-loops` has it."""

    @property
    def name(self) -> str:
        return self.problem.model


@dataclass(frozen=True, kw_only=True)
class Model(Form):
    """A form that `solve` takes. It is one record in the registry."""

    sense: Callable[[Any], Sense]
    algorithms: Mapping[str, Algorithm]
    check: Callable[[Any, Any], Number]
    bounds: Callable[[Any], Bounds]
    rows: Callable[[Solution], list[dict[str, Any]]]
    from_table: Callable[[Any, PlanTable], Solution]
    """The way back from `rows`."""
    encoding: Callable[[Any], Encoding]
    weighted: Callable[[Any, Mapping[str, float]], Problem | None] = lambda problem, weights: None
    """The problem whose objective is this sum of its plans' terms, and whose rules are the same."""
    restated: Callable[[Any, Any], Problem] = lambda problem, _: problem
    """The problem to solve, where an algorithm's settings change it."""
    completed: Callable[[Any, Solution], Solution] = lambda _, solution: solution
    """A valid solution with the figures that follow from it."""
    caveat: Callable[[Solution], str] = lambda solution: ""
    """What the headline must say beside the objective."""
    notes: Callable[[Any, Solution], list[Note]] = lambda problem, solution: []
    table: Callable[[Solution], list[str]] = lambda _: []
    """Both take a completed solution. The table's lines go into the summary only."""
    replay: Callable[[Any, Solution, Request], tuple[str, Estimate]] | None = None
    """Simulates a valid solution. Also names the quantity that it estimates."""
    is_replayed: Callable[[Any], bool] = lambda _: False
    """Whether the checker finds the objective by replaying a plan under uncertain times."""
    checks_to_finish: float = 1
    """The time to check and complete a solution, over that to check it. A time limit holds this back."""
    plot: Callable[[Any, Solution, str], Figure] | None = None
    """Takes the problem, a solution and a title. A model with an `agenda` gets the Gantt chart instead."""
    agenda: Callable[[Any, Solution], Agenda] | None = None
    """For a scheduling model: a completed solution as the floor sees it."""
    as_start: Callable[[Any], Any] = lambda solution: solution
    """An unchecked solution, without what held only for the run that made it."""
    repair: Callable[[Any, Any], Restart] | None = None
    """Makes a start of a solution that is partial, or no longer fits."""
    has_pins: Callable[[Any], bool] = lambda _: False
    """Whether an unchecked solution fixes some work, which only `repair` and `replan` can keep."""
    replan: Callable[[Any, Replanning], Restart] | None = None
    promise: Callable[[Any, Replanning, str, Searcher], Promised] | None = None
    """Takes the name of a job too."""
    seconds_to_promise: Callable[[Any], float] = lambda _: 0
    ask_for_now: Callable[[Any], None] = lambda _: None
    """Raises a question if the problem cannot be planned without `now`."""

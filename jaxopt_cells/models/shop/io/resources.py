"""The machines and workers: those that sheets list, and those that a row of another sheet is for."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from jaxopt_cells.core.errors import shown, unknown
from jaxopt_cells.core.limits import MAX_UNITS
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask, ask_which, fact
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.header import Columns, find_header
from jaxopt_cells.files.tables.lists import choices_in, names_in
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.tables.naming import RESOURCES, key_of
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.models.scheduling.routings import Routings
from jaxopt_cells.models.shop.io import columns
from jaxopt_cells.models.shop.io.weeks import Shift

KINDS = ("machine", "worker", "tool")
Owner = tuple[str, str]
"""A kind and a name."""

_EVERY = ("all", "*", "all machines", "plant", "factory", "shop")
_CREW_SIZES = frozenset("01234")


def _columns_of(book: Book, kind: str) -> Columns:
    """Without a column of people, one of skills names the workers."""
    table = columns.RESOURCES[kind]
    if kind == "worker" and book.has("workers") and find_header(book.sheet("workers"), table).lacks(table):
        return columns.without_roles(table, ["skills"])
    return table


class Resources:
    """`owners` has the machines, the workers and the calendars of the JSON form, by kind and name.

    `groups` has the machines behind a name that stands for any of them, such as a work centre.
    """

    def __init__(self, book: Book) -> None:
        self.is_literal, self.naming = book.sheet("operations").hints.is_literal, book.values.naming
        self.listings = {kind: book.records(f"{kind}s", _columns_of(book, kind)) for kind in KINDS}
        self.owners: dict[str, Named] = {"calendar": {}}
        for kind, table in self.listings.items():
            roles = {"name": "name"} | {key: own.role for key, own in columns.PLAIN[kind].items()}
            self.owners[kind] = {
                name: {key: own[role] for key, role in roles.items() if role in own}
                for name, own in table.named(kind).items()
            }
        machines = self.listings["machine"].rows
        self.groups: dict[str, list[str]] = {}
        for row in machines:
            if "group" in row and row["group"] not in self.owners["machine"]:
                self.groups.setdefault(row["group"], []).append(row["machine"])
        self.alternatives = {row["machine"]: row["alternative"] for row in machines if "alternative" in row}
        self.setups = {row["machine"]: row["setup"] for row in machines if row.get("setup")}
        self.skills: dict[str, list[str]] = {}
        """The people who have each."""
        for row in self.listings["worker"].rows:
            for skill in names_in(row["skills"]) if "skills" in row else ():
                self.skills.setdefault(self.naming.one(RESOURCES, skill), []).append(row["worker"])
        self._units = book.records("unit_calendars", columns.UNITS)
        self.used: dict[str, dict[str, None]] = {kind: {} for kind in KINDS}
        self.is_attended = False
        """Whether every operation has a worker."""
        self.combined: set[str] = set()
        """The calendars that are parts of another."""

    @property
    def names(self) -> set[str]:
        return {
            *self.owners["machine"],
            *self.owners["worker"],
            *self.owners["tool"],
            *self.groups,
            *self.skills,
        }

    def machines_for(self, name: str, alternatives: str | None = None) -> list[str]:
        """Those that can do a step which names this machine or group, and perhaps these alternatives."""
        cells = filter(None, (alternatives, self.alternatives.get(name)))
        others = (
            own for cell in cells for own in ([cell] if cell in self.owners["machine"] else names_in(cell))
        )
        names = [name, *(self.naming.one(RESOURCES, other) for other in others)]
        return list(dict.fromkeys(machine for own in names for machine in self.groups.get(own, [own])))

    def people_for(self, name: str | None) -> list[str | None]:
        """Those who can do a step which names this worker or this skill."""
        return [name] if name is None or name in self.owners["worker"] else [*self.skills.get(name, [name])]

    def unit_of(self, kind: str, name: str, table: Records, index: int) -> dict[str, Any]:
        owner, number = self.owner(kind, name), table.rows[index]["unit"]
        count = len(owner.get("units", ())) or owner.get("count", 1)
        if kind == "calendar" or not 1 <= number <= min(count, MAX_UNITS):
            raise table.error(index, "unit", f"is {number}, but {shown(name)} has {count}")
        if "units" not in owner:
            owner["units"] = [{} for _ in range(owner.pop("count", 1))]
        return owner["units"][number - 1]

    def add_calendars_of_units(self) -> None:
        self._units.refer("calendar", self.owners["calendar"])
        for index, (row, owners) in enumerate(zip(self._units.rows, self.named_in(self._units), strict=True)):
            for kind, name in owners or ():
                self.unit_of(kind, name, self._units, index)["calendar"] = row.get("calendar")

    @property
    def calendars_of_units(self) -> set[str]:
        return {row["calendar"] for row in self._units.rows if "calendar" in row}

    def note_use(
        self, routings: Routings, routes: Collection[str], helpers: Iterable[str], needed: Iterable[str]
    ) -> None:
        """The `helpers` are workers who set machines up. The `needed` are workers or tools."""
        table = routings.table
        names = [*routings.names("machine", routes), *routings.names("alternative", routes)]
        self.used["machine"] = dict.fromkeys(own for name in names for own in self.machines_for(name))
        if "needs" in table.places:
            self.used["machine"].pop(columns.NO_MACHINE, None)
        people = (str(own) for name in routings.names("worker", routes) for own in self.people_for(name))
        self.used["worker"] = dict.fromkeys([*people, *(helpers := list(helpers))])
        for name in (needed := list(needed)):
            self.used["worker" if name in self.owners["worker"] or name in self.used["worker"] else "tool"][
                name
            ] = None
        for skill in (
            name for name in (*helpers, *needed) if name in self.skills and name not in self.owners["worker"]
        ):
            raise table.sheet.error(
                f"{shown(skill)} is a skill of several people, which only the column of workers can name"
            )
        if unlisted := [name for name in self.used["tool"] if name not in self.owners["tool"]]:
            fact(f"there is one each of {listing(unlisted)}, since no sheet of tools says how many")
        self.is_attended = all("worker" in row for row in table.rows)
        for kind in () if self.is_literal else KINDS:
            self._compare_with_listing(kind, table)

    def _compare_with_listing(self, kind: str, operations: Records) -> None:
        """If some are listed in vain while others are not listed, the two sheets may name them
        differently.
        """
        table, used, listed = self.listings[kind], self.used[kind], self.owners[kind]
        idle, unlisted = (
            [name for name in one if name not in other] for one, other in ((listed, used), (used, listed))
        )
        for index, row in enumerate(table.rows):
            if row[kind] not in used and len(row) == 1 and " " in row[kind]:
                table.note_as_a_line(index)
        if (
            kind == "worker"
            and unlisted
            and len(unlisted) == len(used)
            and "worker" in operations.places
            and (idle or _CREW_SIZES.issuperset(used))
        ):
            _ask_about_skills(operations, unlisted)
        if idle and len(idle) == len(listed):
            ask(
                table.sheet.about(f"no operation has any of the {kind}s {listing(idle)}"),
                ignore(table.sheet.name),
            )
        elif idle and unlisted and not table.sheet.hints.says(hints.AS_WRITTEN, table.sheet.name):
            cause = (
                f"no operation has {listing(idle)}, while {listing(unlisted)} of the operations is not listed"
            )
            ask_which(table.sheet.about(cause), hints.as_written(table.sheet.name, "they are different"))
        elif idle:
            fact(table.sheet.about(f"no operation has the {kind}{'s' * (len(idle) > 1)} {listing(idle)}"))

    def fields(self) -> dict[str, list[dict[str, Any]]]:
        return {f"{kind}s": list(named.values()) for kind, named in self.owners.items()}

    def owner(self, kind: str, name: str) -> dict[str, Any]:
        return self.owners[kind].setdefault(name, {"name": name})

    def weekly(self, kind: str, name: str) -> list[Shift]:
        """None if it has no shifts."""
        calendar = self.owners[kind].get(name, {}).get("calendar", "")
        return self.owners["calendar"].get(calendar, {}).get("weekly", [])

    def all_machines(self) -> list[str]:
        return list({**self.owners["machine"], **self.used["machine"]})

    def in_the_name_of(self, sheet_name: str) -> list[str]:
        """The machines that a name such as "Mill 2 downtime" is about."""
        words = sheet_name.replace("_", " ").split()
        phrases = (" ".join(words[a:b]) for a in range(len(words)) for b in range(len(words), a, -1))
        known = {key_of(name): name for name in (*self.all_machines(), *self.groups) if not name.isdecimal()}
        found = [known[key] for key in map(key_of, phrases) if key in known and len(words) > 1]
        return self.groups.get(found[0], found[:1]) if found else []

    def named_in(self, table: Records) -> list[list[Owner] | None]:
        """For each row, the machines and workers that it is for. "All" is none in particular.

        It is None for a row whose names are all unknown.
        """
        if not table.rows:
            return []
        if table.places.keys().isdisjoint(KINDS) and not self.is_literal:
            self._find_by_content(table)
        usual = [] if table.places.keys() & set(KINDS) else self.in_the_name_of(table.sheet.name)
        named: list[list[Owner]] = [[("machine", name) for name in usual] for _ in table.rows]
        for role in (role for role in KINDS if role in table.places):
            cells, known = {row[role] for row in table.rows if role in row}, {*self.names, *self.used[role]}
            lists = {} if self.is_literal else choices_in(cells, table.heading(role), known).lists
            for own, row in zip(named, table.rows, strict=True):
                if role in row and (row[role] in known or row[role].casefold() not in _EVERY):
                    own += self._meant_by(role, lists.get(row[role], [row[role]]))
        return [self._known(table, index, own) for index, own in enumerate(named)]

    def _find_by_content(self, table: Records) -> None:
        """Whatever its heading, a column of nothing but the shop's resources says whose the row is."""
        known = {*self.names, *self.used["machine"], *self.used["worker"]}
        for place in table.extras.values():
            names = [cell and self.naming.known(RESOURCES, str(cell)) for cell in table.column(place)]
            if any(names) and all(
                name in known and not name.isdecimal()
                for name, cell in zip(names, table.column(place), strict=True)
                if cell
            ):
                table.take_as("machine", place, names)
                return

    def _meant_by(self, role: str, names: Iterable[str]) -> Iterator[Owner]:
        """A column of resources may name a worker too, and a group stands for its machines."""
        for name in (self.naming.one(RESOURCES, name) for name in names):
            is_a_worker = name in self.used["worker"] and name not in self.used["machine"]
            if role == "tool":
                yield role, name
            elif role == "worker" or (is_a_worker and not self.is_literal):
                yield "worker", name
            else:
                yield from (("machine", own) for own in self.groups.get(name, [name]))

    def _known(self, table: Records, index: int, owners: list[Owner]) -> list[Owner] | None:
        known = [
            (kind, name)
            for kind, name in owners
            if self.is_literal or name in self.used[kind] or name in self.owners[kind]
        ]
        for kind, name in (owner for owner in owners if owner not in known):
            table.sheet.hints.ask_unless_ignored(
                hints.UNKNOWN_NAMES,
                table.about(
                    index, kind if kind in table.places else "machine", unknown(kind, name, self.used[kind])
                ),
                "leave out what is said of such names",
                f"the unknown {kind} {shown(name)}",
            )
        return known if known or not owners else None


def _ask_about_skills(operations: Records, names: list[str]) -> None:
    if not operations.says(hints.AS_WRITTEN, "worker"):
        label = operations.label("worker")
        cause = f"{listing(names)} may be skills that no worker has, or numbers of people"
        ask_which(
            operations.sheet.about(f"under {shown(operations.heading('worker'))}, {cause}"),
            hints.as_written(label, "each is one worker who never rests"),
            *([column("crew", label, "so many people are needed")] if _CREW_SIZES.issuperset(names) else []),
            ignore(label),
        )

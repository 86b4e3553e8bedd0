"""The changeovers, from lists or from-to charts, and the families that they are between."""

from collections.abc import Iterator
from typing import Any

from jaxopt_cells.core.errors import shown, unknown
from jaxopt_cells.core.limits import MAX_SETUPS, refuse_above
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask, fact, journal
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.book import Book
from jaxopt_cells.files.tables.cells import ANSWERS
from jaxopt_cells.files.tables.durations import ask_for_unit
from jaxopt_cells.files.tables.header import Columns, find_header
from jaxopt_cells.files.tables.headings import Measure, measure_in_name
from jaxopt_cells.files.tables.names import listing
from jaxopt_cells.files.tables.naming import FAMILIES
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.outline import outline_of
from jaxopt_cells.files.tables.records import Named, Records
from jaxopt_cells.files.tables.sheet import Sheet
from jaxopt_cells.models.shop.io import columns, evidence
from jaxopt_cells.models.shop.io.resources import Resources
from jaxopt_cells.models.shop.rules.changeovers import ANY_FAMILY

_ANY = ("any", "all", ANY_FAMILY)
_JOB_NAMES = "the jobs' names"
_LEAST_SHARE = 0.5
"""Of a column's values that the changeovers must name, if it is to hold the families."""
Setup = dict[str, Any]


def _time_or_ban(time: Any, is_forbidden: bool) -> Setup:
    return {"time": None if isinstance(time, str) else time, "forbidden": is_forbidden}


class Changeovers:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._families: set[str] = set()
        """Those that a changeover names, even if it takes no time."""
        self._by_sheet = {book.sheet(name): list(self._read(name)) for name in book.each("setups")}

    def _read(self, name: str) -> Iterator[Setup]:
        sheet = self._book.sheet(name)
        for table in (columns.SETUPS, columns.SETUPS_BY_FAMILY):
            header = find_header(sheet, table)
            if (
                not header.lacks(table)
                and header.found.keys() & {"time", "setup"}
                and not evidence.is_chart(sheet)
            ):
                return self._from_list(name, table)
        if evidence.is_chart(sheet):
            return self._from_chart(name)
        cause = "expected the columns from, to and time, or a chart with the same families down and across"
        ask(sheet.about(f"{cause}; name them with --column from=HEADING and its like"), ignore(sheet.name))
        return iter(())

    def _from_list(self, name: str, own_columns: Columns) -> Iterator[Setup]:
        table = self._book.records(name, own_columns, MAX_SETUPS)
        role, is_literal = "setup" if "setup" in table.places else "time", table.sheet.hints.is_literal
        if {"time", "setup"} <= table.places.keys():
            ask(
                table.sheet.about("two columns hold times"),
                *(ignore(table.label(own)) for own in ("time", "setup")),
            )
        for index, row in enumerate(table.rows):
            is_forbidden = isinstance(row.get(role), str) or ANSWERS.get(
                row.get("forbidden", "no").casefold()
            )
            if is_forbidden is None:
                raise table.error(index, "forbidden", f"must be yes or no, not {shown(row['forbidden'])}")
            if role not in row and not is_forbidden:
                raise table.error(index, role, "is empty")
            origin = row.get("from") if "from" in table.places or is_literal else ANY_FAMILY
            machine, target = row.get("machine"), row.get("to", row.get("family"))
            if not is_literal:
                origin = ANY_FAMILY if str(origin).casefold() in _ANY else origin
                machine = None if str(machine).casefold() in _ANY else machine
            self._families.update(name for name in (origin, target) if name and name != ANY_FAMILY)
            yield {
                "machine": machine,
                "from": origin,
                "to": target,
                "worker": row.get("worker", row.get("setup_worker")),
            } | _time_or_ban(row.get(role), is_forbidden)

    def _from_chart(self, name: str) -> Iterator[Setup]:
        book, sheet = self._book, self._book.sheet(name)
        refuse_above(sheet.size * len((outline := outline_of(sheet)).columns), MAX_SETUPS, "setups")
        measure = measure_in_name(outline.header[outline.side]) or measure_in_name(sheet.name)
        matrix = book.matrix(name)
        matrix.refuse_doubles()
        self._families.update(matrix.down, matrix.across)
        if book.values.durations.needs_a_unit and not measure and any(map(rough_value, outline.entries)):
            ask_for_unit(
                sheet.about("these changeovers have no unit, but other times have one"), ignore(sheet.name)
            )
            measure = Measure(book.values.durations.unit)
        ends = ("to", "from") if outline.corner == "to" else ("from", "to")
        matrix.tell(("the families before", "those after"), "the times", ends[0] == "to")
        for down, row in zip(
            matrix.down, matrix.entries(columns.CHANGEOVER, diagonal=False, usual=measure), strict=True
        ):
            yield from (
                dict(zip(ends, (down, across), strict=True)) | _time_or_ban(time, isinstance(time, str))
                for across, time in row.items()
                if time
            )

    def workers(self) -> list[str]:
        return list(
            dict.fromkeys(
                own["worker"] for setups in self._by_sheet.values() for own in setups if own.get("worker")
            )
        )

    def setups(self, resources: Resources) -> list[Setup]:
        """A changeover for a group is for each of its machines.

        A sheet's name may say whose its changeovers are.
        """
        found, general = list[Setup](), list[Sheet]()
        machines = dict.fromkeys(resources.all_machines())
        for sheet, setups in self._by_sheet.items():
            usual = [] if resources.is_literal else resources.in_the_name_of(sheet.name)
            if not any(setup.get("machine") for setup in setups) and setups and not resources.is_literal:
                fact(
                    sheet.about(
                        "the changeovers are for "
                        f"{listing(usual) or 'every machine, since no column names one'}"
                    )
                )
                general += [sheet] if not usual else []
            for setup in setups:
                name = setup.get("machine")
                own = resources.groups.get(name, [name]) if name else usual
                if name and own[0] not in machines and not resources.is_literal:
                    cause, description = (
                        sheet.about(unknown("machine", name, machines)),
                        f"the unknown machine {shown(name)}",
                    )
                    sheet.hints.ask_unless_ignored(
                        hints.UNKNOWN_NAMES, cause, "leave out what is said of such names", description
                    )
                else:
                    found += [setup | {"machine": machine} for machine in own] or [setup]
        if len(general) > 1:
            names = [sheet.name for sheet in general]
            ask(
                f"the sheets {listing(names)} each have changeovers for every machine",
                *map(ignore, names[::-1]),
            )
        return found

    def find_families(self, jobs: Named, tables: list[Records]) -> None:
        """Without a column of families, take the one that has the names of the changeovers."""
        sheet = next(iter(self._by_sheet))
        given = {
            own["family"] for job in jobs.values() for own in (job, *job["operations"]) if "family" in own
        }
        if given & self._families:
            return
        candidates = self._candidates(jobs)
        shares = {
            key: len(self._families & set(own.values())) / len(set(own.values()))
            for key, own in candidates.items()
        }
        best = max(*shares.values(), _LEAST_SHARE)
        fitting = {source: own for source, own in candidates.items() if shares[source] == best}
        if given or len(fitting) != 1:
            labels = [table.label("family") for table in tables if "family" in table.places and fitting]
            answers = [*map(ignore, labels)] or [
                column("family", source) for source in fitting if source != _JOB_NAMES
            ]
            cause = (
                f"the changeovers are between {listing(sorted(self._families))}; say which "
                f"column has these with {hints.option('family')}"
            )
            ask(sheet.about(cause), *answers, ignore(sheet.name))
            return
        [(source, families)] = fitting.items()
        fact(
            f"the families are taken from {source if source == _JOB_NAMES else f'the column {shown(source)}'}"
        )
        for table in (table for table in tables if source in table.extras):
            table.settle(table.extras[source])
        for name, family in families.items():
            jobs[name]["family"] = self._book.values.naming.one(FAMILIES, family)

    def _candidates(self, jobs: Named) -> dict[str, dict[str, str]]:
        """By heading, the cell of each job, for the columns that are the same in all of a job's rows."""
        known, varying = self._book.values.naming.known, set()
        found: dict[str, dict[str, str]] = {
            _JOB_NAMES: {name: known(FAMILIES, name) or name for name in jobs}
        }
        for (job, _), cells in journal().carried.items():
            for heading, cell in cells.items() if job in jobs else ():
                name = known(FAMILIES, str(cell)) or str(cell)
                if found.setdefault(heading, {}).setdefault(job, name) != name:
                    varying.add(heading)
        return {heading: own for heading, own in found.items() if heading not in varying}

    def ask_about_missing_families(self, jobs: Named, setups: list[Setup]) -> None:
        """On a machine with changeovers, work of no family or of an unknown one would slip in without any."""
        changing = {setup.get("machine") for setup in setups}
        met: dict[str, dict[str | None, str]] = {}
        for name, job in jobs.items():
            for step in job["operations"]:
                for way in step.get("options", (step,)):
                    if None in changing or way["machine"] in changing:
                        met.setdefault(way["machine"], {}).setdefault(
                            step.get("family", job.get("family")), name
                        )
        sheet: Sheet = next(iter(self._by_sheet))
        for machine, families in met.items():
            for family in (
                (own for own in families if own not in self._families)
                if self._families & families.keys()
                else ()
            ):
                which = (
                    "no family"
                    if family is None
                    else f"the family {shown(family)}, which no changeover names"
                )
                sheet.hints.ask_unless_ignored(
                    hints.CHANGEOVERS,
                    sheet.about(
                        f"on {shown(machine)}, {shown(families[family])} has {which}. "
                        "Its changeovers may be none, or missing"
                    ),
                    "there are none to or from such work",
                    f"the changeovers of {'work without a family' if family is None else shown(family)}",
                )

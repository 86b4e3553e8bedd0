"""Times in days or weeks beside shifts, which may be working days or days of 24 hours."""

from fractions import Fraction
from typing import Any

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask_which, fact
from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.durations import unit_in
from jaxopt_cells.files.tables.headings import has_word
from jaxopt_cells.files.tables.hints import AS_WRITTEN, as_written
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.models.scheduling.routings import Way
from jaxopt_cells.models.scheduling.row_meanings import TIMED
from jaxopt_cells.models.shop.clock import DAY
from jaxopt_cells.models.shop.io.resources import Resources
from jaxopt_cells.models.shop.io.weeks import WEEK, Shift, open_seconds, working_days
from jaxopt_cells.models.shop.rules.calendars import DAYS

_LONG = ("day", "week")
WEEKDAYS: dict[str, Any] = {
    "name": "weekdays",
    "weekly": [{"days": DAYS[:5], "from": "00:00", "to": "24:00"}],
}


def _open_share(week: list[Shift], unit: str) -> Fraction:
    return Fraction(open_seconds(week), working_days(week) * DAY if unit == "day" else WEEK)


class WorkingDays:
    """`roles` has the unit of each column whose times are working days or working weeks."""

    def __init__(self, table: Records, resources: Resources) -> None:
        self.roles: dict[str, str] = {}
        self._weeks = {name: resources.weekly("machine", name) for name in resources.used["machine"]}
        self._calendars, self._wait_unit = resources.owners["calendar"], ""
        self.has_waits_on_weekdays = False
        has_shifts = "wait_calendar" in table.places or any(
            0 < open_seconds(week) < WEEK for week in self._weeks.values()
        )
        for role in (*TIMED, "wait") if has_shifts and not table.sheet.hints.is_literal else ():
            if role in table.places and not table.says(AS_WRITTEN, role):
                self._look_at(table, role)

    def _look_at(self, table: Records, role: str) -> None:
        cells = set(table.column(table.places[role])) - {None}
        units = {unit_in(cell) or table.measure(role).unit or table.values.durations.given for cell in cells}
        if units.isdisjoint(_LONG):
            return
        heading, label = table.heading(role), table.label(role)
        if role == "wait":
            if "wait_calendar" in table.places and len(units) == 1:
                self._wait_unit = str(min(units, key=str))
                fact(
                    table.sheet.about(
                        f"with a calendar, a {self._wait_unit} of {shown(heading)} is a working one"
                    )
                )
            elif len(units) == 1 and (table.says("working_days", role) or has_word(heading, "working")):
                self._wait_unit, self.has_waits_on_weekdays = str(min(units, key=str)), True
                fact(table.sheet.about(f"{shown(heading)} counts Monday to Friday only"))
            elif "wait_calendar" in table.places or not (
                table.is_given(role) or has_word(heading, "calendar drying curing cooling")
            ):
                ask_which(
                    table.sheet.about(f"{shown(heading)} may count working days"),
                    as_written(label, "they are calendar days"),
                    *(
                        [column("working_days", label, "they are Monday to Friday")]
                        if len(units) == 1
                        else []
                    ),
                    ignore(label),
                )
        elif len(units) == 1 and (table.says("working_days", role) or has_word(heading, "working")):
            self.roles[role] = str(min(units, key=str))
            fact(
                table.sheet.about(f"a {self.roles[role]} of {shown(heading)} is one of the machine's shifts")
            )
        else:
            ask_which(
                table.sheet.about(
                    f"beside shifts, a day of {shown(heading)} may be a working day or 24 hours"
                ),
                as_written(label, "a day is 24 hours of work"),
                *(
                    [column("working_days", label, "a day is one day of the machine's shifts")]
                    if len(units) == 1
                    else []
                ),
            )

    def wait(self, wait: Number, calendar: str) -> Number:
        """In the open time of its calendar."""
        week = self._calendars.get(calendar, {}).get("weekly")
        return plain(exact(wait) * _open_share(week, self._wait_unit)) if self._wait_unit and week else wait

    def on_weekdays(self, wait: Number) -> Number:
        return plain(exact(wait) * _open_share(WEEKDAYS["weekly"], self._wait_unit))

    def applied(self, way: Way, machine: str) -> Way:
        if not (self.roles and (week := self._weeks.get(machine))):
            return way
        shares = {role: _open_share(week, unit) for role, unit in self.roles.items()}
        return way | {role: plain(exact(way[role]) * share) for role, share in shares.items() if role in way}

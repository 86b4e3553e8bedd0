"""The shift that one row states, with its breaks."""

from jaxopt_cells.core.errors import shown
from jaxopt_cells.core.questions import column, ignore
from jaxopt_cells.core.reading import ask, ask_which, fact
from jaxopt_cells.core.ticks import exact
from jaxopt_cells.files.tables.cells import ANSWERS
from jaxopt_cells.files.tables.dates import clock_text
from jaxopt_cells.files.tables.durations import SECONDS
from jaxopt_cells.files.tables.headings import has_word
from jaxopt_cells.files.tables.hints import AS_WRITTEN, as_written
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.models.shop.clock import DAY
from jaxopt_cells.models.shop.io.weeks import Shift, days_in, hours_of, without
from jaxopt_cells.models.shop.rules.calendars import DAYS, seconds_into_day

_HOUR, _NOON = 3600, DAY // 2
_EARLIEST_MORNING = 5 * _HOUR
_WEEKDAYS = "weekdays"


def names_no_days(table: Records) -> bool:
    """Whether neither the table nor the user says on which days its hours hold."""
    is_said = table.says(AS_WRITTEN, "start") or table.says(_WEEKDAYS, "start")
    is_dated = all("days" in row for row in table.rows)
    return table.places.keys().isdisjoint(["days", *DAYS]) and not (
        is_dated or is_said or table.sheet.hints.is_literal
    )


def ask_for_days(table: Records) -> None:
    label = table.label("start")
    ask_which(
        table.sheet.about("no column names the days of the shifts"),
        as_written(label, "all seven"),
        column(_WEEKDAYS, label, "Monday to Friday"),
    )


class ShiftRows:
    def __init__(self, table: Records) -> None:
        self._table = table
        self._last_end = 0
        hours = (row[role] for row in table.rows for role in ("start", "end") if role in row)
        self._has_afternoons = any(seconds_into_day(hour) >= _NOON + _HOUR for hour in hours)

    def settle_lengths(self) -> None:
        """A column that repeats how many hours lie between each start and end adds nothing."""
        table = self._table
        if all(row.keys() >= {"start", "end"} for row in table.rows):
            spans = (hours_of({"from": row["start"], "to": row["end"]}) for row in table.rows)
            hours = [(closes - opens) / _HOUR for opens, closes in spans]
            for heading, place in table.extras.items():
                is_a_length = has_word(heading, "hours hrs h length duration")
                if is_a_length and list(map(rough_value, table.column(place))) == hours:
                    table.settle(place)

    def shift(self, index: int) -> Shift:
        """Without its breaks."""
        table, row = self._table, self._table.rows[index]
        for role in (role for role in ("start", "end") if role not in row):
            raise table.error(
                index, role if role in table.places else next(iter(row)), f"a shift needs its {role}"
            )
        shift = {"days": self.days(index), "from": row["start"], "to": row["end"]}
        return shift if table.sheet.hints.is_literal else self._on_the_right_clock(shift, index)

    def days(self, index: int) -> list[str]:
        table, row = self._table, self._table.rows[index]
        if "days" in row:
            try:
                return days_in(row["days"])
            except ValueError as error:
                raise table.error(index, "days", str(error)) from None
        if table.places.keys().isdisjoint(["days", *DAYS]):
            return list(DAYS[:5] if table.says(_WEEKDAYS, "start") else DAYS)
        for day in (
            day for day in DAYS if any(map(str.isdecimal, row.get(day, ""))) and row[day] not in ANSWERS
        ):
            raise table.error(
                index, day, f"must be yes or no, not {shown(row[day])}; give other hours a row of their own"
            )
        if not (
            days := [
                day
                for day in DAYS
                if ANSWERS.get(
                    row.get(day, "no").casefold(), row.get(day, "").casefold() not in ("off", "closed")
                )
            ]
        ):
            raise table.error(index, "start", "this shift has no days")
        return days

    def _on_the_right_clock(self, shift: Shift, index: int) -> Shift:
        """From 8 to 5 may be 9 hours or 21."""
        table, (opens, closes) = self._table, hours_of(shift)
        if table.says("twelve_hour", "end"):
            is_later = opens < _EARLIEST_MORNING or (self._last_end - opens) == _NOON
            opens += _NOON * (is_later and opens < _NOON)
            self._last_end = closes = opens + ((closes - opens) % _NOON or _NOON)
            return shift | {"from": clock_text(opens), "to": clock_text(closes % DAY or DAY)}
        cells = str(table.cell(index, "start")), str(table.cell(index, "end"))
        is_said = self._has_afternoons or any(cell.casefold().rstrip(".").endswith("m") for cell in cells)
        is_a_whole_day = closes - opens == DAY and (opens == 0 or not cells[1].isdecimal())
        if closes > DAY + _HOUR // 2 and not (is_said or is_a_whole_day or table.says(AS_WRITTEN, "end")):
            hours = (closes - opens) / _HOUR
            ask_which(
                table.about(
                    index,
                    "end",
                    f"from {shift['from']} to {shift['to']} may be {hours:g} hours or {hours - 12:g}",
                ),
                as_written(table.label("end"), "the clock has 24 hours"),
                column("twelve_hour", table.label("end"), "the clock has 12 hours"),
            )
        return shift

    def is_closed(self, index: int, shift: Shift, is_alone: bool) -> bool:
        """Beside other shifts, 00:00 to 00:00 may be closed or open."""
        table = self._table
        if seconds_into_day(shift["from"]) or seconds_into_day(shift["to"]) or table.sheet.hints.is_literal:
            return False
        if table.says("closed_all_day", "end"):
            return True
        if not (is_alone or table.says(AS_WRITTEN, "end")):
            ask_which(
                table.about(index, "end", "from 00:00 to 00:00 may be the whole day or none of it"),
                as_written(table.label("end"), "it is open"),
                column("closed_all_day", table.label("end"), "it is closed"),
            )
        return False

    def with_breaks(self, index: int, shift: Shift) -> list[Shift]:
        """A break of which only the length is known lies in the middle of its shift."""
        table, row = self._table, self._table.rows[index]
        if not (row.get("break") or row.keys() & {"break_start", "break_end"}):
            return [shift]
        unit, (opens, closes) = table.values.durations.unit, hours_of(shift)
        if "break" in row and unit is None:
            return [shift]  # the clock asks for it
        length = round(exact(row.get("break", 0)) * SECONDS[unit or "second"])
        if "break_start" in row and ("break_end" in row or length):
            first = seconds_into_day(row["break_start"])
            stop = seconds_into_day(row["break_end"]) if "break_end" in row else first + length
        elif "break_end" in row or "break_start" in row:
            raise table.error(index, "start", "its break needs a start, and an end or a length")
        else:
            first = (opens + closes - length) // 120 * 60
            stop = first + length
            fact(
                table.sheet.about(
                    'a break lies in the middle of its shift, since no column "Break start" says when'
                )
            )
        if length >= closes - opens:
            ask(table.about(index, "break", "is as long as its shift"), ignore(table.label("break")))
            return [shift]
        return without([shift], shift | {"from": clock_text(first % DAY), "to": clock_text(stop % DAY)})

"""How long an operation takes: which of its times are for the lot, and which for each piece."""

import math
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import InputError, rounded, shown
from jaxopt_cells.core.questions import Answer, column, ignore
from jaxopt_cells.core.reading import ask, ask_which, fact, stop_to_ask
from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables import hints
from jaxopt_cells.files.tables.cells import at
from jaxopt_cells.files.tables.durations import SECONDS
from jaxopt_cells.files.tables.header import lack_of
from jaxopt_cells.files.tables.headings import EXACT, has_word, measure_of, words_of
from jaxopt_cells.files.tables.numbers import rough_value
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.files.tables.values import DURATION
from jaxopt_cells.files.tables.vocabulary import MONEY
from jaxopt_cells.models.scheduling.routings import Way
from jaxopt_cells.models.scheduling.row_meanings import TIMED

_RUN_WORDS = {"run", "running", "processing"}
_RUNS = frozenset(["time", "time_each", "fixed_time", "total"])
_RATES, _MOST_CANDIDATES = "rate speed output throughput", 4
_ROUNDING_SHARE, _HALF_A_UNIT = 0.01, 0.501
"""A total may differ from its parts by the greater of these."""


class _Sample(NamedTuple):
    place: int
    row: Way
    quantity: Number


def _counts(table: Records) -> list[str]:
    """The headings without a role that have whole numbers below them."""
    numbers = {
        own: set(map(rough_value, table.column(place))) - {None} for own, place in table.extras.items()
    }
    return [own for own, found in numbers.items() if found and not any((n or 0) % 1 for n in found)][
        :_MOST_CANDIDATES
    ]


def _length(sample: _Sample, pers: dict[str, str]) -> float:
    factors = {"lot": 1, "piece": sample.quantity, "beside": 0}
    return sum(sample.row.get(role, 0) * factors[per] for role, per in pers.items())


class Lengths:
    """`pers` has, for each column that counts, "lot" or "piece"."""

    def __init__(
        self, table: Records, has_quantities: bool, quantities: Iterable[tuple[int, Number]]
    ) -> None:
        """`quantities` are those of the rows, by index. A total is compared with them."""
        self._table, self._has_quantities = table, has_quantities
        roles = [role for role in ("setup", *TIMED[:3], "teardown", "total") if role in table.places]
        if _RUNS.isdisjoint(roles):
            raise self._lack_of_times()
        stated: dict[str, Any] = {
            role: "piece" if role == "time_each" else table.measure(role).per for role in roles
        }
        self._total = self._find_total(stated)
        self._presumed = "time" in stated and stated["time"] is None
        self.pers: dict[str, str] = {
            role: per or ("piece" if role == "time" else "lot") for role, per in stated.items()
        }
        if self._total or (self._presumed and has_quantities):
            samples = [_Sample(i, table.rows[i], quantity) for i, quantity in quantities]
            if self._total:
                self._follow_total(stated, [sample for sample in samples if self._can_compare(sample.row)])
            elif any(sample.quantity != 1 for sample in samples):
                self._follow_another_column(stated, samples)
            if self._presumed and (
                any(sample.quantity != 1 for sample in samples) or "job" not in table.places
            ):
                self._ask_each_or_lot()
        if self._presumed and has_word(table.heading("time"), _RATES):
            self._ask_each_or_lot()
        is_scaled = has_quantities and self.pers.get("time") == "piece"
        self.is_as_stated = list(self.pers) == ["time"] and not is_scaled
        """Whether one column has the time of the whole lot."""
        self._tell()

    def _meanings(self, heading: object) -> Iterator[Answer]:
        label = self._table.sheet.label(heading)
        yield column("time_each", label, "the time for each piece")
        yield column("total", label, "the time for the whole lot")
        if has_word(heading, _RATES):
            yield column("rate", label, f"pieces in one {measure_of(heading).unit or 'hour'}")

    def _lack_of_times(self) -> InputError:
        table, answers = self._table, list[Answer]()
        fitting = [
            own for own, place in table.extras.items() if any(map(DURATION.accepts, table.column(place)))
        ]
        for heading in fitting[:_MOST_CANDIDATES]:
            answers += (
                self._meanings(heading)
                if self._has_quantities
                else [column("time", table.sheet.label(heading))]
            )
        return stop_to_ask(table.sheet.about(lack_of(["time"], table.header), table.header.number), *answers)

    def _ask_each_or_lot(self) -> None:
        table = self._table
        index = next((index for index, row in enumerate(table.rows) if "time" in row), 0)
        cause = f"nothing says whether {table.cell(index, 'time')} is for each piece or for the whole lot"
        ask_which(table.about(index, "time", cause), *self._meanings(table.heading("time")))

    def _is_a_key(self, role: str) -> bool:
        """Whether its heading is the very key of the JSON form, or the user gave it."""
        return role in self._table.places and self._table.header.fits[role] <= EXACT

    def _find_total(self, stated: dict[str, Any]) -> str | None:
        """The role of the column that the others add up to. It is taken out of `stated`."""
        table = self._table
        if "time" in stated and (
            self._is_a_key("time_each")
            or table.is_given("time")
            or (table.sheet.hints.is_literal and table.heading("time") == "time")
        ):
            stated["time"] = stated["time"] or "lot"
        elif (
            "time" in stated and "time_each" in stated and "total" not in stated and stated["time"] != "piece"
        ):
            del stated["time"]
            return "time"
        elif "time" in stated and "time_each" in stated:
            both = f"{shown(table.heading('time'))} and {shown(table.heading('time_each'))}"
            answers = (ignore(table.label(role)) for role in ("time_each", "time"))
            raise stop_to_ask(table.sheet.about(f"both {both} may be the run time"), *answers)
        if "total" in stated and stated.keys() & {"time", "time_each"}:
            del stated["total"]
            return "total"
        if "total" in stated and "setup" in stated and self._holds_the_setup():
            stated.pop("teardown", None)
            del stated["setup"]
            fact(
                table.sheet.about(
                    f"{shown(table.heading('total'))} is taken to include {shown(table.heading('setup'))}"
                )
            )
        return None

    def _holds_the_setup(self) -> bool:
        table = self._table
        is_of_runs = table.measure("total").per == "piece" or _RUN_WORDS & set(
            words_of(str(table.heading("total")))
        )
        pairs = ((row.get("setup", 0), row.get("total", 0)) for row in table.rows)
        return not is_of_runs and all(type(a) is tuple or type(b) is tuple or a <= b for a, b in pairs)

    def _can_compare(self, row: Way) -> bool:
        roles = (self._total, *self.pers)
        is_plain = not any(type(row.get(role or "")) is tuple for role in roles)
        return is_plain and self._total in row and ("time" in row or "time_each" in row)

    def _follow_total(self, stated: dict[str, Any], samples: list[_Sample]) -> None:
        """Of the readings that the headings allow, take the one that gives the totals.

        They may leave the setup out.
        """
        if not samples:
            return
        readings = self._readings(stated)
        best = min(readings, key=lambda pers: sum(abs(self._miss(sample, pers)) for sample in samples))
        table, total = self._table, self._total or ""
        for sample in samples:
            if abs(miss := self._miss(sample, best)) <= max(
                _ROUNDING_SHARE * sample.row[total], _HALF_A_UNIT
            ):
                continue
            stated_total = sample.row[total]
            cause = f"is {rounded(stated_total)}, but the other times give {rounded(stated_total + miss)}"
            ask(
                table.about(sample.place, total, cause),
                ignore(table.label(total), "the other times are right"),
                ignore(table.label("time_each" if "time_each" in stated else "time"), "the total is right"),
            )
            self._presumed = False
            return
        self._adopt(best, table.heading(total))

    def _readings(self, stated: dict[str, Any]) -> list[dict[str, str]]:
        choices = {
            role: [per] if per else [self.pers[role], *{"lot", "piece"} - {self.pers[role]}]
            for role, per in stated.items()
        }
        choices |= {"setup": [*choices["setup"], "beside"]} if "setup" in choices else {}
        return [dict(zip(choices, pers, strict=True)) for pers in product(*choices.values())]

    def _follow_another_column(self, stated: dict[str, Any], samples: list[_Sample]) -> None:
        """Whatever its heading, a column is the total if just one meaning of the times gives it in
        every row.
        """
        table, unit = self._table, self._table.values.durations.unit
        if any(type(sample.row.get(role)) is tuple for sample in samples for role in stated):
            return
        for heading, place in table.extras.items():
            own = measure_of(heading).unit
            factor = float(SECONDS[own] / SECONDS[unit]) if own and unit else 1

            def gives_it(pers: dict[str, str], place: int = place, factor: float = factor) -> bool:
                totals = ((rough_value(at(table.cells(sample.place), place)), sample) for sample in samples)
                return all(
                    total and math.isclose(total * factor, _length(sample, pers), rel_tol=_ROUNDING_SHARE)
                    for total, sample in totals
                )

            fitting = [
                pers for pers in self._readings(stated) if gives_it(pers) and not has_word(heading, MONEY)
            ]
            is_a_copy = (
                fitting
                and all(per == "beside" or role == "time" for role, per in fitting[0].items())
                and fitting[0]["time"] == "lot"
            )
            if len({pers["time"] for pers in fitting}) == 1 and not is_a_copy:
                table.settle(place)
                self._adopt(fitting[0], heading)
                return

    def _adopt(self, best: dict[str, str], heading: object) -> None:
        self.pers, self._presumed = (
            {role: self.pers[role] if per == "beside" else per for role, per in best.items()},
            False,
        )
        fact(self._table.sheet.about(f"{shown(heading)} agrees with the other times"))

    def _miss(self, sample: _Sample, pers: dict[str, str]) -> float:
        return _length(sample, pers) - sample.row[self._total or ""]

    def _tell(self) -> None:
        table = self._table
        if not self._has_quantities:
            if len(self.pers) > 1 and not table.sheet.hints.is_literal:
                fact(f"an operation takes {' + '.join(shown(table.heading(role)) for role in self.pers)}")
            for role in (role for role in self.pers if table.measure(role).per == "piece"):
                says_each = {"per", "each", "ea"} & set(words_of(table.name_of(role)))
                if says_each and table.heading(role) != role and not table.says(hints.AS_WRITTEN, role):
                    cause = (
                        f"{shown(table.heading(role))} is for each piece, but no column has the quantities"
                    )
                    answers = (column("quantity", table.sheet.label(own)) for own in _counts(table))
                    ask_which(
                        table.sheet.about(cause),
                        hints.as_written(table.label(role), "each job is one piece"),
                        *answers,
                    )
            return
        words = {"lot": "for the lot", "piece": "for each piece"}
        terms = (f"{shown(table.heading(role))} {words[per]}" for role, per in self.pers.items())
        fact(f"an operation takes {' + '.join(terms)}")

    def of(self, way: Way, index: int) -> dict[str, Number]:
        """The keys `time` and `time_each` of an option, from the row with this index."""
        if self._total in way and "time_each" not in way and ("time" not in way or self._total == "time"):
            return {"time": way[self._total or ""]}
        keys: dict[str, Number] = {}
        for role, per in self.pers.items():
            if role in way:
                key = (
                    "time_each"
                    if per == "piece" and (self._has_quantities or role == "time_each")
                    else "time"
                )
                keys[key] = plain(exact(keys[key]) + exact(way[role])) if key in keys else way[role]
        if _RUNS.isdisjoint(way):
            self._ask_about_empty(way, index, has_others=bool(keys))
        if "own_quantity" in way:
            return {
                "time": plain(
                    exact(keys.get("time", 0)) + exact(keys.get("time_each", 0)) * exact(way["own_quantity"])
                )
            }
        return keys

    def _ask_about_empty(self, way: Way, index: int, has_others: bool) -> None:
        table, role = self._table, next(role for role in self.pers if role in _RUNS)
        if not table.sheet.hints.is_literal:
            cause = f"is empty, so the time of {shown(way['job'])} may be none, or missing"
            table.sheet.hints.ask_unless_ignored(
                hints.TIMES, table.about(index, role, cause), "an empty time is 0", "the empty times"
            )
        elif not has_others:
            raise table.error(index, role, "is empty")

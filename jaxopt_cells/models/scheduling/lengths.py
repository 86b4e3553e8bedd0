"""How long an operation takes: which of its times are for the lot, and which for each piece."""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

from jaxopt_cells.core.errors import rounded, shown
from jaxopt_cells.core.reading import doubt, fact
from jaxopt_cells.core.schema import Number
from jaxopt_cells.core.ticks import exact, plain
from jaxopt_cells.files.tables.header import lack_of
from jaxopt_cells.files.tables.headings import EXACT, words_of
from jaxopt_cells.files.tables.hints import IGNORE, option
from jaxopt_cells.files.tables.records import Records
from jaxopt_cells.models.scheduling.routings import Way

_RUN_WORDS = {"run", "running", "processing"}
_ROUNDING_SHARE, _HALF_A_UNIT = 0.01, 0.501
"""A total may differ from its parts by the greater of these."""


class _Sample(NamedTuple):
    place: int
    row: Way
    quantity: Number


class Lengths:
    """`pers` has, for each column that counts, "lot" or "piece"."""

    def __init__(
        self, table: Records, has_quantities: bool, quantities: Iterable[tuple[int, Number]]
    ) -> None:
        """`quantities` are those of the rows, by index. A total is compared with them."""
        self._table, self._has_quantities = table, has_quantities
        roles = [role for role in ("setup", "time", "time_each", "teardown", "total") if role in table.places]
        if set(roles) <= {"setup", "teardown"}:
            raise table.sheet.error(lack_of(["time"], table.header), table.header.number)
        stated: dict[str, Any] = {
            role: "piece" if role == "time_each" else table.measure(role).per for role in roles
        }
        self._total = self._find_total(stated)
        self._presumed = "time" in stated and stated["time"] is None
        self.pers: dict[str, str] = {
            role: per or ("piece" if role == "time" else "lot") for role, per in stated.items()
        }
        if self._total:
            samples = [_Sample(i, table.rows[i], quantity) for i, quantity in quantities]
            self._follow_total(stated, [sample for sample in samples if self._can_compare(sample.row)])
        self._tell()

    def _is_a_key(self, role: str) -> bool:
        """Whether its heading is the very key of the JSON form, or the user gave it."""
        return role in self._table.places and self._table.header.fits[role] <= EXACT

    def _find_total(self, stated: dict[str, Any]) -> str | None:
        """The role of the column that the others add up to. It is taken out of `stated`."""
        table = self._table
        if "time" in stated and (
            self._is_a_key("time_each") or (table.sheet.hints.is_literal and table.heading("time") == "time")
        ):
            stated["time"] = stated["time"] or "lot"
        elif (
            "time" in stated and "time_each" in stated and "total" not in stated and stated["time"] != "piece"
        ):
            del stated["time"]
            return "time"
        elif "time" in stated and "time_each" in stated:
            both = f"{shown(table.heading('time'))} and {shown(table.heading('time_each'))}"
            raise table.sheet.error(f"both {both} may be the run time; drop one with {option(IGNORE)}")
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
        choices = {
            role: [per] if per else [self.pers[role], *{"lot", "piece"} - {self.pers[role]}]
            for role, per in stated.items()
        }
        choices |= {"setup": [*choices["setup"], "beside"]} if "setup" in choices else {}
        readings = [dict(zip(choices, pers, strict=True)) for pers in product(*choices.values())]
        best = min(readings, key=lambda pers: sum(abs(self._miss(sample, pers)) for sample in samples))
        table, total = self._table, self._total or ""
        for sample in samples:
            if abs(miss := self._miss(sample, best)) <= max(
                _ROUNDING_SHARE * sample.row[total], _HALF_A_UNIT
            ):
                continue
            if not self._has_quantities and "setup" not in stated:
                doubt(table.sheet.about(f"left out the column {shown(table.heading(total))}"))
                return
            run = table.heading("time_each" if "time_each" in stated else "time")
            remedies = f"{option(IGNORE, table.heading(total))} or {option(IGNORE, run)}"
            cause = (
                f"is {rounded(sample.row[total])}, but the other times "
                f"give {rounded(sample.row[total] + miss)}"
            )
            raise table.error(sample.place, total, f"{cause}; drop the one that is wrong with {remedies}")
        self.pers, self._presumed = (
            {role: self.pers[role] if per == "beside" else per for role, per in best.items()},
            False,
        )
        fact(table.sheet.about(f"{shown(table.heading(total))} agrees with the other times"))

    def _miss(self, sample: _Sample, pers: dict[str, str]) -> float:
        factors = {"lot": 1, "piece": sample.quantity, "beside": 0}
        return (
            sum(sample.row.get(role, 0) * factors[per] for role, per in pers.items())
            - sample.row[self._total or ""]
        )

    def _tell(self) -> None:
        table = self._table
        if not self._has_quantities:
            if len(self.pers) > 1 and not table.sheet.hints.is_literal:
                fact(f"an operation takes {' + '.join(shown(table.heading(role)) for role in self.pers)}")
            if any(table.measure(role).per == "piece" for role in self.pers):
                doubt(f"a time is for each piece, but there is no quantity; {option('quantity')} names one")
            return
        words = {"lot": "for the lot", "piece": "for each piece"}
        terms = (f"{shown(table.heading(role))} {words[per]}" for role, per in self.pers.items())
        fact(f"an operation takes {' + '.join(terms)}")
        if self._presumed and not _RUN_WORDS & set(words_of(str(heading := table.heading("time")))):
            doubt(
                f"{shown(heading)} is multiplied by the quantity; "
                f"if it is for the whole lot, give {option('total', heading)}"
            )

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
        if not keys:
            raise self._table.error(index, list(self.pers)[-1], "is empty")
        if "setup" in way and way.keys().isdisjoint(["time", "time_each", "total"]):
            doubt(f"a step of {shown(way['job'])} has no run time, so it takes only its setup")
        if "own_quantity" in way:
            return {
                "time": plain(
                    exact(keys.get("time", 0)) + exact(keys.get("time_each", 0)) * exact(way["own_quantity"])
                )
            }
        return keys

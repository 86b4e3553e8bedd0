"""Telling totals, subtotals and averages from the things that they sum up."""

import functools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence, Set
from typing import Any

from jaxopt_cells.core.reading import fact
from jaxopt_cells.files.tables import vocabulary
from jaxopt_cells.files.tables.headings import UNITS, words_of
from jaxopt_cells.files.tables.sheet import Sheet

Records = Sequence[Mapping[str, Any]]

_SURE = frozenset(vocabulary.SUMMARY_WORDS.split())
_VAGUE = frozenset(vocabulary.VAGUE_SUMMARY_WORDS.split())
_FILLING = "grand sub of per time times processing row column flow parts jobs machines orders in out"
_BESIDE = _VAGUE.union(UNITS, f"{_FILLING} {vocabulary.PART_WORDS} {vocabulary.MACHINE_WORDS}".split())
_ALSO_IN_NAMES = frozenset(["sum", "mean"])
_MEANS = ("average", "avg", "mean")
EVERYTHING = frozenset(["All", "all", "ALL", "any", "*", "-", "\u2013", "\u2014"])
_QUICK_SIGNS = tuple({word[:3] for word in _SURE})


def _words(cell: Any) -> frozenset[str]:
    """Quotation marks make a name of a cell."""
    return frozenset(words_of(cell)) if type(cell) is str and not cell.startswith('"') else frozenset()


@functools.lru_cache(2**12)
def may_be_summary(cell: Any) -> bool:
    """Such as "Total", but also "WO-7 total" and "Sum pump"."""
    is_near = type(cell) is str and any(map(cell.casefold().__contains__, _QUICK_SIGNS))
    return is_near and not _words(cell).isdisjoint(_SURE)


def is_summary(cell: Any) -> bool:
    """Such as "Total" or "Average time (min)", which name nothing else."""
    return may_be_summary(cell) and _words(cell) <= _SURE | _BESIDE


def is_vague_summary(cell: Any) -> bool:
    """Such as "Overall" or "Max", which are summaries in a row that names no machine."""
    return hints_at_summary(cell) and _words(cell) <= _SURE | _BESIDE and cell not in EVERYTHING


def hints_at_summary(cell: Any) -> bool:
    return not _words(cell).isdisjoint(_SURE | _VAGUE)


def _agree(stated: float, computed: float) -> bool:
    """To the digits that are stated, if there are any after the point."""
    digits = len(repr(stated).partition(".")[2])
    return math.isclose(stated, computed, rel_tol=1e-9) or (
        0 < digits < 9 and round(computed, digits) == stated
    )


def is_sum(stated: float, numbers: Sequence[float]) -> bool:
    return _agree(stated, sum(numbers))


def sums_up(stated: float, numbers: Sequence[float]) -> bool:
    """Whether it is their sum, mean, count, least or greatest."""
    figures = (
        (sum(numbers), sum(numbers) / len(numbers), len(numbers), min(numbers), max(numbers))
        if numbers
        else (0,)
    )
    return any(_agree(stated, figure) for figure in figures)


def tell_of_summaries(sheet: Sheet, rows: Sequence[int]) -> None:
    if rows:
        count = "a row of totals" if len(rows) == 1 else f"{len(rows):,} rows of totals, from this one on"
        fact(sheet.about(f"left out {count}", rows[0]))


def summaries_among(
    rows: Records, labels: Set[str], names: Sequence[str], summed: Sequence[str]
) -> tuple[set[int], list[str]]:
    """The indices of the summaries in a list, and the labels that seemed to mark one but do not.

    `labels` are the cells that `may_be_summary`. `names` are the columns that every row needs.
    """
    suspects: dict[str, list[int]] = {}
    for index, row in enumerate(rows):
        if labels and (label := next((cell for cell in row.values() if cell in labels), None)):
            suspects.setdefault(label, []).append(index)
        elif row.keys().isdisjoint(names) or any(row.get(name) in EVERYTHING for name in names):
            suspects.setdefault("", []).append(index)
    if not suspects:
        return set(), []
    groups = _Groups(rows, {index for own in suspects.values() for index in own}, summed)
    found = {
        index
        for index in suspects.pop("", ())
        if groups.are_summed_by(index, "") or any(map(is_vague_summary, rows[index].values()))
    }
    kept = []
    for label, own in suspects.items():
        random_plans = [groups.is_stranger(name, rows[own[0]].get(name)) for name in names]
        stands_alone = len(own) == 1 and is_summary(label) and all(random_plans)
        is_telling = is_summary(label) or not _words(label).isdisjoint(_SURE - _ALSO_IN_NAMES)
        if stands_alone or (is_telling and all(groups.are_summed_by(index, label) for index in own)):
            found.update(own)
        elif is_summary(label):
            kept.append(label)
    return found, kept


class _Groups:
    """Of the rows beyond suspicion: all of them, those since the last suspect, and those that share a
    name.
    """

    def __init__(self, rows: Records, suspects: Set[int], summed: Sequence[str]) -> None:
        self._rows, self._summed = rows, summed
        self._numbers: dict[tuple, list[float]] = defaultdict(list)
        self._sections: dict[int, int] = {}
        self._names: set[tuple[str, str]] = set()
        for index, row in enumerate(rows):
            if index in suspects:
                self._sections[index] = len(self._sections)
                continue
            self._names.update(pair for pair in row.items() if isinstance(pair[1], str))
            for key, number in self._figures(row, len(self._sections)):
                self._numbers[key].append(number)
        self._totals = {key: sum(numbers) for key, numbers in self._numbers.items()}

    def _figures(self, row: Mapping[str, Any], section: int) -> list[tuple[tuple, float]]:
        groups = ["all", section, *(pair for pair in row.items() if isinstance(pair[1], str))]
        columns = [
            column for column in self._summed if isinstance(row.get(column), int | float) and row[column]
        ]
        return [((group, column), row[column]) for group in groups for column in columns]

    def is_stranger(self, column: str, name: object) -> bool:
        return (column, name) not in self._names

    def are_summed_by(self, index: int, label: str) -> bool:
        is_mean, fewest = not _words(label).isdisjoint(_MEANS), 1 if is_summary(label) else 2
        for key, number in self._figures(self._rows[index], self._sections[index]):
            count = len(self._numbers.get(key, ()))
            if count >= fewest and _agree(number, self._totals[key] / (count if is_mean else 1)):
                return True
        return False

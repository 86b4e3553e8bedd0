"""What a heading says: the roles that it may have, and the unit of its times."""

import difflib
import functools
import re
import unicodedata
from typing import Literal, NamedTuple

from jaxopt_cells.files.tables import vocabulary
from jaxopt_cells.files.tables.names import folded

UNITS = {word: unit for unit, words in vocabulary.TIME_UNITS.items() for word in (unit, *words.split())}
_MEANINGS = vocabulary.MEANINGS | vocabulary.OF_ONE_MODEL
_PIECES, _LOTS = frozenset(vocabulary.PIECE_WORDS.split()), frozenset(vocabulary.LOT_WORDS.split())
_IDENTIFIERS = frozenset(vocabulary.IDENTIFIERS.split())
_FILLERS = frozenset(["name", "hh", "mm", "ss", "each", *_IDENTIFIERS, *vocabulary.FILLERS.split()])
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_WORD = re.compile(r"[^\W\d_]+|\d+|[$€£]")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
_ALSO_ADJECTIVES = ("min", "second", "day", "week", "sec")  # as in "Min batch" or "Day shift"
_UNIT_AT_THE_END = re.compile(r"[(\[][^()\[\]]*[)\]]$|(?<=[ _,])(?<!per )([^\W_]{3,}|h|hr)$")
_COSTLY_TO_MISS, _LIKE_A_SLIP = ("quantity",), 0.85
_LONGEST = 120
_AMOUNTS = frozenset(vocabulary.AMOUNTS.split())
_QUALIFYING_NOTHING = _FILLERS.union(UNITS, _PIECES, _LOTS, vocabulary.FORMAT_WORDS.split())
_HIGHEST, _LOWEST = {"highest", "high", "top", "first", "urgent"}, {"lowest", "low", "last", "least"}


class Measure(NamedTuple):
    """How to take the bare numbers below a heading."""

    unit: str | None = None
    per: Literal["piece", "lot"] | None = None
    pieces: int = 1
    """For how many pieces a time is."""
    is_rate: bool = False
    """Whether the numbers are pieces in a unit of time."""
    counts_seconds: bool = False
    """Whether 1:30 is minutes and seconds."""


class Fit(NamedTuple):
    """Of a heading to a role. Lower is better."""

    tier: int
    suffix: int = 0
    """An identifier wins over a bare word, and that over a name."""


EXACT, BY_KEYWORD = Fit(0), Fit(99)


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")


@functools.lru_cache(2**14)
def words_of(heading: str) -> tuple[str, ...]:
    """In lower case and without accents. A slash is "per"."""
    text = _plain(_CAMEL_HUMP.sub(" ", heading[:_LONGEST]))
    return tuple(
        _WORD.findall(
            re.sub(r"set[ -]up", "setup", text)
            .replace("m/c", "mc")
            .replace("s/u", "setup")
            .replace("/", " per ")
        )
    )


@functools.lru_cache(2**14)
def measure_of(heading: object) -> Measure:
    if not isinstance(heading, str) or len(heading) == 1:
        return Measure()
    words = words_of(heading)
    before, after = (
        (words[: words.index("per")], words[words.index("per") + 1 :]) if "per" in words else (words, ())
    )
    if "mm" in words:
        return Measure(
            counts_seconds="ss" in words and not {"h", "hh"} & set(words), per=_basis(words, after)
        )
    units = [UNITS[word] for place, word in enumerate(before) if _is_unit(word, place, before, heading)]
    if not units and after and after[0] in UNITS:
        return Measure(UNITS[after[0]], "piece", is_rate=True)
    units = units or [UNITS[word] for word in after[1:] if word in UNITS]
    pieces = int(after[0]) if after and after[0].isdecimal() and len(after[0]) < 8 else 1
    return Measure(units[-1] if units else None, _basis(words, after), pieces or 1)


def measure_in_name(name: object) -> Measure | None:
    """From a unit at the end of a name in a matrix, such as "Oven (h)"."""
    found = _UNIT_AT_THE_END.search(str(name)[-_LONGEST:])
    is_label = found and found[0][1:-1] in ("S", "M", "D")  # as for a small and a medium lathe
    is_unit = found and not is_label and (found[1] is None or found[1].casefold() in UNITS)
    measure = measure_of(found[0]) if found and is_unit else Measure()
    return measure if measure.unit or measure.counts_seconds else None


def _is_unit(word: str, place: int, words: tuple[str, ...], heading: str) -> bool:
    if word in UNITS and len(word) == 1:  # a capital is rather a label, as in "Line M"
        letter = f"[{word}{word.upper()}]" if heading.isupper() else rf"(?:{word}|(?<=[(\[/]){word.upper()})"
        return bool(re.search(rf"(^|[\W_]){letter}($|[\W_])", heading))
    return word in UNITS and not (word in _ALSO_ADJECTIVES and place == 0 and len(words) > 1)


def _basis(words: tuple[str, ...], after_per: tuple[str, ...]) -> Literal["piece", "lot"] | None:
    if after_per and (after_per[0] in _PIECES or after_per[0].isdecimal()):
        return "piece"
    if _LOTS.intersection(after_per[:1]) or {"total", "lot", "batch"} & set(words):
        return "lot"
    return "piece" if {"each", "ea", "unit", "piece", "cycle", "stuckzeit"} & set(words) else None


def core_of(heading: str) -> str:
    """Its words outside brackets, joined, without fillers, units and what follows "per"."""
    words = words_of(_BRACKETS.sub(" ", heading[:_LONGEST]))
    words = words[: words.index("per")] if "per" in words else words
    units = (word for place, word in enumerate(words) if _is_unit(word, place, words, heading))
    dropped = _FILLERS.union(units)
    return "".join(word for word in words if word not in dropped)


def compact(phrase: str) -> str:
    return _plain(folded(phrase))


@functools.cache
def _phrases() -> dict[str, dict[str, int]]:
    """By phrase and role, its tier. A role's own name has the tier 1."""
    tiers: dict[str, dict[str, int]] = {}
    for role, meaning in _MEANINGS.items():
        for tier, phrases in enumerate((role, *meaning.phrases), 1):
            for phrase in phrases.split(","):
                tiers.setdefault(compact(phrase), {}).setdefault(role, tier)
    return tiers


@functools.lru_cache(2**14)
def meanings_of(heading: str) -> dict[str, Fit]:
    """The roles that a heading may have. Those outside the vocabulary go by the heading's own words."""
    words, whole, core = set(words_of(heading)), compact(heading), core_of(heading)
    stem = re.sub("(name|id|no|nr|number|code)$", "", whole)
    suffix = 2 if "name" in words else 0 if words & _IDENTIFIERS else 1
    fits: dict[str, Fit] = {}
    if not any(word.isdecimal() for word in words - set(words_of(heading.partition("/")[2]))):
        fits = {role: BY_KEYWORD for role, own in _MEANINGS.items() if words & set(own.keywords.split())}
    fits |= dict.fromkeys(difflib.get_close_matches(core, _COSTLY_TO_MISS, cutoff=_LIKE_A_SLIP), BY_KEYWORD)
    for form in (stem, core, whole):
        fits |= {role: Fit(tier, suffix) for role, tier in ({form: 1} | _phrases().get(form, {})).items()}
    measure = measure_of(heading)
    if (measure.unit and not core) or (measure.is_rate and words & _PIECES):
        fits["time"] = Fit(3, suffix)
    if "time" in fits and measure.per == "piece":
        fits["time_each"] = fits["time"]
    for role in _AMOUNTS.intersection(fits) - _phrases().get("".join(words_of(heading)), {}).keys():
        if _is_qualified(heading, role):
            fits[role] = BY_KEYWORD
    return {role: fit for role, fit in fits.items() if not _is_vetoed(role, heading)}


def _is_qualified(heading: str, role: str) -> bool:
    """Such as "Qty (done)" or "Shifts per day"."""
    words = words_of(heading)
    after = words[words.index("per") + 1 :] if "per" in words else ()
    is_a_rate_of_work = role in ("time", "time_each") and measure_of(heading).is_rate
    if after and after[0] in UNITS and not is_a_rate_of_work:
        return True
    added = (*words_of(" ".join(_BRACKETS.findall(heading[:_LONGEST]))), *after)
    return not all(word in _QUALIFYING_NOTHING or word.isdecimal() for word in added)


def _says_that_1_is_highest(heading: str) -> bool:
    words = words_of(heading)
    after = words[words.index("1") + 1 :] if "1" in words else ()
    return next((word for word in after if word in _HIGHEST | _LOWEST or word.isdecimal()), "") in _HIGHEST


def _is_vetoed(role: str, heading: str) -> bool:
    """The words of a phrase itself veto nothing, but those in brackets after it do."""
    is_phrase = role in _phrases().get(compact(heading), ())
    words = words_of(" ".join(_BRACKETS.findall(heading[:_LONGEST])) if is_phrase else heading)
    return role in _MEANINGS and not set(words).isdisjoint(_MEANINGS[role].vetoes.split())


def fit_to(role: str, heading: object) -> Fit | None:
    if not isinstance(heading, str):
        return None
    meanings = meanings_of(heading)
    if role in vocabulary.ONLY_ON_REQUEST:
        return (
            Fit(1) if role == "rank" and "priority" in meanings and _says_that_1_is_highest(heading) else None
        )
    fit = meanings.get(role) or meanings.get(role.replace("_", ""))
    return EXACT if fit and fit != BY_KEYWORD and folded(heading) == folded(role) else fit


def names_role(heading: object, *roles: str) -> bool:
    """Whether it is a phrase of one of them, which is more than having a keyword."""
    return any(fit_to(role, heading) not in (None, BY_KEYWORD) for role in roles)


def has_word(text: object, words: str) -> bool:
    """`words` are a list of the vocabulary."""
    return isinstance(text, str) and not word_set(words).isdisjoint(words_of(text))


@functools.cache
def word_set(words: str) -> frozenset[str]:
    return frozenset(_plain(words).split())


def sheet_role(name: str) -> str:
    """The table that a sheet's name stands for. Any other name stands for itself."""
    word = compact(name)
    roles = (role for role, names in vocabulary.SHEETS.items() if word in map(compact, names.split(",")))
    return next(roles, word)

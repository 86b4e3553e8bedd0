"""QAPLIB's `.dat`: the size, the flows, and the distances."""

from itertools import chain

from jaxopt_cells.core.errors import InputError
from jaxopt_cells.core.limits import MAX_LOCATIONS
from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.text import lines
from jaxopt_cells.models.layout.problem import Layout


def read_dat(text: str) -> Layout:
    source = lines(text)
    if (header := next(source, None)) is None:
        raise InputError("there is no size, only comments")
    size = header.whole(0, "the size")
    if not 0 < size <= MAX_LOCATIONS:
        raise header.error(f"the size is {size:,}, but must be from 1 to {MAX_LOCATIONS:,}")
    wanted, last = 2 * size**2, header
    numbers: list[Number] = []
    # Some collections put the best known value beside the size. More than that is data.
    for last in chain(([header._replace(words=header.words[1:])] if len(header.words) > 2 else []), source):
        for index, word in enumerate(last.words):
            if len(numbers) == wanted:
                raise last.error(f"one number too many: two matrices of size {size} have {wanted:,}")
            plain = word.isascii() and word.isdigit() and len(word) < 18
            numbers.append(int(word) if plain else last.amount(index, _entry(len(numbers), size)))
    if len(numbers) < wanted:
        raise last.error(
            f"the file ends after {len(numbers):,} of the {wanted:,} numbers for size {size}; is it cut off?"
        )
    rows = [numbers[first : first + size] for first in range(0, wanted, size)]
    return Layout(facilities=_numbered(size), flows=[rows[:size]], distances=rows[size:])


def write_dat(problem: Layout) -> str:
    size = problem.locations
    rest = problem.model_dump(mode="json", exclude_defaults=True, exclude={"flows", "distances"})
    if not problem.distances or len(problem.flows) != 1 or rest != {"facilities": _numbered(size)}:
        raise InputError(".dat holds only one matrix of flows and one of distances, of one size; use .json")
    blocks = (
        "\n".join(" ".join(map(str, row)) for row in rows) for rows in (problem.flows[0], problem.distances)
    )
    return "\n\n".join([str(size), *blocks]) + "\n"


def _numbered(size: int) -> list[dict[str, str]]:
    return [{"name": str(number)} for number in range(1, size + 1)]


def _entry(index: int, size: int) -> str:
    row, column = divmod(index, size)
    return f"the {'flow' if row < size else 'distance'} from {row % size + 1} to {column + 1}"

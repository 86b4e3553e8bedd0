"""Taillard's `.pfsp`: for each instance a header, then one row of times for each machine."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

from jaxopt_cells.core.errors import InputError, located, shown
from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.instances import MAX_INSTANCES
from jaxopt_cells.files.text import Line, lines
from jaxopt_cells.models.flow_shop.problem import FlowShop, refuse_size

_MAX_TITLE_LINES = 100


def instances(text: str) -> list[Callable[[], FlowShop]]:
    """A reader for each instance in the file."""
    source = lines(text)
    found: list[Callable[[], FlowShop]] = []
    rows: list[Line] = []
    while header := _after_titles(source):
        if found and len(header.words) == len(rows[0].words) not in (2, 5):
            raise header.error(f"one row too many: the header asks for {len(rows)}, one for each machine")
        if not 2 <= len(header.words) <= 5:  # Taillard adds a seed and two bounds
            expected = "the end of the file, or another header" if found else "the header `parts machines`"
            raise header.error(f"expected {expected}, not {shown(' '.join(header.words[:20]))}")
        if len(found) == MAX_INSTANCES:
            raise header.error(f"there are more instances than the limit of {MAX_INSTANCES:,}")
        found.append(partial(_shop, rows := _rows(header, source)))
    if not found:
        raise InputError("there is no header line `parts machines`")
    return found


def pairs_or_instances(text: str) -> FlowShop | list[Callable[[], FlowShop]]:
    """Also reads a row of `machine time` pairs for each part, as OR-Library has them and a job shop may."""
    source = lines(text)
    header, first = _after_titles(source), next(source, None)
    if header is None or first is None or len(header.words) != 2 or not header.words[1].isdecimal():
        return instances(text)
    parts, machines = header.whole(0, "the number of parts"), header.whole(1, "the number of machines")
    named = first.words[::2]
    if len(first.words) != 2 * machines or not any(
        named == [str(i + low) for i in range(machines)] for low in (0, 1)
    ):
        return instances(text)
    with located(f"line {header.number}"):
        refuse_size(parts, machines, parts * machines)
    rows = [first, *islice(source, parts)]
    if parts == 2 * machines and len(rows) != parts:  # they are Taillard's rows after all
        return instances(text)
    if len(rows) != parts:
        raise rows[-1].error(f"the header asks for {parts} rows, one for each part")
    for row in (row for row in rows if len(row.words) != 2 * machines or row.words[::2] != named):
        raise row.error(
            f"in a flow shop every part has the machines {' '.join(named[:20])}, each with its time"
        )
    return numbered(
        [[row.amount(2 * i + 1, f"the time of step {i + 1}") for row in rows] for i in range(machines)]
    )


def write_pfsp(problem: FlowShop) -> str:
    times = [[part.plans[0].get(machine.name, 0) for part in problem.parts] for machine in problem.machines]
    if problem != numbered(times):
        raise InputError(
            ".pfsp cannot hold names, cells, families, setups, several plans or orders; use .json"
        )
    rows = (" ".join(map(str, row)) for row in times)
    return "\n".join([f"{len(problem.parts)} {len(problem.machines)}", *rows, ""])


def _after_titles(source: Iterator[Line]) -> Line | None:
    for count, line in enumerate(source):
        if not line.words[0][0].isalpha():
            return line
        if count == _MAX_TITLE_LINES:
            raise line.error(f"expected numbers, after {_MAX_TITLE_LINES} lines of text")
    return None


def _rows(header: Line, source: Iterator[Line]) -> list[Line]:
    parts, machines = header.whole(0, "the number of parts"), header.whole(1, "the number of machines")
    with located(f"line {header.number}"):
        if not (parts and machines):
            raise InputError("there must be at least one part and one machine")
        refuse_size(parts, machines, parts * machines)
    rows: list[Line] = []
    while len(rows) < machines:
        row = next(source, None)
        if (
            row is not None
            and not rows
            and " ".join(row.words[:2]).lower().startswith(("processing", "times"))
        ):
            row = next(source, None)
        if row is None:
            cause = (
                f"the file ends after {len(rows)} of {machines} rows, one for each machine; is it cut off?"
            )
            raise (rows[-1] if rows else header).error(cause)
        if len(row.words) != parts:
            raise row.error(
                f"expected {parts} times, one for each part on machine {len(rows) + 1}, "
                f"but found {len(row.words)}"
            )
        rows.append(row)
    return rows


def _shop(rows: list[Line]) -> FlowShop:
    return numbered(
        [[row.amount(i, f"the time of part {i + 1}") for i in range(len(row.words))] for row in rows]
    )


def numbered(times: list[list[Number]]) -> FlowShop:
    """The plain shop with one row of times for each machine."""
    machines = [str(number) for number in range(1, len(times) + 1)]
    plans = (dict(zip(machines, column, strict=True)) for column in zip(*times, strict=True))
    return FlowShop(
        machines=[{"name": name} for name in machines],
        parts=[{"name": str(number), "plans": [plan]} for number, plan in enumerate(plans, 1)],
    )

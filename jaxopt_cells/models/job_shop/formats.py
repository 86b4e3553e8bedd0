"""The `.jsp` text formats: OR-Library's rows of pairs, and Taillard's two matrices."""

from collections.abc import Iterator

from jaxopt_cells.core.errors import InputError, shown
from jaxopt_cells.core.limits import MAX_OPERATIONS
from jaxopt_cells.core.schema import Number
from jaxopt_cells.files.text import Line, lines
from jaxopt_cells.models.job_shop.problem import JobShop

Route = list[tuple[int, Number]]

_MAX_TITLE_LINES = 100


def read_jsp(text: str) -> JobShop:
    source = lines(text)
    header = _header(source)
    jobs, machines = header.whole(0, "the number of jobs"), header.whole(1, "the number of machines")
    if not (0 < jobs <= MAX_OPERATIONS and machines > 0):
        raise header.error(
            f"the header claims {jobs:,} jobs and {machines:,} machines; "
            f"each must be at least 1, and the limit is {MAX_OPERATIONS:,} operations"
        )
    rows, labelled = _rows(source, jobs)
    if labelled or (len(rows) == 2 * jobs and all(len(row.words) == machines for row in rows)):
        routes = _from_matrices(header, rows, jobs, machines)
    else:
        _expect_rows(header, rows, jobs, "one for each job")
        routes = [_from_pairs(row) for row in rows]
        # Jobs may differ in length, so only a lone short, unfinished last line shows a cut.
        full = all(len(route) == machines for route in routes[:-1])
        if jobs > 2 and full and len(routes[-1]) < machines and not text.endswith("\n"):
            raise rows[-1].error(
                f"the last job has {len(routes[-1])} operations where all others have {machines}, so the "
                "file looks cut off; if it is whole, end it with a line break"
            )
    _check_machine_numbers(rows[-jobs:], routes, machines)
    return JobShop(
        jobs=[
            {"name": str(number), "operations": [{"machine": str(m), "time": time} for m, time in route]}
            for number, route in enumerate(routes, 1)
        ]
    )


def write_jsp(problem: JobShop) -> str:
    named = all(job.name == str(number) for number, job in enumerate(problem.jobs, 1))
    numbered = all(
        name.isdecimal() and len(name) < 10 and name == str(int(name)) for name in problem.machines
    )
    if problem.products or any(job.release for job in problem.jobs) or not (named and numbered):
        raise InputError(".jsp cannot hold names, releases or products; use .json")
    numbers = [int(name) for name in problem.machines]
    rows = [" ".join(f"{step.machine} {step.time}" for step in job.operations) for job in problem.jobs]
    return "\n".join([f"{len(rows)} {max(numbers) + (0 in numbers)}", *rows, ""])


def _header(source: Iterator[Line]) -> Line:
    """The first line that starts with a number. Collections put titles above it."""
    for _, line in zip(range(_MAX_TITLE_LINES), source, strict=False):
        if line.words[0].lstrip("+-")[:1].isdigit():
            if not 2 <= len(line.words) <= 6:  # Taillard adds two seeds and two bounds
                raise line.error(
                    f"expected the header `jobs machines`, not {shown(' '.join(line.words[:20]))}"
                )
            return line
    raise InputError("there is no header line `jobs machines`")


def _rows(source: Iterator[Line], jobs: int) -> tuple[list[Line], bool]:
    """The rows of numbers, and whether they carry Taillard's labels."""
    rows: list[Line] = []
    labels, words = 0, 0
    for line in source:
        label = " ".join(line.words[:3]).lower().rstrip(" :")
        if label in ("times", "machines"):
            if (label, labels, len(rows)) not in (("times", 0, 0), ("machines", 1, jobs)):
                raise line.error(f"expected `Times`, {jobs} rows, `Machines` and {jobs} rows, in that order")
            labels += 1
        elif label.startswith(("nb of jobs", "instance")):
            raise line.error("a second instance starts here, but the first has no such heading")
        elif len(line.words) > 1 or line.words[0].strip("+"):  # OR-Library closes with a rule of pluses
            rows.append(line)
            words += len(line.words)
            if words > 2 * (MAX_OPERATIONS + jobs):
                raise line.error(f"there are more operations than the limit of {MAX_OPERATIONS:,}")
            if len(rows) > 2 * jobs:
                break
    return rows, labels > 0


def _expect_rows(header: Line, rows: list[Line], count: int, reason: str) -> None:
    if len(rows) > count:
        raise rows[count].error(f"one row too many: the header asks for {count}, {reason}")
    if len(rows) < count:
        cause = f"the file ends after {len(rows)} of {count} rows, {reason}; is it cut off?"
        raise (rows[-1] if rows else header).error(cause)


def _from_pairs(row: Line) -> Route:
    count = len(row.words) - 2 * (row.words[-2:] == ["-1", "-1"])  # some collections close a job so
    route = [
        (
            row.whole(i, f"the machine of step {i // 2 + 1}"),
            row.amount(i + 1, f"the time of step {i // 2 + 1}"),
        )
        for i in range(0, count - 1, 2)
    ]
    if count % 2 or not count:
        raise row.error(f"expected `machine time` pairs, but step {count // 2 + 1} has no time")
    return route


def _from_matrices(header: Line, rows: list[Line], jobs: int, machines: int) -> list[Route]:
    _expect_rows(header, rows, 2 * jobs, "one of times and one of machines for each job")
    for row in rows:
        if len(row.words) != machines:
            raise row.error(f"expected {machines} numbers, one for each machine, but found {len(row.words)}")
    return [
        [
            (route.whole(i, f"the machine of step {i + 1}"), times.amount(i, f"the time of step {i + 1}"))
            for i in range(machines)
        ]
        for times, route in zip(rows[:jobs], rows[jobs:], strict=True)
    ]


def _check_machine_numbers(rows: list[Line], routes: list[Route], machines: int) -> None:
    lowest = 0 if any(machine == 0 for route in routes for machine, _ in route) else 1
    for row, route in zip(rows, routes, strict=True):
        for step, (machine, _) in enumerate(route, 1):
            if machine >= lowest + machines:
                raise row.error(
                    f"step {step} is on machine {machine}, but the header has {machines} machines "
                    f"({lowest} to {lowest + machines - 1})"
                )

"""The `.cfp` format: `machines parts`, then each machine's number and its parts."""

from jaxopt_cells.core.errors import InputError, located
from jaxopt_cells.core.limits import MAX_LINKS
from jaxopt_cells.files.text import lines
from jaxopt_cells.models.cell_formation.problem import CellFormation, refuse_large_matrix


def read_cfp(text: str) -> CellFormation:
    source = lines(text)
    if (header := next(source, None)) is None:
        raise InputError("there is no header line `machines parts`")
    if len(header.words) != 2:
        raise header.error("expected the header `machines parts`")
    machines, parts = header.whole(0, "the number of machines"), header.whole(1, "the number of parts")
    if not machines or not parts:
        raise header.error("there must be at least one machine and one part")
    with located(f"line {header.number}"):
        refuse_large_matrix(machines, parts)
    listed: dict[int, int] = {}
    routes: list[set[int]] = [set() for _ in range(parts)]
    line, visits = header, 0
    for line in source:
        machine = line.whole(0, "the machine")
        if not 1 <= machine <= machines:
            raise line.error(f"unknown machine {machine}: the header has the machines 1 to {machines}")
        if listed.setdefault(machine, line.number) != line.number:
            raise line.error(f"machine {machine} already stands on line {listed[machine]}")
        if (visits := visits + len(line.words) - 1) > MAX_LINKS:
            raise line.error(f"there are more visits than the limit of {MAX_LINKS:,}")
        for index in range(1, len(line.words)):
            part = line.whole(index, "a part")
            if not 1 <= part <= parts:
                raise line.error(f"unknown part {part}: the header has the parts 1 to {parts}")
            routes[part - 1].add(machine)
    if len(listed) < machines:
        missing = min(set(range(1, machines + 1)) - listed.keys())
        raise line.error(f"the file ends without a line for machine {missing}; is it cut off?")
    return CellFormation(
        objective="efficacy",
        machines=[{"name": number} for number in range(1, machines + 1)],
        parts=[{"name": number, "machines": sorted(route)} for number, route in enumerate(routes, 1)],
    )


def write_cfp(problem: CellFormation) -> str:
    rows = {machine.name: [str(number)] for number, machine in enumerate(problem.machines, 1)}
    for number, part in enumerate(problem.parts, 1):
        for name in part.machines:
            rows[name].append(str(number))
    text = "\n".join([f"{len(rows)} {len(problem.parts)}", *map(" ".join, rows.values()), ""])
    if read_cfp(text) != problem:
        raise InputError(".cfp cannot hold names, rates, limits or the order of a part's machines; use .json")
    return text

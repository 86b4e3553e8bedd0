"""The live bars on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from jaxopt_cells.core.errors import rounded
from jaxopt_cells.search.incumbent import Incumbent
from jaxopt_cells.search.stopping import Budget

_REFRESH_SECONDS = 0.15


@contextmanager
def progress_bar(name: str, best: Incumbent, budget: Budget, wanted: bool) -> Iterator[Callable[[], None]]:
    """Give a function that redraws the bar. Off a terminal it does nothing."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(bar_width=30), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        line = bar.add_task("starting", total=None if budget.share_spent() is None else 1)
        drawn = -_REFRESH_SECONDS

        def redraw() -> None:
            nonlocal drawn
            if budget.elapsed() - drawn >= _REFRESH_SECONDS:
                drawn = budget.elapsed()
                figures = {name: best.objective, "bound": best.bound}
                text = "".join(
                    f"  {key} {rounded(value)}" for key, value in figures.items() if value is not None
                )
                bar.update(line, completed=budget.share_spent(), description=f"{drawn:.1f} s{text}")
                bar.refresh()

        yield redraw


@contextmanager
def counter(things: str, total: int, wanted: bool) -> Iterator[Callable[[], None]]:
    """Give a function that counts one more of `total` things as done."""
    if not (wanted and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = BarColumn(bar_width=30), MofNCompleteColumn(), things, TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=2) as bar:
        line = bar.add_task(things, total=total)
        yield lambda: bar.advance(line)

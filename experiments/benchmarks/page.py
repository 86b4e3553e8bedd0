"""The page and the workbook of a large shop: how long they take to write, to open and to redraw."""

import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

import jaxopt_cells as jc
from experiments.benchmarks.sets import Target
from tests.browser import Page, chromium

_REDRAWS = """
const times = [];
for (let i = 0; i < 9; i++) {
  const began = performance.now();
  planChart.redraw();
  planChart.sheet().pen.getImageData(0, 0, 1, 1);  // waits for the pixels
  times.push(performance.now() - began);
}
return times;
"""
_SEARCH = """
const began = performance.now(), search = document.getElementById("search");
search.value = "1";
search.dispatchEvent(new Event("input"));
return performance.now() - began;
"""


def page() -> list[Target]:
    if (browser := chromium()) is None:
        return [("chromium and chromedriver are installed", False)]
    print(
        "| Operations | MB | Written, s | Opens, s | Redraws, ms | Search, ms | Workbook, s | Read back, s |"
    )
    print("|--:" * 8 + "|")
    with browser, tempfile.TemporaryDirectory() as folder:
        (megabytes, opens, redraws), huge = (
            _measured(browser, Path(folder), jobs) for jobs in (2000, 20_000)
        )
    return [
        (f"10,000 operations: {megabytes:.1f} MB, under 3", megabytes < 3),
        (f"opens in {opens:.2f} s, under 2", opens < 2),
        (f"redraws in {redraws:.0f} ms, under 50", redraws < 50),
        (
            f"100,000 operations: opens in {huge[1]:.1f} s and redraws in {huge[2]:.0f} ms",
            huge[1] < 10 and huge[2] < 250,
        ),
    ]


def _seconds(work: Any, *arguments: Any) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def _measured(browser: Any, folder: Path, jobs: int) -> tuple[float, float, float]:
    """A redraw is the slowest of the whole plan, a closer view, and that with a job chosen."""
    problem: Any = jc.generate("shop", jobs=jobs, machines=30)
    result, path = jc.solve(problem, iterations=0), folder / f"{jobs}.html"
    written = _seconds(result.report, path)
    opens = _seconds(lambda: Page(browser, path).ask("0"))
    shown, redraws = Page(browser, path), []
    for control in ("#fit", *["#zoom-in"] * 6, "#late button"):
        browser.execute_script("document.querySelector(arguments[0])?.click()", control)
        shown.ask("0")
        redraws.append(median(browser.execute_script(_REDRAWS)))
    search, megabytes = browser.execute_script(_SEARCH), path.stat().st_size / 1e6
    saved, read = (
        _seconds(result.save, folder / "plan.xlsx"),
        _seconds(jc.check, problem, folder / "plan.xlsx"),
    )
    cells = [f"{sum(len(job.operations) for job in problem.jobs):,}", f"{megabytes:.1f}", f"{written:.1f}"]
    cells += [f"{opens:.2f}", f"{max(redraws):.0f}", f"{search:.0f}", f"{saved:.1f}", f"{read:.1f}"]
    print("| " + " | ".join(cells) + " |", flush=True)
    return megabytes, opens, max(redraws)

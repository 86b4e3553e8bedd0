"""What `compare` found: each scenario beside the first, in words, as a table and as a page."""

from __future__ import annotations

import html
from functools import cached_property
from typing import TYPE_CHECKING, Any

from jaxopt_cells.api.result import REPORT_ENDINGS, Result
from jaxopt_cells.core.schema import FORMAT, Number
from jaxopt_cells.files import csv_text, json_text
from jaxopt_cells.files.output import ending_of, refuse_to_replace, write_atomically
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.views.wording import amount, counted, in_columns, length, moment, some

if TYPE_CHECKING:
    import pandas as pd

COMPARISON_ENDINGS = (".json", ".csv", ".xlsx")
_LEAST_NOISE = 0.01  # of the objective, unless both are proved
_MOST_NAMED = 5
_NOISE = "within the noise"


class Comparison:
    """What `compare` returns. `results` has the plan of each scenario, and `scenarios` its figures."""

    def __init__(self, named: list[tuple[str, Result]], noise: Number) -> None:
        self.names, self.results = [name for name, _ in named], [result for _, result in named]
        self._agendas = [result._agenda() for result in self.results]
        self._some = next(filter(None, self._agendas), None)
        self._scale = self._some.scale if self._some else None
        is_proved = all(result.status == "optimal" for result in self.results)
        self.noise = 0 if is_proved else max(noise, _LEAST_NOISE * abs(self.results[0].objective or 0))
        """A difference in the objective up to this may come from the search alone."""

    @cached_property
    def scenarios(self) -> list[dict[str, Any]]:
        rows = []
        for number, (name, result, agenda) in enumerate(
            zip(self.names, self.results, self._agendas, strict=True)
        ):
            row: dict[str, Any] = {
                "file": name,
                "objective": result.objective,
                "status": result.status,
                "verdict": self._verdict(number),
            }
            if agenda:
                delays, shifts = [job.delay for job in agenda.jobs if job.late], self._shifts(number)
                row |= {"late_jobs": len(delays), "lateness": sum(delays), "makespan": agenda.end}
                row["gain"] = [{"job": job, "by": -shift} for job, shift in shifts if shift < 0]
                row["lose"] = [{"job": job, "by": shift} for job, shift in reversed(shifts) if shift > 0]
            rows.append(row)
        return rows

    def _verdict(self, number: int) -> str:
        first, own = self.results[0], self.results[number]
        if own.objective is None:
            return "no plan"
        if not number or first.objective is None:
            return "better" if number else "first"
        if own.objective == first.objective:
            return "equal"
        best, worst = sorted(
            (first, own), key=lambda result: result.objective or 0, reverse=first.sense == "max"
        )
        difference = abs(own.objective - first.objective)
        is_proved = worst.bound is not None and abs((worst.objective or 0) - worst.bound) < difference
        return _NOISE if difference <= self.noise and not is_proved else "better" if best is own else "worse"

    def _shifts(self, number: int) -> list[tuple[str, Number]]:
        """In each order's lateness. Between plans that are as good, those would be mere chance."""
        first, own = self._agendas[0], self._agendas[number]
        if not (first and own) or self._verdict(number) not in ("better", "worse"):
            return []
        before = {job.name: job.delay for job in first.jobs}
        return sorted(
            ((job.name, job.delay - before[job.name]) for job in own.jobs if job.name in before),
            key=lambda pair: pair[1],
        )

    def _amount(self, value: Number) -> str:
        return amount(self._some.scale, self._some.objective, value) if self._some else str(value)

    def _sentence(self, number: int) -> str:
        own, first = self.scenarios[number], self.scenarios[0]
        name, other, verdict = own["file"], first["file"], own["verdict"]
        if own["objective"] is None:
            return f"{name} has no plan ({own['status']}): {'; '.join(self.results[number]._later_notes())}"
        if first["objective"] is None:
            return f"{name} has a plan, and {other} has none."
        if verdict == "equal":
            return f"{name} is equal to {other}."
        difference = self._amount(abs(own["objective"] - first["objective"]))
        by = f"{difference} of {self.results[0]._objective_name()}"
        if verdict == _NOISE:
            return f"{name} differs from {other} by {by}, which is within the search's noise."
        late = f", with {counted(own['late_jobs'], 'late order')} against {first['late_jobs']:,}"
        return (
            f"{name} is {verdict} than {other} by {by}{late * bool(own['late_jobs'] or first['late_jobs'])}."
        )

    def _answer(self) -> list[str]:
        numbers = range(self.scenarios[0]["objective"] is not None, len(self.results))
        lines = list(map(self._sentence, numbers))
        ignored = dict.fromkeys(filter(None, (result._ignored() for result in self.results)))
        return ["; ".join([lines[0], *ignored]) if ignored else lines[0], *lines[1:]]

    def _table(self) -> list[list[str]]:
        rows = [
            [
                "scenario",
                self.results[0]._objective_name(),
                "orders late",
                "late in all",
                "all done",
                "verdict",
            ]
        ]
        for row, agenda in zip(self.scenarios, self._agendas, strict=True):
            cells = [""] * 4
            if agenda:
                late = f"{row['late_jobs']:,} of {len(agenda.jobs):,}"
                cells = [
                    self._amount(row["objective"]),
                    late,
                    length(agenda.scale, row["lateness"]),
                    moment(agenda.clock, agenda.end),
                ]
            rows.append([row["file"], *cells, "" if row["verdict"] == "first" else row["verdict"]])
        return rows

    def _orders(self) -> list[list[str]]:
        """Those that are late in any scenario."""
        delays = [{job.name: job.delay for job in agenda.jobs} if agenda else {} for agenda in self._agendas]
        late = dict.fromkeys(
            name for own in delays for name in sorted(own, key=own.__getitem__, reverse=True) if own[name]
        )

        def cell(delay: Number | None) -> str:
            return "" if delay is None else f"late by {length(self._scale, delay)}" if delay else "on time"

        return [["order", *self.names], *([name, *(cell(own.get(name)) for own in delays)] for name in late)]

    def _changes(self) -> list[str]:
        return [
            f"with {row['file']}, these {key}: "
            + some((f"{own['job']} {length(self._scale, own['by'])}" for own in row[key]), _MOST_NAMED)
            for row in self.scenarios
            for key in ("gain", "lose")
            if row.get(key)
        ]

    def _remarks(self) -> list[str]:
        noise = f"differences of up to {self._amount(self.noise)} may come from the search alone"
        warnings = (
            f"{name}: {note}"
            for name, own in zip(self.names, self.results, strict=True)
            for note in own.notes
            if note.startswith("warning")
        )
        return [noise if self.noise else "all plans are proved optimal", *warnings] if self._some else []

    def __str__(self) -> str:
        return "\n".join(
            [*self._answer(), "", *in_columns(self._table()), "", *self._changes(), *self._remarks()]
        )

    def __repr__(self) -> str:
        return f"<Comparison: {self._answer()[0]}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"

    def to_dict(self) -> dict[str, Any]:
        """The comparison in its JSON form. Each scenario has its plan under "result"."""
        rows = [
            row | {"result": own.to_dict()} for row, own in zip(self.scenarios, self.results, strict=True)
        ]
        return {"format": FORMAT, "noise": self.noise, "scenarios": rows}

    def to_frame(self) -> pd.DataFrame:
        """A row of figures for each scenario."""
        import pandas as pd

        return pd.DataFrame(self.scenarios).drop(columns=["gain", "lose"], errors="ignore")

    def save(self, path: PathLike) -> None:
        """Write the comparison as .json with all its plans, as .xlsx, or its table as .csv."""
        from jaxopt_cells.files.tables import excel_output

        refuse_to_replace(
            path, (file for own in self.results if own._problem for file in own._problem._reading.files)
        )
        if (ending := ending_of(path, COMPARISON_ENDINGS)) == ".xlsx":
            sheets = {"scenarios": self._table(), "orders": self._orders()}
            data = excel_output.dumps(
                sheets, exact=False, looks=dict.fromkeys(sheets, excel_output.Look(filters=True))
            )
        else:
            frame = self.to_frame().astype(object)
            rows = [list(frame.columns), *frame.where(frame.notna(), None).values.tolist()]
            data = csv_text.dumps(rows) if ending == ".csv" else json_text.dumps(self.to_dict()).encode()
        write_atomically(path, data)

    def report(self, path: PathLike) -> None:
        """Write one HTML page with the verdicts, the figures, and each late order in each scenario."""
        import pandas as pd

        from jaxopt_cells.views.page import Section, write_page

        ending_of(path, REPORT_ENDINGS)
        table, orders = (
            pd.DataFrame(rows, columns=header) for header, *rows in (self._table(), self._orders())
        )
        sections = [Section("Side by side", "\n".join(self._remarks()), table=table)]
        sections += [Section("Late orders", "\n".join(self._changes()), table=orders)] if len(orders) else []
        for name, result in zip(self.names, self.results, strict=True):
            sections.append(Section(name, lines=str(result), is_folded=True))
        title = f"{self.names[0]} compared with {some(self.names[1:], _MOST_NAMED)}"
        write_page(path, title, {}, sections, verdict="\n".join(self._answer()))

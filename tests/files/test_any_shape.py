"""One shop, written in many ways, comes back as itself or is refused. It never becomes another."""

import csv
import datetime
import io
import random
from fractions import Fraction

import pytest

import jaxopt_cells as jc
from tests.files.conftest import routes

pytestmark = pytest.mark.filterwarnings("ignore")

HEADINGS = {
    "job": ["job", "Work Order", "ORDER_NO", "Lot #", "JobId", "Ticket"],
    "step": ["step", "Op No", "Sequence", "Operation", "Pos"],
    "machine": ["machine", "Work Center", "Resource", "machine_type", "Where"],
    "setup": ["Setup", "Set-up time", "changeover"],
    "run": ["Run time", "Cycle time", "Processing time", "Time per piece"],
    "quantity": ["Qty", "Order quantity", "Lot size", "Pieces"],
    "due": ["Due", "Due date", "Delivery date", "Need by"],
    "extra": ["Customer", "Remarks", "Drawing"],
}
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%B %d, %Y", "%Y%m%d", None]


def random_shop(draw):
    """Times are minutes, in sixes so that hours have few digits."""
    machines = ["saw", "mill 2", "L-1", "7"]
    return [
        {
            "job": f"W{number:03}",
            "quantity": draw.randint(2, 1500),
            "due": datetime.date(2027, 3, 1) + datetime.timedelta(draw.randrange(40)),
            "extra": draw.choice(["North", "South"]),
            "steps": [
                (draw.choice(machines), 6 * draw.randrange(20), 6 * draw.randint(1, 30))
                for _ in range(draw.randint(1, 4))
            ],
        }
        for number in range(draw.randint(2, 6))
    ]


class Style:
    def __init__(self, draw):
        self.draw, self.is_workbook = draw, draw.random() < 0.3
        self.mark = "." if self.is_workbook else draw.choice(".,")
        self.headings = {role: draw.choice(names) for role, names in HEADINGS.items()}
        self.units = {
            role: draw.choice(["min", "h", "s", "clock", "words", "bare"]) for role in ("setup", "run")
        }
        for role, unit in self.units.items():
            if unit in ("min", "h", "s"):
                self.headings[role] += draw.choice([" ({})", " [{}]", "_{}"]).format(unit)
        self.date, self.step = draw.choice(DATES[: 7 + self.is_workbook]), draw.choice(["{}", "{}0", "OP{}"])

    def number(self, value):
        return value if self.is_workbook else f"{value:g}".replace(".", self.mark)

    def cell(self, role, value):
        if role == "due":
            return value.strftime(self.date) if self.date else value
        if role == "step":
            return self.step.format(value)
        if role not in self.units:
            return value
        return {
            "clock": f"{value // 60}:{value % 60:02}",
            "words": self.draw.choice([f"{value} min", f"{value // 60}h {value % 60}m"]),
            "h": self.number(value / 60),
            "s": 60 * value,
        }.get(self.units[role], value)

    def table(self, roles, records):
        roles = self.draw.sample(roles, len(roles))
        body = [[self.cell(role, own[role]) if role in own else None for role in roles] for own in records]
        return [
            *[["Plan for March"], []] * self.draw.randrange(2),
            [self.headings[role] for role in roles],
            *body,
        ]


def sheets_for(shop, style, draw):
    steps = [
        job | {"step": step, "machine": machine, "setup": setup, "run": run}
        for job in shop
        for step, (machine, setup, run) in enumerate(job["steps"], 1)
    ]
    of_steps, of_jobs = ["job", "step", "machine", "setup", "run"], ["quantity", "due", "extra"]
    shape = draw.choice(["listed", "shuffled", "grouped", "totalled", *["joined"] * 3 * style.is_workbook])
    if shape == "joined":
        return {"Orders": style.table(["job", *of_jobs], shop), "Routings": style.table(of_steps, steps)}
    if shape == "shuffled":
        draw.shuffle(steps)
    if shape == "grouped":
        steps = [own if own["step"] == 1 else {role: own[role] for role in of_steps[1:]} for own in steps]
    if shape == "totalled":
        label = draw.choice(["Total", "Grand total", "Sum"])
        steps.append(
            {"job": label, "run": sum(own["run"] for own in steps), **draw.choice([{}, {"machine": "All"}])}
        )
    return {"Sheet1": style.table(of_steps + of_jobs, steps)}


def written(seed, tmp_path, workbook):
    draw = random.Random(seed)
    shop, style = random_shop(draw), Style(draw)
    sheets = sheets_for(shop, style, draw)
    if style.is_workbook:
        return shop, style, workbook(sheets)
    text = io.StringIO()
    csv.writer(text, delimiter=draw.choice(",;\t|")).writerows(sheets["Sheet1"])
    (path := tmp_path / "shop.csv").write_bytes(
        text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))
    )
    return shop, style, path


def assert_same(problem, shop):
    minutes = {"second": Fraction(1, 60), "minute": 1, "hour": 60}[problem.clock.unit]
    found = {
        job: [(machine, round(float(time * minutes), 6)) for step in steps for machine, time in step.items()]
        for job, steps in routes(problem).items()
    }
    assert found == {
        j["job"]: [(m, setup + run * j["quantity"]) for m, setup, run in j["steps"]] for j in shop
    }
    assert {job.name: job.due for job in problem.jobs} == {job["job"]: job["due"].isoformat() for job in shop}


@pytest.mark.wide
@pytest.mark.parametrize("first", range(0, 240, 40))
def test_the_same_shop_or_a_refusal_that_options_settle(first, tmp_path, workbook):
    unaided = 0
    for seed in range(first, first + 40):
        shop, style, path = written(seed, tmp_path, workbook)
        try:
            problem, unaided = jc.read(path), unaided + 1
        except jc.InputError:
            columns = {role: style.headings[role] for role in ("job", "step", "machine", "quantity")}
            columns["time_each"] = style.headings["run"]
            order = "mdy" if style.date == "%m/%d/%Y" else "dmy"
            problem = jc.read(path, columns=columns, unit="minute", dates=order, decimal=style.mark)
        assert_same(problem, shop)
    assert unaided > 2

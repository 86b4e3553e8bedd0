"""The words by which columns and sheets are known. `docs/headings.md` is written from this file."""

from typing import NamedTuple


class Meaning(NamedTuple):
    """Each role is also known by its own name. Lists of phrases have commas, and lists of words spaces."""

    phrases: tuple[str, ...] = ()
    """In tiers. Where two headings of a table fit, that of the earlier tier wins."""
    keywords: str = ""
    """A heading that only contains one of these fits last, and only if its cells fit too."""
    vetoes: str = ""
    """A heading that contains one of these never fits."""


_MONEY = "cost costs price value $ € £ usd eur"
_PAST = "actual done completed finished scrap scrapped"
_OTHER_TIMES = (
    "setup set changeover start end finish due release lead wait waiting queue move transfer transport idle "
    "down arrival ready delivery completion total flow assembly available labor labour shift date slack"
)
_PARTS = "part, item, sku, article, component, artikel, teil"
_WEIGHTS = "kg g lb lbs t ton tons oz gross net"

MEANINGS = {
    "job": Meaning(
        (
            "work order, wo, production order, manufacturing order, "
            "mo, shop order, job order, job card, job ticket",
            "order, auftrag, fertigungsauftrag, commande, orden, pedido, سفارش, کار",
            _PARTS,
            "name",
            "lot, batch, sales order, so, customer order, po, project",
            "product, workpiece",
            "material",
            "task",
        ),
        keywords="job order wo",
        vetoes="of date qty quantity size type status priority time family description step sequence",
    ),
    "part": Meaning(
        (
            _PARTS + ", قطعه",
            "product",
            "routing, route",
            "material",
            "model",
            "lot, batch, sales order, so, customer order, po",
        ),
        vetoes="of",
    ),
    "step": Meaning(
        (
            "sequence, seq, op seq, operation seq, operation sequence, oper seq, op sequence, step order, "
            "operation order, op order, routing step, process step, routing seq",
            "operation, op, oper, opn, arbeitsgang, ag, avo, vorgang, operacion, etape, عملیات, مرحله",
            "task, stage, activity, phase",
        ),
        vetoes="of",
    ),
    "machine": Meaning(
        (
            "machine type, machine group, mc, mach, maschine, maquina, ماشین, دستگاه",
            "work center, work centre, wc, work ctr, wrk ctr, workstation, arbeitsplatz, poste",
            "resource, equipment, station, asset, resource group",
            "machines, eligible machine, eligible machines, allowed machines, "
            "possible machines, candidate machines, "
            "capable machines, machine options, eligible, allowed, work centers, work centres, resources",
        ),
        keywords="machine machines workcenter workcentre",
        vetoes=(
            "of time hours minutes count rate alt alternate backup "
            f"load status sequence route routing {_MONEY}"
        ),
    ),
    "time": Meaning(
        (
            "run time, run, running time, processing time, process time, "
            "proc time, processing, operation time, "
            "op time, machine time, machining time, production time, "
            "work time, task time, cycle time, cycle, "
            "unit time, piece time, run rate, bearbeitungszeit, stückzeit, te",
            "duration, dur, operation duration, task duration, minutes, hours, seconds, dauer, zeit, duree, "
            "temps, tiempo, duracion, زمان, مدت",
            "lot time, batch time",
            "most likely, most likely time, likely, likely time, most probable, mean time, average time",
        ),
        keywords="time duration",
        vetoes=f"{_OTHER_TIMES} {_PAST} {_MONEY}",
    ),
    "time_each": Meaning(("cycle time, cycle, unit time, piece time",)),
    "total": Meaning(
        (
            "total time, total duration, total processing time, total run time",
            "duration, lot time, batch time",
        ),
        vetoes=_MONEY,
    ),
    "setup": Meaning(
        (
            "setup time, setup duration, changeover, changeover time, "
            "setting time, prep, prep time, preparation, "
            "preparation time, make ready, rüstzeit, rüsten, tr",
        ),
        keywords="setup setups changeover",
        vetoes=f"family group class type code {_PAST} {_MONEY}",
    ),
    "low": Meaning(
        ("low time, time low, optimistic, optimistic time, best case, min time, minimum time, shortest time",)
    ),
    "high": Meaning(
        (
            "high time, time high, pessimistic, pessimistic time, worst case, "
            "max time, maximum time, longest time",
        )
    ),
    "cv": Meaning(("coefficient of variation, time cv",)),
    "mtbf": Meaning(("mean time between failures, mttf, mean time to failure",)),
    "mttr": Meaning(("mean time to repair, repair time, mean repair time",)),
    "teardown": Meaning(("teardown time, cleaning time, cleanup time",), vetoes=_MONEY),
    "quantity": Meaning(
        (
            "qty, qnty, order qty, order quantity, qty ordered, "
            "quantity ordered, lot size, batch size, menge, "
            "stückzahl, anzahl, quantite, cantidad, تعداد",
            "pieces, pcs, units, demand, volume, amount, count, "
            "number of parts, number of pieces, order size",
            "demand per day, demand per week, demand per month, "
            "demand per year, annual volume, ordered, parts",
            "batch",
        ),
        keywords="qty quantity pcs pieces demand",
        vetoes=f"per stock hand {_PAST} {_MONEY}",
    ),
    "due": Meaning(
        (
            "due date, due time, due day, due by, due at, date due, liefertermin, termin, echeance",
            "delivery, delivery date, promise date, promised, "
            "promised date, need by, need by date, need date, "
            "needed by, required date, required by, requested date, ship date, ship by, target date",
        ),
        keywords="due",
        vetoes=f"past qty quantity {_MONEY}",
    ),
    "deadline": Meaning(("deadline date, hard deadline, latest finish",)),
    "release": Meaning(
        (
            "release time, release date, release day, released, "
            "earliest start, earliest start date, not before",
            "ready, ready time, ready date, arrival, arrival time, "
            "arrival date, available from, material date",
        )
    ),
    "weight": Meaning(("job weight, tardiness weight, penalty",), vetoes=_WEIGHTS),
    "priority": Meaning(("prio, rank, urgency, importance, rush",), keywords="priority"),
    "family": Meaning(("product family, part family, setup family, setup group, setup class, familie",)),
    "worker": Meaning(("operator, employee, technician, person, worker type, skill",), vetoes="of"),
    "wait": Meaning(
        ("wait after, wait time, lag, cooling time, drying time, curing time, transfer time, move time",)
    ),
    "after": Meaning(("predecessor, predecessors, depends on, preceded by, after job",)),
    "count": Meaning(
        (
            "machine count, number of machines, no of machines, "
            "worker count, number of workers, headcount, units, "
            "number of units, copies, parallel, parallel machines, quantity, qty, anzahl",
            "number, machines, workers, available",
        )
    ),
    "group": Meaning(("machine type, machine group, work center, work centre, type, resource group",)),
    "calendar": Meaning(("shift, shifts, shift pattern, shift calendar, schedule, pattern",)),
    "days": Meaning(("day, weekday, weekdays, working days, work days, day of week",)),
    "date": Meaning(("day, holiday, holiday date",)),
    "start": Meaning(
        ("from, begin, start time, start date, starts, from date, from time, down from, opens",)
    ),
    "end": Meaning(
        ("to, until, finish, end time, end date, ends, to date, to time, down to, down until, closes",)
    ),
    **{
        day[:3]: Meaning((day,))
        for day in ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    },
    "route": Meaning(
        ("routing, machine sequence, process sequence, operation sequence, process route, sequence, path",),
    ),
    "times": Meaning(("processing times, run times, operation times, durations",)),
    "from": Meaning(
        ("source, origin, from family, previous, from machine, from department, from station, von",)
    ),
    "to": Meaning(("target, destination, to family, next, to machine, to department, to station, nach",)),
    "flow": Meaning(("trips, quantity, qty, loads, volume, moves",)),
    "kind": Meaning(("type",)),
    "key": Meaning(("setting",)),
    "remark": Meaning(
        (
            "customer, client, note, notes, comment, description, "
            "status, length, width, height, size, mass, stock",
        ),
        keywords="cost price revenue margin profit value kg date lead start end completion slack tardiness "
        "lateness week month year id capacity factor score penalty deadline qty",
    ),
}

OF_ONE_MODEL = {
    "one_piece": Meaning(("group",)),
    "lot_size": Meaning(
        ("lot, batch size, batch, lot qty, lot quantity, batch qty, batch quantity, losgröße",)
    ),
    "handling_cost": Meaning(("unit handling cost, handling, transport cost, material handling cost",)),
    "period_demand": Meaning(
        (
            "demand, forecast, bedarf, تقاضا",
            "most likely, likely, most likely demand, expected demand, "
            "quantity, qty, volume, pieces, pcs, menge",
        ),
        keywords="demand forecast",
        vetoes=f"low high min max minimum maximum total {_MONEY}",
    ),
    "period_name": Meaning(("period, month, quarter, week, year, season, date",)),
    "low_demand": Meaning(("low, min, minimum, lowest, demand low, min demand, demand min, minimum demand",)),
    "high_demand": Meaning(
        ("high, max, maximum, highest, demand high, max demand, demand max, maximum demand",)
    ),
    "place_today": Meaning(
        (
            "start at, today, location today, current location, present location",
            "location, locations, position, bay",
        )
    ),
    "fixed_place": Meaning(("fixed at, fixed, fixed location, immovable, pinned",)),
    "moving_cost": Meaning(("move cost, cost to move, relocation cost, cost of moving",)),
}
"""Meanings that a layout or a plant gives to a role through `Columns.known_as`."""

TRAITS = ("setup", "quantity", "due", "deadline", "release", "weight", "priority", "total", "job", "remark")
"""What a line of numbers in a matrix may be instead of a machine."""

ONLY_ON_REQUEST = ("rank", "options")
"""Roles that no heading takes by itself."""

SHEETS = {
    "operations": "routings, routing, routes, route, ops, process plan, process plans, steps, tasks",
    "jobs": (
        "orders, order, work orders, production orders, sales orders, "
        "open orders, order book, order list, demand"
    ),
    "machines": "machine, work centers, work centres, resources, equipment, machine list, capacity",
    "workers": "operators, staff, crew, employees, labor, labour, people",
    "shifts": "shift, calendar, calendars, working hours, opening hours, working time, shift patterns",
    "closed": (
        "downtime, downtimes, maintenance, holidays, breakdowns, closures, outages, absences, unavailable"
    ),
    "setups": (
        "setup, changeovers, changeover, setup times, changeover times, setup matrix, changeover matrix"
    ),
    "flows": "flow, from to, from to chart, flow matrix, trips",
    "distances": "distance, distance matrix",
}

SHEETS_OF_A_PLANT = {
    "demands": "demand, forecast, forecasts, volumes, quantities, orders, sales plan, production plan",
    "parts": "part, items, products, articles, part list, item master",
    "vehicles": "vehicle, agvs, forklifts, fleet",
}

PERIOD_WORDS = "period p quarter q week w wk kw cw month m year y fy half h"
"""With a number, one of these heads a column of demands. So does a number or a date alone."""
PERIOD_NAMES = (
    "january february march april may june july august september october november december "
    "jan feb mar apr jun jul aug sep sept oct nov dec spring summer autumn fall winter"
)
BESIDE_A_PERIOD = "demand forecast qty quantity volume pcs pieces units likely most in for"
DEMAND_ENDS = {"low": "low min minimum", "high": "high max maximum"}

FILLERS = "of the in std standard planned est estimated required assigned type"
IDENTIFIERS = "id no nr num number code ref idx index"
"""A heading may have these, and "name", beside its phrase."""

TIME_UNITS = {
    "millisecond": "ms msec milliseconds",
    "second": "s sec secs seconds",
    "minute": "m min mins minutes minuten",
    "hour": "h hr hrs hours stunden",
    "day": "d days",
    "week": "wk wks weeks",
}
PIECE_WORDS = "pc pcs piece pieces unit units part parts item items ea each stk stück"
LOT_WORDS = "lot batch order job"

OF_MACHINES = "capacity available availability efficiency utilization utilisation rate cost"
"""With one of these, a line of a matrix says something of each machine, and is no part."""
STAGES = ("preparation", "prep", "makeready", "processing")
"""In a matrix, these are machines."""
STAGE_OR_DATE = "delivery"

SUMMARY_WORDS = "total totals subtotal subtotals sum average avg mean summe gesamt \u03c3 جمع مجموع"
VAGUE_SUMMARY_WORDS = (
    "load workload all overall min max minimum maximum count work content busy median makespan"
)
"""These mark a summary only if its numbers are sums or the like."""

PART_WORDS = "part job item order product component sku article lot batch workpiece wo task"
MACHINE_WORDS = "machine work workcenter workcentre workstation resource equipment station stage mc wc"
PROCESS_WORDS = (
    "saw cut lathe turn mill drill bore grind weld paint coat "
    "press punch bend laser oven furnace heat pack wash "
    "dry polish assembl inspect test cnc mix mold mould cast forg "
    "sand print sew dye stamp plat finish deburr bench"
)
"""The beginnings of words that are likely in a machine's name."""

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
_NO_PIECES = f"time duration work hours hrs hr h minutes mins min seconds days percent pct date by {_MONEY}"
_STARTS = "start, from, begin, start time, start date, starts"
_MACHINES = "machine, work center, work centre, wc, workstation, resource, maschine, arbeitsplatz"
_ACTUAL_STARTS = (
    "actual start, actual start date, actual start time, act start, start actual, real start, started at, "
    "started on, date started, clock in, ist start, ist beginn"
)
_ACTUAL_ENDS = (
    "actual end, actual end date, actual end time, actual finish, actual finish date, actual finish time, "
    "actual completion, act end, act finish, end actual, finish actual, real end, finished at, finished on, "
    "completed at, completed on, date completed, date finished, clock out, ist ende"
)
_PIECES_DONE = (
    "done, qty done, quantity done, done qty, pieces done, pcs done, qty complete, qty completed, "
    "quantity complete, quantity completed, completed qty, completed quantity, qty finished, finished qty, "
    "qty good, good qty, good quantity, qty made, qty produced, produced qty, quantity produced, "
    "confirmed qty, confirmed quantity, gutmenge"
)
_FIXED_STARTS = (
    "fixed start, fixed start date, fixed start time, pinned start, locked start, frozen start, firm start, "
    "must start, must start on, must start at"
)
_FIXED_MACHINES = "fixed machine, pinned machine, locked machine, fixed work center, fixed work centre"
_WEIGHTS = "kg g lb lbs t ton tons oz gross net"

MEANINGS = {
    "job": Meaning(
        (
            "work order, wo, production order, manufacturing order, "
            "mo, shop order, job order, job card, job ticket, mfg order, prod order, works order",
            "order, auftrag, fertigungsauftrag, commande, orden, pedido, سفارش, کار",
            _PARTS,
            "name",
            "lot, batch, sales order, so, customer order, po, project",
            "product, workpiece",
            "material",
            "task",
        ),
        keywords="job order wo",
        vetoes="of date qty quantity size type status priority time family description step sequence parent "
        f"weight amount {_MONEY}",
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
            "op time, machine time, machine hours, machining time, production time, "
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
    "fixed_time": Meaning(("fixed duration, fixed hours, fixed hrs, fixed minutes, fixed min",)),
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
    "efficiency": Meaning(("machine efficiency, efficiency factor, time efficiency, eff, leistungsgrad",)),
    "teardown": Meaning(("teardown time, cleaning time, cleanup time",), vetoes=_MONEY),
    "quantity": Meaning(
        (
            "qty, qnty, order qty, order quantity, qty ordered, quantity ordered, qty to make, menge, "
            "stückzahl, anzahl, quantite, cantidad, تعداد",
            "pieces, pcs, units, demand, volume, amount, count, "
            "number of parts, number of pieces, order size",
            "demand per day, demand per week, demand per month, "
            "demand per year, annual volume, ordered, parts",
            "lot size, batch size, batch",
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
            "ready, ready time, ready date, arrival, arrival time, arrival date, available from",
        )
    ),
    "material_date": Meaning(
        (
            "material available, material available date, material availability, material ready, "
            "material ready date, material arrival, material eta, material due, material due date, "
            "materials available, materialtermin",
        )
    ),
    "weight": Meaning(("job weight, tardiness weight, priority weight, penalty",), vetoes=_WEIGHTS),
    "priority": Meaning(("prio, rank, urgency, importance, rush",), keywords="priority"),
    "family": Meaning(("product family, part family, setup family, setup group, setup class, familie",)),
    "worker": Meaning(("operator, employee, technician, person, worker type", "skill"), vetoes="of"),
    "wait": Meaning(
        (
            "wait after, wait time, lag, cooling time, drying time, curing time, transfer time, move time, "
            "outside lead, outside lead time, subcontract lead time",
        ),
        keywords="outside queue",
    ),
    "wait_calendar": Meaning(("supplier calendar, outside calendar, lead time calendar",)),
    "max_wait": Meaning(
        (
            "maximum wait, max wait time, longest wait, max hold, maximum hold, max hold time, "
            "maximum hold time, hold limit, max queue time, maximum queue time, max lag",
        )
    ),
    "blocks": Meaning(("blocking, blocks machine, blocks until emptied, no buffer",)),
    "transfer": Meaning(
        (
            "transfer batch, transfer lot, transfer qty, transfer quantity, transfer batch size, "
            "transfer lot size, send ahead, send ahead qty, send ahead quantity, overlap qty",
        ),
        vetoes="time min mins minutes h hrs hours s sec seconds days",
    ),
    "lots": Meaning(("number of lots, no of lots, sublots, split into, splits",)),
    "size": Meaning(("load size, oven space, space",)),
    "cost": Meaning(("option cost, operation cost, energy cost, subcontract cost",)),
    "earliest_finish": Meaning(("earliest finish date, earliest completion, finish not before",)),
    "needs": Meaning(("fixture, fixtures, tool, tools, tooling, jig, mould, mold, die",)),
    "tool": Meaning(("fixture, tooling, jig, mould, mold, die",)),
    "crew": Meaning(
        (
            "crew size, number of workers, no of workers, number of "
            "operators, no of operators, workers needed, "
            "operators needed",
        )
    ),
    "setup_worker": Meaning(("setter, setup operator, setup by",)),
    "skills": Meaning(("skill, qualification, qualifications",)),
    "batch": Meaning(
        (
            "batch capacity, batch size, load capacity, oven capacity, max load, jobs per load, "
            "orders per load, jobs per batch, orders per batch, pieces "
            "per load, pcs per load, pieces per batch",
        )
    ),
    "actual_start": Meaning((_ACTUAL_STARTS,), keywords="started"),
    "actual_end": Meaning((_ACTUAL_ENDS,), keywords="finished completed done"),
    "actual_machine": Meaning(("actual work center, actual work centre, actual resource, machine used",)),
    "status": Meaning(
        ("operation status, op status, oper status, step status, task status", "state, progress"),
        keywords="status finished complete completed done",
    ),
    "done": Meaning((_PIECES_DONE,), keywords="finished complete completed good produced", vetoes=_NO_PIECES),
    "remaining": Meaning(
        (
            "qty remaining, quantity remaining, remaining qty, remaining quantity, pieces remaining, "
            "remaining pieces, qty left, quantity left, pieces left, pcs left, qty to go, restmenge",
        ),
        keywords="left balance outstanding",
        vetoes=_NO_PIECES,
    ),
    "fixed_start": Meaning((_FIXED_STARTS,)),
    "fixed_machine": Meaning((_FIXED_MACHINES,)),
    "forbidden": Meaning(("not allowed, prohibited",)),
    "valid_from": Meaning(("effective from, first day",)),
    "valid_to": Meaning(("valid until, effective to, effective until, last day",)),
    "after": Meaning(("predecessor, predecessors, depends on, preceded by, after job, waits for",)),
    "parent": Meaning(
        ("parent order, parent wo, parent work order, parent mo, parent job, goes into, next assembly",)
    ),
    "assembly": Meaning(("parent, parent part, parent item, assembly part, finished good, product",)),
    "component": Meaning(("child, child part, child item, component part, component item, subassembly",)),
    "per_assembly": Meaning(("qty per, quantity per, qty, quantity, usage",), keywords="qty quantity"),
    "alternative": Meaning(
        (
            "alternate, alternatives, stand in, substitute, backup, alt machine, alternate machine, "
            "alternative machine, backup machine, alternate work center, alternative work center, "
            "alternate work centre, alternative work centre, alternative workstation",
        )
    ),
    "count": Meaning(
        (
            "machine count, number of machines, no of machines, "
            "worker count, number of workers, headcount, units, "
            "number of units, copies, parallel, parallel machines, quantity, qty, anzahl, job capacity",
            "machines, workers",
        ),
        keywords="capacity available number",
    ),
    "group": Meaning(("machine type, machine group, work center, work centre, type, resource group",)),
    "calendar": Meaning(("shift, shifts, shift pattern, shift calendar, schedule, pattern",)),
    "days": Meaning(("day, tag, tage, weekday, weekdays, working days, work days, day of week",)),
    "date": Meaning(("day, holiday, holiday date",)),
    "start": Meaning(
        (
            "from, begin, start time, start date, starts, from date, from time, down from, opens, "
            "shift start, von, beginn",
        )
    ),
    "end": Meaning(
        (
            "to, until, finish, end time, end date, ends, to date, to time, down to, down until, closes, "
            "shift end, bis, ende",
        )
    ),
    "break": Meaning(("breaks, break time, break length, break duration, lunch, lunch break, pause",)),
    "break_start": Meaning(("break from, lunch start, lunch from",)),
    "break_end": Meaning(("break to, break until, lunch end, lunch to",)),
    **{
        day[:3]: Meaning((day,))
        for day in ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    },
    "route": Meaning(
        ("routing, machine sequence, process sequence, operation sequence, process route, sequence, path",),
    ),
    "times": Meaning(("processing times, run times, operation times, durations",)),
    "from": Meaning(
        ("source, origin, from family, previous, from machine, from department, from station, von",),
        keywords="from previous",
    ),
    "to": Meaning(
        ("target, destination, to family, next, to machine, to department, to station, nach",),
        keywords="to next",
    ),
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
    "delivery": Meaning(
        (
            "material date, material available, arrival, arrival date, eta, expected date, delivery date, "
            "receipt date, available, available from, available date",
            "promised date, due date, due, date",
        )
    ),
    "booked_start": Meaning((_ACTUAL_STARTS, f"started, {_STARTS}")),
    "booked_end": Meaning((_ACTUAL_ENDS, "end, ended, finish, stop, to, until, end time, end date")),
    "booked_pieces": Meaning((_PIECES_DONE, "qty, quantity, pieces, pcs, good, yield"), vetoes=_NO_PIECES),
    "order_status": Meaning(("order status, wo status, job status, state",)),
    "pinned_start": Meaning((_FIXED_STARTS, _STARTS)),
    "pinned_machine": Meaning((_FIXED_MACHINES, _MACHINES)),
    "pinned_unit": Meaning(("unit",)),
    "pinned_worker": Meaning(("worker, operator",)),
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
"""Meanings that one kind of table gives to a role through `Columns.known_as`."""

TRAITS = ("setup", "quantity", "due", "deadline", "release", "weight", "priority", "total", "job", "remark")
"""What a line of numbers in a matrix may be instead of a machine."""

ONLY_ON_REQUEST = ("rank", "options")
"""Roles that no heading takes by its name alone."""
AMOUNTS = (
    "quantity time time_each fixed_time total setup teardown wait count calendar days "
    "due release deadline material_date weight"
)
"""Roles that an unknown word in brackets or after "per" turns into something else, as in "Qty (done)"."""
FORMAT_WORDS = "yyyy yy dd mmm date time day working work calendar decimal optional per a utc"

SHEETS = {
    "operations": "routings, routing, routes, route, ops, process plan, process plans, steps, tasks",
    "jobs": (
        "orders, order, work orders, production orders, sales orders, "
        "open orders, order book, order list, demand"
    ),
    "machines": "machine, work centers, work centres, workstations, resources, "
    "equipment, machine list, capacity",
    "workers": "operators, staff, crew, employees, labor, labour, people",
    "unit_calendars": "unit calendars",
    "tools": "tool, tooling, fixtures, jigs, moulds, molds, dies",
    "shifts": "shift, schichten, calendar, calendars, working hours, opening "
    "hours, working time, shift patterns",
    "breaks": "break, break times, lunch, pauses",
    "bom": "boms, bill of materials, bills of materials, bill of material, product structure, stückliste",
    "details": "parts, items, articles, products, part list, part master, item master",
    "bookings": "booking, progress, actuals, confirmations, feedback, time tickets, labor tickets, "
    "labour tickets, operation status, rückmeldungen",
    "pins": "pin, pinned, fixed, fixed starts, fixed operations, pinned operations, frozen, locked",
    "flows": "flow, from to, from to chart, flow matrix, trips",
    "distances": "distance, distance matrix",
}

SHEET_WORDS = {
    "closed": "closed closure closures downtime downtimes down maintenance "
    "holiday holidays breakdown breakdowns "
    "outage outages absence absences unavailable unavailability "
    "shutdown shutdowns blocked vacation vacations "
    "leave repair repairs feiertage wartung",
    "shifts": "shift shifts calendar calendars hours schichten",
    "setups": "changeover changeovers setup setups cleaning cip wash washing washout rüstmatrix",
    "materials": "purchase purchases material materials deliveries receipts supply",
}
"""A sheet whose name has one of these is such a table, if its columns fit."""
OPENING_WORDS = (
    "overtime ot extra additional open opened opening available availability working worked overstunden "
    "mehrarbeit"
)
"""With one of these, dates and hours may open time rather than close it."""
OVERTIME_WORDS = "overtime ot overstunden mehrarbeit"
"""With one of these they do."""
NEGATIONS = "not no non"
PROVISOS = "if optional possible approval approved request unused inactive disabled standby cancelled not"
"""A shift whose name has one of these may not be worked."""
NO_ORDERS = "stock inventory shipped shipments done finished completed history forecast old archive"
"""A sheet whose name has one of these is not taken for the orders by its headings alone."""
BREAK_WORDS = "break breaks lunch pause meal tea coffee dinner mittag mittagspause"

DESCRIPTIVE = (
    "customer client buyer supplier vendor contact description desc descr name title text label "
    "location drawing dwg revision rev reference project region country "
    "city address phone email salesperson rep "
    "planner department dept hall building brand manufacturer serial currency uom reason why cause "
    "created modified url link barcode ean colour color material process activity operation task phase "
    "kunde bezeichnung beschreibung zeichnung"
)
REMARKS = "remark remarks note notes comment comments memo info instructions bemerkung bemerkungen"
MONEY = f"{_MONEY} gbp prices revenue margin profit preis kosten"
MEASUREMENTS = "length width height thickness diameter mass kg lb lbs"
"""A column under one of these four kinds of word describes, and so cannot change a plan."""
VAGUE_WITH_NUMBERS = "value length name title text label process activity operation task phase location"
"""Numbers under one of these alone may be anything, such as a time."""
BESIDE_A_DESCRIPTION = (
    "order job part item product machine work center centre op unit total net gross sales list long short "
    "per each piece pc hour h hourly rate on by date weight mm cm m internal our your ship to po and"
)
RULE_WORDS = (
    "after before until wait waits waiting predecessor predecessors "
    "successor depends dependency parent child "
    "priority urgent rush rating tier score penalty late delay deadline due release earliest latest "
    "hold blocked blocks blocking frozen locked pinned fixed status state progress done actual remaining "
    "approved ready capacity efficiency availability available utilization utilisation oee yield scrap "
    "batch load overlap transfer split lead queue lag shelf expiry max min maximum minimum limit "
    "tool tools tooling fixture fixtures jig mould mold die skill skills "
    "qualification operator operators worker "
    "workers crew setter shift shifts calendar overtime downtime down closed holiday maintenance break "
    "setup changeover cleaning family allergen sequence alternative alternate version variant "
    "outside subcontract subcontracted only must requires required needs together parallel"
)
"""A heading with one of these speaks of a rule. So does a remark that also names a job or a machine."""
INSTRUCTION_WORDS = "not no never first last then follows broken repair stopped off start finish use instead"
"""These count as such in a remark only."""
ORDERING_WORDS = "must until together wait waits depends"
"""With one of these, a description is a remark."""
STOP_WORDS = (
    "hold cancelled canceled closed blocked suspended stopped shutdown overtime holiday breakdown downtime "
    "maintenance strike gesperrt storniert"
)
"""Text with one of these bears on a plan, whatever it names."""
STATUSES = (
    "yes, no, y, n, x, true, false, ja, nein, done, complete, completed, finished, started, running, "
    "in progress, wip, waiting, pending, active, inactive, shipped, scrapped, high, medium, low, urgent, rush"
)
STILL_TO_DO = "released, open, new, planned, firm, not started, to do"
"""A status that all rows share changes nothing, if it is one of these."""
PROGRESS = {
    "finished": "finished, done, complete, completed, closed, confirmed, cnf, teco, ended, shipped, "
    "delivered, fertig, erledigt, beendet",
    "running": "running, started, in progress, in process, in work, in production, wip, under way, begun, "
    "partial, partially complete, partially completed, partially confirmed, pcnf, paused, interrupted, "
    "setup, in setup, in arbeit, begonnen",
    "not_begun": "not started, not begun, unstarted, to do, waiting, pending, queued, in queue, ready, "
    "scheduled, released, rel, open, new, planned, firm, created, offen",
}
"""The statuses of an operation, by what they say."""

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

SOURCES_AND_SINKS = (
    "in out input output store stores stock receiving shipping ship dispatch dock warehouse raw entry exit"
)
"""Such a place may be on only one side of a from-to chart."""
OF_MACHINES = "capacity available availability efficiency utilization utilisation rate cost"
"""With one of these, a line of a matrix says something of each machine, and is no part."""
STAGES = ("preparation", "prep", "makeready", "processing")
"""In a matrix, these are machines."""

SUMMARY_WORDS = "total totals subtotal subtotals sum average avg mean summe gesamt \u03c3 جمع مجموع"
VAGUE_SUMMARY_WORDS = (
    "load workload all overall min max minimum maximum count work content busy median makespan"
)
"""These mark a summary only if its numbers are sums or the like."""

PART_WORDS = "part job item order product component sku article lot batch workpiece wo task"
MACHINE_WORDS = "machine work workcenter workcentre workstation resource equipment station stage mc wc"
PROCESS_WORDS = (
    "saw cut lathe turn mill drill bore grind weld paint coat press punch bend laser oven furnace heat pack "
    "wash dry polish assembl inspect test cnc mix mold mould cast forg sand print sew dye stamp plat finish "
    "deburr bench fold box fill labell loading cool cure curing bak blend rins roll shear hob broach hone "
    "planer shaper tapping trim glue seal wrap sorting qc robot edm rivet solder clean anodi harden anneal "
    "extru knit weav bind lamin forming machining fabric"
)
"""The beginnings of words that are likely in a machine's name."""

ROLES_IN_WORDS = {
    "job": "it names the orders",
    "step": "it gives the order of the steps",
    "machine": "it names the machine",
    "time": "the time for the whole lot",
    "time_each": "the time for each piece",
    "total": "the time for the whole lot",
    "fixed_time": "a further time for the lot",
    "setup": "a setup before the lot",
    "wait": "a wait after the step, which runs through closed time",
    "quantity": "the pieces to make",
    "release": "the job starts no sooner",
    "material_date": "the job's material comes then",
    "due": "the job is late after it",
    "deadline": "the job may not finish after it",
    "max_wait": "the next step starts at most so long after this one",
    "blocks": "the machine is held until the next step starts",
    "transfer": "so many pieces move on together",
    "lots": "the order is split into so many lots",
    "needs": "the step holds these tools or workers",
    "batch": "how much a unit holds at once",
    "rank": "a priority in which 1 is the highest",
    "weight": "a priority in which a greater number counts more",
    "family": "changeovers are between these",
    "worker": "the step needs this worker",
    "after": "these must be finished first",
    "parent": "that order needs this one first",
    "alternative": "another machine that can do it in the same time",
    "actual_start": "the step really began then",
    "actual_end": "the step really ended then",
    "status": "it says whether the step is finished, running or not begun",
    "done": "so many pieces have been made",
    "remaining": "so many pieces are still to be made",
    "fixed_start": "the work must start just then",
    "count": "so many identical units work side by side",
    "break": "a break in the middle of the shift",
    "flow": "the flow between the two",
}
TABLES_IN_WORDS = {
    "jobs": "it lists the orders",
    "materials": "it says when the orders' material comes",
    "details": "it says more about the orders or their parts",
    "machines": "it lists the machines",
    "workers": "it lists the workers",
    "shifts": "these are the weekly hours of work",
    "breaks": "nothing is worked in these hours",
    "closed": "nothing is worked at these times",
    "open": "these are extra hours of work",
    "tools": "it lists the tools",
    "setups": "these are changeovers between families",
    "bookings": "it reports what has been done",
    "pins": "it fixes starts or machines",
    "bom": "it is a bill of materials",
}
"""These two word the answers to a question."""

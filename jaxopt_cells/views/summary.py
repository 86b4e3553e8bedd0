"""A schedule in a few lines, as a planner asks: who is late and why, when all is done, and what has moved."""

from jaxopt_cells.views.agenda import NEWS, Agenda
from jaxopt_cells.views.reasons import Reasons
from jaxopt_cells.views.wording import amount, counted, length, moment, some

_MOST_EXPLAINED, _MOST_NAMED = 5, 8


def verdict(agenda: Agenda) -> str:
    if promise := agenda.promise:
        return f"{promise['job']} can be promised for {moment(agenda.clock, promise['finish'])}"
    dated = [job for job in agenda.jobs if job.due is not None]
    done = f"all is done {'on' if agenda.clock else 'after'} " + (
        moment(agenda.clock, agenda.end) if agenda.clock else length(agenda.scale, agenda.end)
    )
    if not dated:
        return done
    delays = [job.delay for job in dated if job.late]
    in_all = f", by {length(agenda.scale, sum(delays))} in all" if delays else ""
    basis = " at mean times" if dated[0].prospect else ""
    return f"late{basis}: {len(delays):,} of {counted(len(dated), 'order')}{in_all}; {done}"


def promise_lines(agenda: Agenda) -> list[str]:
    if not (promise := agenda.promise):
        return []
    clock, job = agenda.clock, next(job for job in agenda.jobs if job.name == promise["job"])
    sure = "No plan does it sooner" if promise["is_earliest"] else "No sooner plan was found"
    lines = [f"{sure} in which no other order ends after both its due date and its finish in the plan."]
    if job.due is not None:
        side = "after" if job.late else "before"
        margin = length(agenda.scale, abs(job.finish - job.due))
        lines.append(f"That is {margin} {side} its due date, {moment(clock, job.due, ends_a_day=True)}.")
    if "finish_90" in promise:
        lines.append(f"Nine times in ten it is done by {moment(clock, promise['finish_90'])}.")
    if sooner := promise.get("sooner"):
        gain = length(agenda.scale, promise["finish"] - sooner["finish"])
        late = (f"{row['job']} by {length(agenda.scale, row['lateness'])}" for row in sooner["late"])
        lines.append(
            f"It could be done {gain} sooner, at {moment(clock, sooner['finish'])}, "
            f"but these would then be late, or later: {some(late, _MOST_NAMED)}."
        )
    else:
        lines.append("Letting other orders be late would not bring it forward.")
    return lines


def late_lines(agenda: Agenda) -> list[str]:
    late = sorted((i for i, job in enumerate(agenda.jobs) if job.late), key=lambda i: -agenda.jobs[i].delay)
    reasons = Reasons(agenda)
    lines = [
        f"  {agenda.jobs[i].name} is late by {length(agenda.scale, agenda.jobs[i].delay)}. {reasons.of(i)}"
        for i in late[:_MOST_EXPLAINED]
    ]
    others = [agenda.jobs[i].name for i in late[_MOST_EXPLAINED:]]
    return lines + ([f"  Also late: {some(others, _MOST_NAMED)}"] if others else [])


def gain_in_words(agenda: Agenda) -> str:
    """Of the moves, over a plan that moves only what it must."""
    replanned = agenda.replanned
    if not replanned["moved"] or replanned.get("gain", 0) <= 0:
        return ""
    gain, share = (
        amount(agenda.scale, agenda.objective, replanned["gain"]),
        replanned["gain"] / replanned["repaired"],
    )
    return f"that gains {gain} of {agenda.objective} ({share:.0%}) over the repair that moves least"


def replanning_lines(agenda: Agenda) -> list[str]:
    if not (replanned := agenda.replanned):
        return []
    horizon, is_first = replanned["frozen_until"], replanned.get("is_first")
    frozen = f", frozen until {moment(agenda.clock, horizon)}" if horizon != agenda.now else ""
    since = f"planned{'' if is_first else ' again'} from {moment(agenda.clock, agenda.now)}{frozen}"
    lines = [f"{since}: {counted(replanned['begun'], 'operation')} had begun"]
    if not is_first:
        moved, jobs = replanned["moved"], dict.fromkeys(row["job"] for row in replanned["moved"])
        movement = f"{counted(len(moved), 'operation')} of {some(jobs, _MOST_NAMED)}" if moved else "nothing"
        lines.append("; ".join(filter(None, [f"moved: {movement}", gain_in_words(agenda)])))
    if prolonged := dict.fromkeys(row["job"] for row in replanned.get("prolonged", ())):
        lines.append(f"interrupted or prolonged: {some(prolonged, _MOST_NAMED)}")
    return lines + [
        f"{text}: {some(replanned[key], _MOST_NAMED)}" for key, text in NEWS.items() if replanned[key]
    ]


def summary_lines(agenda: Agenda) -> list[str]:
    """Those that follow the verdict."""
    busiest = max(agenda.loads, key=lambda load: load.utilisation)
    bottleneck = f"bottleneck: {busiest.resource.title}, busy for {busiest.utilisation:.0%} of its open time"
    return [*promise_lines(agenda), *late_lines(agenda), *replanning_lines(agenda), bottleneck]

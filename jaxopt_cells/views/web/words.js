// Numbers, lengths of time, dates and tasks, as a person would write them.

import { earlier, hasBegun, isFinished, jobs, lanes, NONE, plan, tasks, texts } from "./plan.js";

export const DAY = 24 * 3600;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const PARTS = [
  ["d", DAY],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];
const usualDigits = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const smallDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });

export const figure = (number) => (Math.abs(number) < 10 ? smallDigits : usualDigits).format(number);
export const counted = (count, thing) => `${figure(count)} ${thing}${count === 1 ? "" : "s"}`;

/** The wall clock has no zone, so its dates are kept as UTC. */
export const dateOf = (time) => new Date(Math.round(plan.clock.start + time * plan.clock.seconds) * 1000);
export const dayText = (date) =>
  `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;

export function clockText(date) {
  const parts = [date.getUTCHours(), date.getUTCMinutes(), date.getUTCSeconds()];
  return parts
    .slice(0, parts[2] ? 3 : 2)
    .map((part) => String(part).padStart(2, "0"))
    .join(":");
}

export function moment(time) {
  return plan.clock ? `${dayText(dateOf(time))} ${clockText(dateOf(time))}` : figure(time);
}

export function dueText(time) {
  const endsADay = plan.clock && clockText(dateOf(time)) === "00:00";
  return endsADay ? dayText(dateOf(time - 1 / plan.clock.seconds)) : moment(time);
}

/** With a unit, in its two largest parts. */
export function lengthText(time) {
  if (!plan.seconds) return figure(time);
  const seconds = time * plan.seconds;
  const first = PARTS.findIndex(([, size]) => seconds >= size);
  if (first === -1 || first === PARTS.length - 1) return seconds ? `${figure(seconds)} s` : "0";
  const [[large, size], [small, rest]] = PARTS.slice(first);
  const count = Math.round(seconds / rest);
  const left = count % (size / rest);
  return `${figure(Math.floor(count / (size / rest)))} ${large}${left ? ` ${left} ${small}` : ""}`;
}

export function stepText(task) {
  const [kind, step, note] = [tasks.kind, tasks.step, tasks.note].map((column) => texts[column[task]]);
  return [kind === "operation" ? step && `step ${step}` : kind, note].filter(Boolean).join(" ");
}

export function taskText(task) {
  return [tasks.job[task] !== NONE && jobs.name[tasks.job[task]], stepText(task)].filter(Boolean).join(", ");
}

export function placeText(task) {
  return (
    lanes[tasks.lane[task]].name +
    (tasks.worker[task] === NONE ? "" : `, with ${lanes[tasks.worker[task]].name}`)
  );
}

export function punctuality(job) {
  const [due, finish] = [jobs.due[job], jobs.finish[job]];
  const done = `done at ${moment(finish)}`;
  if (jobs.prospect[job]) {
    const [chance, low, high] = jobs.prospect[job];
    const range = `${done} at mean times, and from ${moment(low)} to ${moment(high)} nine times in ten`;
    return due === null ? range : `due ${dueText(due)}, with a chance of ${chance} to meet that; ${range}`;
  }
  if (due === null) return done;
  const margin = lengthText(Math.abs(finish - due));
  return `${done}, due ${dueText(due)}, ${jobs.late[job] ? `late by ${margin}` : `on time with ${margin} to spare`}`;
}

export function taskHint(task) {
  const [job, was] = [tasks.job[task], earlier.get(task)];
  return [
    taskText(task),
    `on: ${placeText(task)}`,
    `start: ${moment(tasks.start[task])}`,
    `end: ${moment(tasks.end[task])}`,
    `duration: ${lengthText(tasks.time[task])}`,
    tasks.wait[task] && `then waits until: ${moment(tasks.end[task] + tasks.wait[task])}`,
    hasBegun(task) && (isFinished(task) ? "finished" : "has begun"),
    was &&
      (was.end === null
        ? `was: ${moment(was.start)}${was.place ? `, on ${was.place}` : ""}`
        : `was to end: ${moment(was.end)}`),
    texts[tasks.about[task]],
    job !== NONE && jobs.due[job] !== null && punctuality(job),
    job !== NONE && texts[jobs.about[job]],
  ]
    .filter(Boolean)
    .join("\n");
}

export function rowHint(row) {
  if (row.job !== NONE)
    return [row.name, punctuality(row.job), texts[jobs.about[row.job]]].filter(Boolean).join("\n");
  const working = row.tasks.filter((task) => tasks.job[task] !== NONE);
  return [
    row.name + (row.lane.group ? `, in ${row.lane.group}` : ""),
    `tasks: ${figure(working.length)}`,
    `working: ${lengthText(working.reduce((sum, task) => sum + tasks.time[task], 0))}`,
    `utilisation: ${Math.round(100 * row.lane.load)}%`,
  ].join("\n");
}

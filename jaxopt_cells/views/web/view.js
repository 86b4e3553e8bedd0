// What the chart shows: which rows, which stretch of time, and what is lit up.

import {
  chainOf,
  earlier,
  isLate,
  jobs,
  lanes,
  matcherFor,
  NONE,
  plan,
  tasks,
  tasksOfJob,
  tasksOfLane,
} from "./plan.js";

const WHOLE = plan.end || 1;
const MARGIN = 0.01;
const CLOSEST = 1e-9 * WHOLE;

export const view = {
  from: 0,
  to: WHOLE * (1 + MARGIN),
  rows: [],
  /** The chosen job, its tasks, and those that held it up. */
  job: NONE,
  route: [],
  chain: [],
  /** By task: whether it is drawn in full colour. Null if all are. */
  lit: null,
  matches: null,
};

/** `reach` is the latest end so far, so that the first task in sight can be found by bisection. */
function rowOf(name, own, more) {
  let latest = 0;
  const reach = own.map((task) => {
    latest = Math.max(latest, tasks.end[task] + tasks.wait[task]);
    return latest;
  });
  return { name, tasks: own, reach, job: NONE, lane: null, closed: plan.closures[0], down: [], ...more };
}

function rowsOfJobs(isShown) {
  const numbers = jobs.name.map((_, job) => job).filter((job) => tasksOfJob[job].length);
  const isWanted = (task) => isShown(task) && (!view.matches || view.matches[task]);
  return numbers
    .filter((job) => tasksOfJob[job].some(isWanted))
    .sort((a, b) => tasks.start[tasksOfJob[a][0]] - tasks.start[tasksOfJob[b][0]])
    .map((job) => rowOf(jobs.name[job], tasksOfJob[job].filter(isShown), { job }));
}

function rowsOfLanes(isShown, ofWorkers) {
  return lanes.flatMap((lane, number) => {
    const more = { lane, closed: plan.closures[lane.closed], down: plan.closures[lane.down] };
    return (lane.kind === "worker") === ofWorkers
      ? [rowOf(lane.name, tasksOfLane[number].filter(isShown), more)]
      : [];
  });
}

/** Returns the tasks that the search finds, in the order of the rows. */
export function arrange({ by, query, onlyLate, onlyMoved }) {
  const isShown = (task) => (!onlyLate || isLate(task)) && (!onlyMoved || earlier.has(task));
  const matcher = query.trim() && matcherFor(query);
  view.matches = matcher ? Uint8Array.from(tasks.job, (job, task) => job !== NONE && matcher(task)) : null;
  view.rows = by === "job" ? rowsOfJobs(isShown) : rowsOfLanes(isShown, by === "worker");
  choose(view.job);
  return view.rows.flatMap((row) =>
    row.tasks.filter((task) => tasks.job[task] !== NONE && (!view.matches || view.matches[task])),
  );
}

export function choose(job) {
  view.job = job;
  view.route = job === NONE ? [] : tasksOfJob[job];
  view.chain = job === NONE ? [] : chainOf(job);
  view.lit = job === NONE ? view.matches : new Uint8Array(tasks.job.length);
  for (const task of view.route) view.lit[task] = 1;
  if (job !== NONE && jobs.late[job]) for (const task of view.chain) view.lit[task] = 1;
}

/** The stretch is kept within the plan. */
export function show(from, to) {
  const span = Math.min(Math.max(to - from, CLOSEST), WHOLE * (1 + MARGIN));
  view.from = Math.min(Math.max((from + to - span) / 2, 0), WHOLE * (1 + MARGIN) - span);
  view.to = view.from + span;
}

export const showAll = () => show(0, 2 * WHOLE);
export const pan = (share) =>
  show(view.from + share * (view.to - view.from), view.to + share * (view.to - view.from));

/** The time at this `share` of the width stays where it is. */
export function zoom(factor, share = 0.5) {
  const pivot = view.from + share * (view.to - view.from);
  const span = Math.max((view.to - view.from) / factor, CLOSEST);
  show(pivot - share * span, pivot + (1 - share) * span);
}

export function showTasks(own) {
  if (!own.length) return;
  const from = own.reduce((least, task) => Math.min(least, tasks.start[task]), WHOLE);
  const to = own.reduce((most, task) => Math.max(most, tasks.end[task]), 0);
  show(from - 0.05 * (to - from || WHOLE), to + 0.05 * (to - from || WHOLE));
}

export function showJob(job) {
  const own = tasksOfJob[job];
  if (!own.length) return;
  const [from, to] = [
    Math.min(tasks.start[own[0]], jobs.late[job] ? jobs.due[job] : WHOLE),
    jobs.finish[job],
  ];
  const margin = 0.15 * (to - from || WHOLE);
  show(from - margin, to + margin);
}

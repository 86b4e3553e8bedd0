// The plan, as `chart_data.py` writes it. Jobs and tasks are numbers, which index columns.
//
// In `tasks`, the columns kind, step, note and about index `texts`; lane and worker index `lanes`; and cause is
// the task that this one waited for longest. A closure lists the edges of closed windows. The first closure is
// the time when every machine is closed.

export const NONE = -1;
export const plan = JSON.parse(document.getElementById("data").textContent);
export const { jobs, tasks, texts, lanes } = plan;

const inOrderOfStart = tasks.start.map((_, task) => task);
inOrderOfStart.sort((a, b) => tasks.start[a] - tasks.start[b] || tasks.end[a] - tasks.end[b]);

function queuesBy(count, ...columns) {
  const queues = Array.from({ length: count }, () => []);
  for (const task of inOrderOfStart) {
    for (const column of columns) if (column[task] !== NONE) queues[column[task]].push(task);
  }
  return queues;
}

export const tasksOfLane = queuesBy(lanes.length, tasks.lane, tasks.worker);
export const tasksOfJob = queuesBy(jobs.name.length, tasks.job);

/** For each task that has moved, its earlier start and place. If it was interrupted, its earlier end. */
export const earlier = new Map(tasks.was.map(([task, start, place, end]) => [task, { start, place, end }]));

const begun = new Set(tasks.begun);
export const hasBegun = (task) => begun.has(task);
export const isFinished = (task) => hasBegun(task) && tasks.end[task] <= plan.now;

export const isLate = (task) => tasks.job[task] !== NONE && jobs.late[tasks.job[task]] === 1;

const passedOn = (task) => tasks.end[task] + tasks.wait[task];

/** When all that a task waited for was done. */
export function readyAt(task) {
  const [cause, job] = [tasks.cause[task], tasks.job[task]];
  const ready =
    cause === NONE ? 0 : passedOn(cause) <= tasks.start[task] ? passedOn(cause) : tasks.end[cause];
  const now = plan.now !== null && tasks.start[task] >= plan.now ? plan.now : 0;
  return Math.max(ready, now, job === NONE ? 0 : jobs.release[job]);
}

/** The windows of a kind, "closed" or "down", of a task's machine and worker that meet a span of time. */
export function windowsOf(task, kind, from, to) {
  const found = [];
  for (const lane of [tasks.lane[task], tasks.worker[task]].filter((own) => own !== NONE)) {
    const edges = plan.closures[lanes[lane][kind]];
    for (let i = 0; i < edges.length && edges[i] < to; i += 2) {
      if (edges[i + 1] > from && from < to) found.push({ lane, from: edges[i], to: edges[i + 1] });
    }
  }
  return found.sort((a, b) => a.from - b.from);
}

/** The last stop, such as a breakdown, between the time that a task was ready and its start. */
export const stopBefore = (task) => windowsOf(task, "down", readyAt(task), tasks.start[task]).at(-1);

/** The job's last task, the one that it waited for, and so on back in time, as far as a stop. */
export function chainOf(job) {
  const chain = new Set();
  let task = tasksOfJob[job].reduce(
    (last, own) => (last === NONE || passedOn(own) >= passedOn(last) ? own : last),
    NONE,
  );
  for (; task !== NONE && !chain.has(task); task = stopBefore(task) ? NONE : tasks.cause[task])
    chain.add(task);
  return [...chain];
}

const plainly = (text) => text.toLowerCase().replaceAll(" #", " ").split(/\s+/).filter(Boolean).join(" ");
const jobNames = jobs.name.map(plainly);
const laneNames = lanes.map((lane) => [lane.name, lane.name.replace(/ #\d+$/, "")].map(plainly));

/** The job and the lane that have this very name, or NONE for each. */
export const named = (query) => ({
  job: jobNames.indexOf(plainly(query)),
  lane: laneNames.findIndex((names) => names.includes(plainly(query))),
});

/** A test of tasks, or null if no job or lane has this very name. */
function testOfName(phrase) {
  const inJob = jobNames.map((name) => name === phrase);
  const inLane = laneNames.map((names) => names.includes(phrase));
  if (!inJob.includes(true) && !inLane.includes(true)) return null;
  return (task) => inJob[tasks.job[task]] || inLane[tasks.lane[task]] || inLane[tasks.worker[task]];
}

/** A test of tasks, or null if no name or cell contains the phrase. */
function testOfText(phrase) {
  const inText = texts.map((text) => plainly(text).includes(phrase));
  const inLane = laneNames.map(([name]) => name.includes(phrase));
  const inJob = jobNames.map((name, job) => name.includes(phrase) || inText[jobs.about[job]]);
  if (![inText, inLane, inJob].some((own) => own.includes(true))) return null;
  return (task) =>
    inJob[tasks.job[task]] ||
    inLane[tasks.lane[task]] ||
    inLane[tasks.worker[task]] ||
    inText[tasks.step[task]] ||
    inText[tasks.about[task]];
}

/** A test of tasks. Words that stand together in some name are one phrase, and an exact name wins. */
export function matcherFor(query) {
  const words = plainly(query).split(" ");
  const tests = [];
  while (words.length) {
    let [count, test] = [words.length + 1, null];
    while (!test && --count) {
      const phrase = words.slice(0, count).join(" ");
      test = testOfName(phrase) ?? testOfText(phrase);
    }
    if (!test) return () => false;
    tests.push(test);
    words.splice(0, count);
  }
  return (task) => tests.every((test) => test(task));
}

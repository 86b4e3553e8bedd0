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

/** For each task that has moved, its earlier start and place. */
export const earlier = new Map(tasks.was.map(([task, start, place]) => [task, { start, place }]));

export const isLate = (task) => tasks.job[task] !== NONE && jobs.late[tasks.job[task]] === 1;

/** The job's last task, the one that it waited for, and so on back in time. */
export function chainOf(job) {
  const chain = new Set();
  let task = tasksOfJob[job].reduce(
    (last, own) => (last === NONE || tasks.end[own] >= tasks.end[last] ? own : last),
    NONE,
  );
  for (; task !== NONE && !chain.has(task); task = tasks.cause[task]) chain.add(task);
  return [...chain];
}

/** A test of tasks: whether each word is in the name of their job, step or lanes, or in their other cells. */
export function matcherFor(query) {
  const tests = query
    .toLowerCase()
    .split(/\s+/)
    .filter(Boolean)
    .map((word) => {
      const has = (text) => text.toLowerCase().includes(word);
      const inText = texts.map(has);
      const inLane = lanes.map((lane) => has(lane.name));
      const inJob = jobs.name.map((name, job) => has(name) || inText[jobs.about[job]]);
      return (task) =>
        inJob[tasks.job[task]] ||
        inLane[tasks.lane[task]] ||
        inLane[tasks.worker[task]] ||
        inText[tasks.step[task]] ||
        inText[tasks.about[task]];
    });
  return (task) => tests.every((test) => test(task));
}

// The panel below the chart: the chosen job's route, and the chain of tasks that held it up.

import { jobs, lanes, NONE, plan, readyAt, stopBefore, tasks, texts, windowsOf } from "./plan.js";
import { element, framedTable } from "./tables.js";
import { view } from "./view.js";
import { counted, lengthText, moment, placeText, punctuality, stepText, taskText } from "./words.js";

const MOST_ROWS = 200;
const panel = document.getElementById("details");

function tableOf(id, heading, header, own, cellsOf) {
  const table = framedTable(header, own.slice(0, MOST_ROWS).map(cellsOf));
  const more =
    own.length > MOST_ROWS ? [element("p", `and ${counted(own.length - MOST_ROWS, "more task")}`)] : [];
  return element("div", [element("h3", heading), table, ...more], { id });
}

function linkTo(task) {
  if (tasks.job[task] === NONE) return taskText(task);
  const link = element("button", taskText(task), { className: "link", type: "button" });
  link.dataset.job = tasks.job[task];
  return link;
}

const stopText = ({ lane, from, to }) => `${lanes[lane].name} is down from ${moment(from)} to ${moment(to)}`;

/** Why a task did not start or end sooner. */
function reasonFor(task) {
  const [start, end, ready] = [tasks.start[task], tasks.end[task], readyAt(task)];
  const [before, during] = [stopBefore(task), windowsOf(task, "down", start, end)[0]];
  const closed = windowsOf(task, "closed", ready, start).length
    ? `, then closed time (${lengthText(start - ready)})`
    : "";
  const paused = windowsOf(task, "closed", start, end).length
    ? `; paused for ${lengthText(end - start - tasks.time[task])}${during ? `: ${stopText(during)}` : " of closed time"}`
    : "";
  return (before ? `a stop: ${stopText(before)}` : causeOf(task) + closed) + paused;
}

/** It is the next row of the chain. */
function causeOf(task) {
  const [cause, job] = [tasks.cause[task], tasks.job[task]];
  if (plan.now !== null && tasks.start[task] >= plan.now && (cause === NONE || tasks.end[cause] < plan.now)) {
    if (job === NONE || jobs.release[job] < plan.now) return "the time of planning again";
  }
  if (cause === NONE) return job !== NONE && jobs.release[job] > 0 ? "its release" : "the start of the plan";
  if (job !== NONE && tasks.job[cause] === job)
    return tasks.wait[cause]
      ? `its step before, and the wait of ${lengthText(tasks.wait[cause])}`
      : "its step before";
  if (tasks.lane[cause] === tasks.lane[task]) return lanes[tasks.lane[task]].name;
  const sharesAWorker = tasks.worker[task] !== NONE && tasks.worker[cause] === tasks.worker[task];
  return sharesAWorker ? lanes[tasks.worker[task]].name : `its part ${jobs.name[tasks.job[cause]]}`;
}

export function describeChoice() {
  const { job } = view;
  const hadTheFocus = panel.contains(document.activeElement);
  panel.hidden = job === NONE;
  if (hadTheFocus) (panel.hidden ? document.getElementById("chart") : panel).focus({ preventScroll: true });
  if (panel.hidden) return;
  const when = (task) => [moment(tasks.start[task]), moment(tasks.end[task])];
  const stepRow = (task) => [stepText(task), placeText(task), ...when(task), lengthText(tasks.time[task])];
  const waitRow = (task, end = tasks.end[task]) => [
    "wait",
    "",
    moment(end),
    moment(end + tasks.wait[task]),
    lengthText(tasks.wait[task]),
  ];
  const rows = view.route.flatMap((task) =>
    tasks.wait[task] ? [stepRow(task), waitRow(task)] : [stepRow(task)],
  );
  const route = tableOf("route", "Route", ["Step", "On", "Start", "End", "Work"], rows, (cells) => cells);
  const heading = `${jobs.late[job] ? "Why it is late" : "What it waits for"}, from its last step backwards`;
  const chain = tableOf(
    "chain",
    heading,
    ["Task", "Waited for", "On", "Start", "End"],
    view.chain,
    (task) => [linkTo(task), reasonFor(task), lanes[tasks.lane[task]].name, ...when(task)],
  );
  panel.replaceChildren(
    element("h3", `${jobs.name[job]}: ${punctuality(job)}`),
    element("p", texts[jobs.reason[job]]),
    element("p", texts[jobs.about[job]].replaceAll("\n", " · ")),
    element("div", [route, chain], { className: "sides" }),
  );
}

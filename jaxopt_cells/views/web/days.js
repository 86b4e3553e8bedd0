// The list of one machine's or one worker's day, which can be printed alone.

import { hasBegun, isFinished, jobs, lanes, NONE, plan, tasks, tasksOfLane } from "./plan.js";
import { element, framedTable } from "./tables.js";
import {
  clockText,
  DAY,
  dateOf,
  dayText,
  dueText,
  lengthText,
  moment,
  placeText,
  stepText,
} from "./words.js";

const MOST_IN_A_LIST = 500;
const [laneChoice, dayChoice, dayList] = ["day-lane", "day-date", "day-list"].map((id) =>
  document.getElementById(id),
);
const dayOf = (time) => (plan.clock ? Math.floor(dateOf(time) / 1000 / DAY) : 0);
const nameOfDay = (day) => (plan.clock ? dayText(new Date(day * DAY * 1000)) : "the whole plan");

/** From the day on which it begins, or today, to the one on which it ends. */
function daysOf(task) {
  const first = dayOf(Math.max(tasks.start[task], plan.now ?? 0));
  return [first, Math.max(dayOf(tasks.end[task] - (plan.clock ? 1 / plan.clock.seconds : 0)), first)];
}

const toCome = () => tasksOfLane[laneChoice.value].filter((task) => !isFinished(task));

function listTheDay() {
  const day = Number(dayChoice.value);
  const own = toCome().filter((task) => daysOf(task)[0] <= day && day <= daysOf(task)[1]);
  const at = (time) => (plan.clock && dayOf(time) === day ? clockText(dateOf(time)) : moment(time));
  const cellsOf = (task, job = tasks.job[task]) => [
    at(tasks.start[task]),
    at(tasks.end[task]),
    job === NONE ? "" : jobs.name[job],
    stepText(task),
    lengthText(tasks.time[task]),
    placeText(task),
    job === NONE || jobs.due[job] === null ? "" : dueText(jobs.due[job]) + (jobs.late[job] ? ", late" : ""),
    [
      hasBegun(task) && "has begun",
      tasks.wait[task] && `back at ${moment(tasks.end[task] + tasks.wait[task])}`,
    ]
      .filter(Boolean)
      .join(", "),
  ];
  const header = ["Start", "End", "Order", "Step", "Work", "On", "Due", "Remark"];
  const rows = own.slice(0, MOST_IN_A_LIST).map((task) => cellsOf(task));
  dayList.replaceChildren(
    element("h3", lanes[laneChoice.value].name + (own.length ? `, ${nameOfDay(day)}` : "")),
    own.length ? framedTable(header, rows) : element("p", "It has no work left."),
    own.length > rows.length ? element("p", `These are the first ${rows.length} of ${own.length}.`) : "",
  );
}

/** Offer the days on which the chosen lane has work. The chosen day stays if it is among them. */
export function listTheLane(lane = laneChoice.value) {
  laneChoice.value = lane;
  const [wanted, days] = [dayChoice.value, [...new Set(toCome().flatMap(daysOf))].sort((a, b) => a - b)];
  dayChoice.replaceChildren(
    ...days.map((day) => new Option(nameOfDay(day), day, false, `${day}` === wanted)),
  );
  listTheDay();
}

laneChoice.addEventListener("change", () => listTheLane());
dayChoice.addEventListener("change", listTheDay);
document.getElementById("print-day").addEventListener("click", () => {
  document.body.classList.add("one-day");
  print();
});
addEventListener("afterprint", () => document.body.classList.remove("one-day"));

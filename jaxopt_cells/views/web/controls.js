// The page's controls, tied to the view.

import { listTheLane } from "./days.js";
import { describeChoice } from "./details.js";
import { AXIS, rowHeightFor, Sheet } from "./drawing.js";
import { listen, ZOOM_STEP } from "./gestures.js";
import { hideHint, showHint } from "./hint.js";
import { jobs, lanes, NONE, named, tasks, texts } from "./plan.js";
import { arrange, choose, showAll, showJob, showTasks, view, zoom } from "./view.js";
import { counted, punctuality, rowHint, taskHint } from "./words.js";

const PAPER = { width: 1100, density: 2, rowsOnAPage: 34, mostPages: 30, lowestRow: 17 };
const byId = (id) => document.getElementById(id);
const [canvas, scroller] = [byId("chart"), byId("scroller")];
let sheet;
let found = [];
let isWaiting = false;

function redraw() {
  const rowHeight = rowHeightFor(view.rows.length);
  byId("lanes-room").style.height = `${AXIS + rowHeight * Math.max(view.rows.length, 1)}px`;
  const [width, height] = [scroller.clientWidth, scroller.clientHeight];
  isWaiting = false;
  if (!width) return; // it is being printed
  canvas.style.height = `${height}px`;
  sheet = new Sheet(canvas, {
    width,
    height,
    rowHeight,
    scrolled: scroller.scrollTop,
    density: devicePixelRatio,
  });
  sheet.draw();
}

function redrawSoon() {
  hideHint();
  if (!isWaiting) requestAnimationFrame(redraw);
  isWaiting = true;
}

function rearrange() {
  const [query, onlyLate, onlyMoved] = [
    byId("search").value,
    byId("only-late").checked,
    byId("only-moved").checked,
  ];
  const shown = arrange({ by: byId("lanes").value, query, onlyLate, onlyMoved });
  found = [...new Set(shown.map((task) => tasks.job[task]))];
  const isNarrowed = query.trim() || onlyLate || onlyMoved;
  byId("count").textContent = isNarrowed
    ? `${counted(shown.length, "task")} of ${counted(found.length, "job")}`
    : "";
  redraw();
  return shown;
}

function chooseJob(job) {
  choose(job);
  describeChoice();
  tell(job === NONE ? "" : `${jobs.name[job]}: ${punctuality(job)}. ${texts[jobs.reason[job]]}`);
  redraw();
}

function tell(answer) {
  Object.assign(byId("found"), { textContent: answer, hidden: !answer });
}

/** A name, or words that leave one job, are answered at once above the chart. */
function search() {
  const query = byId("search").value.trim();
  chooseJob(NONE);
  const [shown, { job, lane }] = [rearrange(), named(query)];
  if (!query) showAll();
  else if (job !== NONE || (found.length === 1 && lane === NONE)) goToJob(job !== NONE ? job : found[0]);
  else {
    showTasks(shown);
    const rowHeight = rowHeightFor(view.rows.length);
    scroller.scrollTop = view.rows.findIndex((row) => row.tasks.includes(shown[0])) * rowHeight;
    if (lane !== NONE) listTheLane(lane);
    const busy =
      lane !== NONE &&
      `${lanes[lane].name} is busy for ${Math.round(100 * lanes[lane].load)}% of its open time. Its days are listed below the chart.`;
    tell(busy || (shown.length ? "" : "Nothing matches."));
  }
  redraw();
  if (query && scroller.getBoundingClientRect().top > innerHeight / 2) byId("controls").scrollIntoView();
}

/** Also bring its stretch of time and its first row into sight. */
function goToJob(job) {
  showJob(job);
  const row = view.rows.findIndex((own) => own.tasks.some((task) => tasks.job[task] === job));
  if (row >= 0) scroller.scrollTop = (row - 2) * sheet.rowHeight;
  chooseJob(job);
}

function under(event) {
  const box = canvas.getBoundingClientRect();
  const x = event.clientX - box.left;
  return { ...sheet.at(x, event.clientY - box.top), isOnAName: x < sheet.left };
}

function hovered(event) {
  const { row, task, isOnAName } = under(event);
  if (task !== NONE) showHint(taskHint(task), event);
  else if (row && isOnAName) showHint(rowHint(row), event);
  else hideHint();
}

function clicked(event) {
  const { row, task, isOnAName } = under(event);
  chooseJob(task !== NONE ? tasks.job[task] : row && isOnAName ? row.job : NONE);
  hovered(event);
}

/** The present stretch of time, with all its rows, in a picture for each page. */
function layOutForPaper() {
  const { width, density, rowsOnAPage, mostPages, lowestRow } = PAPER;
  const rowHeight = view.rows.length > rowsOnAPage / 2 ? lowestRow : rowHeightFor(0);
  const listed = Math.min(view.rows.length, rowsOnAPage * mostPages);
  const pages = [];
  for (let first = 0; first < listed; first += rowsOnAPage) {
    const height = AXIS + rowHeight * Math.min(rowsOnAPage, listed - first);
    pages.push(document.createElement("canvas"));
    new Sheet(pages.at(-1), { width, height, rowHeight, scrolled: first * rowHeight, density }).draw();
  }
  const rest =
    listed < view.rows.length ? [`${counted(view.rows.length - listed, "more lane")} did not fit.`] : [];
  byId("printed").replaceChildren(...pages, ...rest);
}

listen(canvas, scroller, { sheet: () => sheet, changed: redrawSoon, clicked, hovered });
canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hideHint());
scroller.addEventListener("scroll", redrawSoon);
addEventListener("resize", redrawSoon);
addEventListener("beforeprint", layOutForPaper);
matchMedia("print").addEventListener("change", (event) => (event.matches ? layOutForPaper() : redrawSoon()));
addEventListener("keydown", (event) => event.key === "Escape" && chooseJob(NONE));

for (const id of ["lanes", "only-late", "only-moved"]) byId(id).addEventListener("change", rearrange);
byId("search").addEventListener("input", search);
byId("search").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && found.length) goToJob(found[(found.indexOf(view.job) + 1) % found.length]);
});
const buttons = { "zoom-in": () => zoom(ZOOM_STEP), "zoom-out": () => zoom(1 / ZOOM_STEP), fit: showAll };
for (const [id, change] of Object.entries(buttons)) {
  byId(id).addEventListener("click", () => {
    change();
    redraw();
  });
}
addEventListener("click", (event) => {
  if (event.target.dataset?.job === undefined) return;
  goToJob(Number(event.target.dataset.job));
  byId("plan").scrollIntoView();
  byId("details").focus({ preventScroll: true });
});

// After Back, a browser puts the earlier values into the controls, and tells nobody.
addEventListener("pageshow", () =>
  setTimeout(() => {
    listTheLane();
    if (byId("search").value) search();
    else rearrange();
  }),
);
rearrange();
listTheLane();

/** For the tests and the benchmark, which cannot ask a canvas where its bars are. */
window.planChart = { view, tasks, redraw, sheet: () => sheet };

// The page's controls, tied to the view.

import { describeChoice } from "./details.js";
import { AXIS, rowHeightFor, Sheet } from "./drawing.js";
import { listen, ZOOM_STEP } from "./gestures.js";
import { hideHint, showHint } from "./hint.js";
import { NONE, tasks } from "./plan.js";
import { arrange, choose, showAll, showJob, view, zoom } from "./view.js";
import { counted, rowHint, taskHint } from "./words.js";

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
}

function chooseJob(job) {
  choose(job);
  describeChoice();
  redraw();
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
byId("search").addEventListener("input", () => {
  choose(NONE);
  describeChoice();
  rearrange();
});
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
});

rearrange();

/** For the tests and the benchmark, which cannot ask a canvas where its bars are. */
window.planChart = { view, tasks, redraw, sheet: () => sheet };

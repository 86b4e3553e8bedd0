// Painting the view on a canvas, and finding what lies under the pointer. Lengths are in CSS pixels.

import { marksBetween } from "./axis.js";
import { earlier, hasBegun, isLate, jobs, NONE, plan, tasks, texts } from "./plan.js";
import { view } from "./view.js";

export const AXIS = 40;
const ROOM_FOR_A_MARK = 88;
const NARROWEST_LABEL = 14;
const NEAR = 3;
const FONT = "12px system-ui, sans-serif";
const INK = {
  text: "#1d2430",
  faint: "#667085",
  grid: "#e7eaef",
  rule: "#98a2b3",
  late: "#d92d20",
  moved: "#175cd3",
};
const CLOSED = "rgba(208, 214, 223, 0.62)";
const BEGUN = "#8fa3b8";
const DOWN = { ground: "rgba(253, 227, 224, 0.75)", stripe: "#b42318", apart: 7 };
const UNLIT = "#dbe7f5";

// Golden-angle steps keep neighbours apart in hue.
const colours = jobs.colour.map(
  (i) => `hsl(${(205 + i * 137.508) % 360}, ${52 + 9 * (i % 3)}%, ${i % 2 ? 74 : 64}%)`,
);

/** What all jobs' names begin with, such as "WO-". A narrow bar does without it. */
const commonPrefix = jobs.name.reduce(
  (prefix, name) => (name.startsWith(prefix) ? prefix : ""),
  jobs.name[0].match(/^\D*/)[0],
);

/** The first place in a rising list whose value is at least this. */
function firstReaching(list, value) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (list[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const rowHeightFor = (rows) => (rows <= 16 ? 30 : rows <= 40 ? 22 : 17);

/** One canvas, which shows the rows from `scrolled` pixels down. */
export class Sheet {
  constructor(canvas, { width, height, scrolled, density, rowHeight }) {
    Object.assign(this, { canvas, width, height, scrolled, density, rowHeight });
    this.pen = canvas.getContext("2d");
    this.pen.font = FONT;
    const longest = view.rows.reduce((most, row) => (row.name.length > most.length ? row.name : most), "");
    this.left = Math.round(Math.min(1.1 * this.pen.measureText(longest).width + 18, 0.28 * width, 220));
    this.scale = (width - this.left) / (view.to - view.from);
    this.firstRow = Math.max(Math.floor(scrolled / rowHeight), 0);
    this.rows = view.rows.slice(this.firstRow, Math.ceil((scrolled + height - AXIS) / rowHeight));
  }

  /** Far beyond the edges a canvas loses its precision. */
  x(time) {
    return Math.min(Math.max(this.left + (time - view.from) * this.scale, -1e6), 1e6);
  }

  top(row) {
    return AXIS + row * this.rowHeight - this.scrolled;
  }

  /** No bar is thinner than a pixel, and one of no time is a little wider. */
  span(task) {
    const left = Math.round(this.x(tasks.start[task]));
    return [left, Math.max(Math.round(this.x(tasks.end[task])), left + (tasks.time[task] ? 1 : 2))];
  }

  inSight(row, from = view.from, to = view.to) {
    const first = firstReaching(row.reach, from);
    let stop = first;
    while (stop < row.tasks.length && tasks.start[row.tasks[stop]] <= to) stop++;
    return row.tasks.slice(first, stop);
  }

  /** The row and the task at a point. Either may be missing. */
  at(x, y) {
    const row = y > AXIS ? view.rows[Math.floor((y - AXIS + this.scrolled) / this.rowHeight)] : undefined;
    if (!row || x < this.left) return { row, task: NONE };
    const time = view.from + (x - this.left) / this.scale;
    const distance = (task) => Math.max(tasks.start[task] - time, time - tasks.end[task], 0) * this.scale;
    const near = this.inSight(row, time - NEAR / this.scale, time + NEAR / this.scale).filter(
      (task) => distance(task) <= NEAR,
    );
    return {
      row,
      task: near.reduce(
        (best, task) => (best === NONE || distance(task) <= distance(best) ? task : best),
        NONE,
      ),
    };
  }

  draw() {
    const { canvas, pen, width, height, density } = this;
    [canvas.width, canvas.height] = [Math.round(width * density), Math.round(height * density)];
    pen.scale(density, density);
    Object.assign(pen, { font: FONT, textBaseline: "middle" });
    this.fill("#fff", 0, 0, width, height);
    const marks = marksBetween(view.from, view.to, Math.max((width - this.left) / ROOM_FOR_A_MARK, 1));
    for (const { time } of marks) this.fill(INK.grid, Math.round(this.x(time)), AXIS, 1, height);
    this.rows.forEach((row, index) => {
      this.drawRow(row, this.top(this.firstRow + index));
    });
    this.drawChoice();
    this.drawNames();
    this.drawAxis(marks);
  }

  fill(colour, ...box) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(...box);
  }

  drawRow(row, top) {
    const own = this.inSight(row);
    const lit = view.lit ? own.filter((task) => view.lit[task]) : own;
    if (view.lit) this.drawBars(own, top, false);
    this.drawBars(lit, top, true);
    this.drawClosedTime(row.closed, top);
    this.drawStops(row.down, top);
    for (const task of lit) if (tasks.wait[task] && (row.job !== NONE || view.lit)) this.drawWait(task, top);
    for (const task of lit) this.drawLabel(task, row, top);
    if (row.job !== NONE && jobs.due[row.job] !== null) this.drawDue(row.job, top + this.rowHeight / 2);
  }

  /** Of many bars within one pixel, only the first is painted. */
  drawBars(own, top, isLit) {
    const [y, height] = [top + 3, this.rowHeight - 6];
    let [paintedFrom, paintedTo] = [0, 0];
    for (const task of own) {
      const [left, right] = this.span(task);
      if (right - left <= 1 && left >= paintedFrom && right <= paintedTo) continue;
      const width = right - left - (right - left > 3 ? 1 : 0);
      if (tasks.job[task] === NONE) {
        const colour = texts[tasks.kind[task]] === "maintenance" ? INK.text : INK.faint;
        this.fill(isLit ? colour : UNLIT, left, y + height / 4, width, height / 2);
        continue;
      }
      [paintedFrom, paintedTo] = [left, right];
      this.fill(!isLit ? UNLIT : hasBegun(task) ? BEGUN : colours[tasks.job[task]], left, y, width, height);
      if (isLit && isLate(task)) this.fill(INK.late, left, y + height - 3, width, 3);
      if (isLit && earlier.has(task)) this.fill(INK.moved, left, y, width, 2);
    }
  }

  /** The shade lies over the bars, so that a pause shows as a pale part of its bar. */
  drawClosedTime(edges, top) {
    const [first, stop] = [firstReaching(edges, view.from) & ~1, firstReaching(edges, view.to)];
    if (stop - first > this.width / 2) return; // the windows would be finer than the pixels
    for (let edge = first; edge < stop; edge += 2) {
      const [left, right] = [Math.round(this.x(edges[edge])), Math.round(this.x(edges[edge + 1]))];
      this.fill(CLOSED, left, top, right - left, this.rowHeight);
    }
  }

  /** Breakdowns, and other closed time that has dates of its own. */
  drawStops(edges, top) {
    const { pen, rowHeight } = this;
    for (let edge = firstReaching(edges, view.from) & ~1; edges[edge] < view.to; edge += 2) {
      const [left, right] = [Math.max(this.x(edges[edge]), 0), Math.min(this.x(edges[edge + 1]), this.width)];
      pen.save();
      pen.beginPath();
      pen.rect(left, top, right - left, rowHeight);
      pen.clip();
      this.fill(DOWN.ground, left, top, right - left, rowHeight);
      pen.beginPath();
      for (let x = left - rowHeight; x < right; x += DOWN.apart) {
        pen.moveTo(x, top + rowHeight);
        pen.lineTo(x + rowHeight, top);
      }
      Object.assign(pen, { strokeStyle: DOWN.stripe, lineWidth: 0.7 });
      pen.stroke();
      pen.restore();
    }
  }

  /** It holds no machine, so among all jobs it would only cover other work. */
  drawWait(task, top) {
    const { pen } = this;
    const [from, to] = [tasks.end[task], tasks.end[task] + tasks.wait[task]].map((time) =>
      Math.min(Math.max(this.x(time), 0), this.width),
    );
    Object.assign(pen, { strokeStyle: INK.text, lineWidth: 2 });
    pen.setLineDash([2, 3]);
    pen.beginPath();
    pen.moveTo(from, top + this.rowHeight / 2);
    pen.lineTo(to, top + this.rowHeight / 2);
    pen.stroke();
    pen.setLineDash([]);
  }

  /** The longest of its names that fits. */
  drawLabel(task, row, top) {
    const [from, to] = this.span(task);
    const [left, right] = [Math.max(from, this.left), Math.min(to, this.width)];
    if (right - left < NARROWEST_LABEL || tasks.job[task] === NONE) return;
    const name = row.job === NONE ? jobs.name[tasks.job[task]] : plan.lanes[tasks.lane[task]].name;
    const step = texts[tasks.step[task]];
    const label = [
      step && `${name} · ${step}`,
      name,
      row.job === NONE && name.slice(commonPrefix.length),
    ].find((text) => text && this.fits(text, right - left - 4));
    this.pen.fillStyle = INK.text;
    if (label) this.pen.fillText(label, left + 2, top + this.rowHeight / 2);
  }

  fits(text, room) {
    return 3 * text.length <= room && this.pen.measureText(text).width <= room;
  }

  drawDue(job, y) {
    const { pen } = this;
    const x = this.x(jobs.due[job]);
    pen.fillStyle = jobs.late[job] ? INK.late : INK.text;
    pen.beginPath();
    pen.moveTo(x - 4, y - 4);
    pen.lineTo(x + 4, y - 4);
    pen.lineTo(x, y + 4);
    pen.fill();
  }

  /** The chosen job's route and due date and, if it is late, the chain that held it up. */
  drawChoice() {
    if (view.job === NONE) return;
    const rowOfTask = new Map();
    const marked = new Set([...view.route, ...view.chain]);
    view.rows.forEach((row, index) => {
      for (const task of row.tasks) if (marked.has(task)) rowOfTask.set(task, index);
    });
    if (jobs.late[view.job]) this.drawLinked([...view.chain].reverse(), rowOfTask, INK.late);
    this.drawLinked(view.route, rowOfTask, INK.text);
    if (jobs.due[view.job] !== null) this.drawLine(jobs.due[view.job], INK.late, "due", 2);
  }

  drawLinked(own, rowOfTask, colour) {
    const { pen, rowHeight } = this;
    Object.assign(pen, { strokeStyle: colour, lineWidth: 1.3 });
    pen.beginPath();
    let before = null;
    for (const task of own.filter((one) => rowOfTask.has(one))) {
      const [[left, right], top] = [this.span(task), this.top(rowOfTask.get(task))];
      if (before) {
        pen.moveTo(...before);
        pen.lineTo(left, top + rowHeight / 2);
      }
      pen.rect(left, top + 2.5, right - left, rowHeight - 5);
      before = [right, top + rowHeight / 2];
    }
    pen.stroke();
  }

  drawLine(time, colour, text, tier = 0) {
    const x = Math.round(this.x(time));
    this.fill(colour, x, AXIS, 1.5, this.height);
    const width = this.pen.measureText(text).width + 6;
    this.fill(colour, x, this.height - 15 - 16 * tier, width, 15);
    this.pen.fillStyle = "#fff";
    this.pen.fillText(text, x + 3, this.height - 7 - 16 * tier);
  }

  drawNames() {
    const { pen, left } = this;
    if (plan.frozenUntil > plan.now) this.drawLine(plan.frozenUntil, INK.faint, "frozen until", 1);
    if (plan.now !== null) this.drawLine(plan.now, INK.moved, "now");
    this.fill("#fff", 0, 0, left, this.height);
    this.rows.forEach((row, index) => {
      const [top, above] = [this.top(this.firstRow + index), view.rows[this.firstRow + index - 1]];
      const beginsAGroup =
        above?.lane && (above.lane.kind !== row.lane.kind || above.lane.group !== row.lane.group);
      this.fill(beginsAGroup ? INK.rule : INK.grid, 0, top, this.width, 1);
      let name = row.name.slice(0, 60);
      while (name.length > 2 && !this.fits(name, left - 10)) name = `${name.slice(0, -2)}…`;
      pen.fillStyle = row.job !== NONE && jobs.late[row.job] ? INK.late : INK.text;
      pen.fillText(name, 6, top + this.rowHeight / 2);
    });
  }

  drawAxis(marks) {
    const { pen } = this;
    this.fill("#f8fafc", 0, 0, this.width, AXIS);
    this.fill(INK.rule, 0, AXIS - 1, this.width, 1);
    for (const { time, lines } of marks) {
      const x = Math.round(this.x(time));
      this.fill(INK.rule, x, 16, 1, AXIS - 16);
      lines.forEach((line, index) => {
        pen.fillStyle = index ? INK.faint : INK.text;
        if (this.fits(line, this.width - x - 3)) pen.fillText(line, x + 3, 23 - 14 * index);
      });
    }
    const dues = new Map(); // by pixel, a late job before any other
    jobs.due.forEach((due, job) => {
      const x = Math.round(this.x(due));
      if (due !== null && x >= this.left && x <= this.width && (jobs.late[job] || !dues.has(x)))
        dues.set(x, job);
    });
    for (const job of dues.values()) this.drawDue(job, AXIS - 5);
  }
}

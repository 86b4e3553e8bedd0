// Tables: making one from text, and saying so where one is larger than its frame.
// Names go in as text, never as markup.

export function element(tag, content, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...[content].flat());
  return made;
}

export function framedTable(header, rows) {
  const line = (tag, cells) =>
    element(
      "tr",
      cells.map((cell) => element(tag, cell)),
    );
  const body = rows.map((cells) => line("td", cells));
  const table = element("table", [element("thead", line("th", header)), element("tbody", body)]);
  const frame = element("div", table, { className: "rows", tabIndex: 0 });
  frameSizes.observe(frame);
  return frame;
}

function tellOfHiddenCells(frame) {
  const { rows } = frame.firstElementChild;
  const hidden = [
    frame.scrollHeight > frame.clientHeight + 2 && `all ${(rows.length - 1).toLocaleString("en")} rows`,
    frame.scrollWidth > frame.clientWidth + 2 && `all ${rows[0].cells.length} columns`,
  ].filter(Boolean);
  if (frame.nextElementSibling?.className === "more") frame.nextElementSibling.remove();
  if (hidden.length)
    frame.after(element("p", `Scroll the table for ${hidden.join(" and ")}.`, { className: "more" }));
}

const frameSizes = new ResizeObserver((entries) => {
  for (const { target } of entries) requestAnimationFrame(() => tellOfHiddenCells(target));
});
for (const frame of document.querySelectorAll(".rows")) frameSizes.observe(frame);

// Hints for the marked parts of a picture.

import { hideHint, showHint } from "./hint.js";

function explain(event) {
  if (event.target.matches(".hints rect")) showHint(event.target.getAttribute("aria-label"), event);
  else if (event.target.id !== "chart") hideHint(); // a Gantt chart has hints of its own
}

addEventListener("pointermove", explain);
addEventListener("pointerdown", explain);

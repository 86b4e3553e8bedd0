// From the mouse, fingers and keys on the chart to zooming, panning and clicks.

import { pan, showAll, zoom } from "./view.js";

export const ZOOM_STEP = 1.6;
const PAN_STEP = 0.2;
const WHEEL_TO_DOUBLE = 300;
const DRAG = 4; // pixels, below which it is a click

const KEYS = {
  "+": () => zoom(ZOOM_STEP),
  "=": () => zoom(ZOOM_STEP),
  "-": () => zoom(1 / ZOOM_STEP),
  0: showAll,
  ArrowLeft: () => pan(-PAN_STEP),
  ArrowRight: () => pan(PAN_STEP),
};

/** `sheet()` gives the present `Sheet`, and the other callbacks take an event. */
export function listen(canvas, scroller, { sheet, changed, clicked, hovered }) {
  const pointers = new Map();
  let travelled = 0;
  const room = () => sheet().width - sheet().left;
  const shareAt = (x) => (x - canvas.getBoundingClientRect().left - sheet().left) / room();

  function wheel(event) {
    const pixels = event.deltaMode ? 30 : 1;
    if (event.ctrlKey || event.metaKey)
      zoom(2 ** ((-pixels * event.deltaY) / WHEEL_TO_DOUBLE), Math.max(shareAt(event.clientX), 0));
    else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY))
      pan((pixels * (event.deltaX || event.deltaY)) / room());
    else return; // the page scrolls
    event.preventDefault();
    changed();
  }

  function move(event) {
    const last = pointers.get(event.pointerId);
    if (!last) return hovered(event);
    const other = [...pointers.values()].find((own) => own !== last);
    pointers.set(event.pointerId, event);
    travelled += Math.abs(event.clientX - last.clientX) + Math.abs(event.clientY - last.clientY);
    if (other) {
      const apart = (own) => Math.max(Math.abs(own.clientX - other.clientX), 10);
      zoom(apart(event) / apart(last), shareAt(other.clientX));
    } else {
      pan((last.clientX - event.clientX) / room());
      if (event.pointerType === "mouse") scroller.scrollTop += last.clientY - event.clientY;
    }
    return changed();
  }

  canvas.addEventListener("wheel", wheel, { passive: false });
  canvas.addEventListener("pointermove", move);
  canvas.addEventListener("pointerdown", (event) => {
    travelled = pointers.size ? DRAG : 0;
    pointers.set(event.pointerId, event);
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < DRAG) clicked(event);
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("keydown", (event) => {
    if (!(event.key in KEYS) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    KEYS[event.key]();
    changed();
  });
}

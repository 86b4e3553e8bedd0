// The small box of text beside the pointer.

const hintBox = document.getElementById("hint");

export function hideHint() {
  hintBox.hidden = true;
}

export function showHint(text, event) {
  hintBox.hidden = false;
  hintBox.textContent = text;
  hintBox.style.left = hintBox.style.top = 0;
  const beside = (at, size, room) => `${Math.max(at + 14 + size < room ? at + 14 : at - 14 - size, 0)}px`;
  const page = document.documentElement;
  const { offsetWidth, offsetHeight } = hintBox;
  hintBox.style.left = beside(event.clientX, offsetWidth, page.clientWidth);
  hintBox.style.top = beside(event.clientY, offsetHeight, page.clientHeight);
}

addEventListener("scroll", hideHint);

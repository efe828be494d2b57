// Holds a lesson's plots still while something is dragged in them. _text.py sends this with the styles.
// On a phone the figures stand above the plots, and a sentence that came or went would push the plot from under the finger.
if (window.flh2Drag) return;
window.flh2Drag = true;

let held = [];

function release() {
  for (const [part, style] of held) part.style.cssText = style;
  held = [];
}

function hold({ target }) {
  release();
  const figure = target.closest?.(".flh2-frame .bqplot");
  if (!figure) return;
  const top = figure.getBoundingClientRect().top;
  const parts = figure.closest(".flh2-frame").querySelectorAll(":scope > :not(.flh2-views), .flh2-legend");
  for (const part of parts) {
    const box = part.getBoundingClientRect();
    if (box.bottom > top) continue;
    held.push([part, part.style.cssText]);
    const { display } = getComputedStyle(part);
    Object.assign(part.style, { display, height: `${box.height}px`, boxSizing: "border-box", flexShrink: 0, overflow: "clip" });
  }
}

document.addEventListener("pointerdown", hold, true);
document.addEventListener("pointerup", release, true);
document.addEventListener("pointercancel", release, true);

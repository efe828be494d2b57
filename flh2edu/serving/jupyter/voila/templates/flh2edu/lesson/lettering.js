// On a slide, the words and numbers in a plot grow towards the size of the prose, as far as none runs into another.
const ON_SCREEN = 23; // pixels of a 1280 × 720 screen; a slide of prose has 29
const [SMALLEST_TYPE, LARGEST_TYPE] = [13, 19]; // pixels before the slide is enlarged; present.css leaves room for these

/** The area in which two texts' boxes meet. A box is taller than its digits, and neighbours in a line need a gap. */
function overlap(a, b) {
  const slack = Math.min(a.height, b.height, a.width, b.width) / 5;
  const gap = Math.abs(a.top - b.top) < slack ? 1.5 * slack : -slack / 2;
  const width = Math.min(a.right, b.right) - Math.max(a.left, b.left) + gap;
  const height = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) - slack;
  return Math.max(width, 0) * Math.max(height, 0);
}

/** By how many pixels a box sticks out of another. */
const excess = (box, room) => Math.max(0, room.left - box.left, box.right - room.right, room.top - box.top, box.bottom - room.bottom);

/** How badly a figure's texts run into each other or out of their room; 0 if they do not. */
function crowding(figure) {
  const boxesOf = (selector) => all(selector, figure).map((part) => part.getBoundingClientRect()).filter((box) => box.width);
  const texts = boxesOf(".axis text, text.label");
  const [[whole], [area]] = [boxesOf(":scope > svg"), boxesOf(".plotarea_events")];
  if (!area) return 0; // it is not drawn yet
  const faults = [
    ...texts.flatMap((a, index) => texts.slice(index + 1).map((b) => overlap(a, b))),
    ...boxesOf("text.label").map((box) => excess(box, area)),
    ...boxesOf("text.axislabel").map((box) => Math.max(0, box.width - whole.width, whole.top - box.top)),
  ];
  return faults.reduce((a, b) => a + b, 0);
}

/** Give the ticks, the axes' titles and the marks' labels, in turn, the largest type that adds no crowding. */
function letter(figure, scale) {
  const wanted = Math.min(LARGEST_TYPE, Math.round((ON_SCREEN * Math.min(innerWidth / 1280, innerHeight / 720)) / scale));
  const kinds = ["ticks", "titles", "labels"];
  kinds.forEach((kind) => figure.style.removeProperty(`--flh2-${kind}-type`));
  const before = crowding(figure);
  for (const kind of kinds) {
    for (let type = wanted; type >= SMALLEST_TYPE; type--) {
      figure.style.setProperty(`--flh2-${kind}-type`, `${type}px`);
      if (crowding(figure) <= before + 1) break;
      figure.style.removeProperty(`--flh2-${kind}-type`);
    }
  }
}

let lettering = null;
/** Letter the slide's plots once they have held still for a moment. */
function letterSoon() {
  clearTimeout(lettering);
  lettering = setTimeout(() => size && all(".flh2-slide .bqplot.figure").forEach((figure) => letter(figure, size.scale)), 60);
}
const redraws = new MutationObserver(letterSoon);

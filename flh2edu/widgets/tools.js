// The browser's half of _tools.py. Each plot has one view of this widget, which gives it a save control,
// a read-out at the pointer, and band edges that drag along their whole length.
const NEAR = 14; // pixels

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function saveControl(model, el, figureId, signal) {
  const menu = add(el, "details", { className: "flh2-save-plot" });
  const summary = add(menu, "summary", { textContent: "save", title: "Save this plot as a file" });
  summary.setAttribute("aria-label", "Save this plot");
  const choices = add(menu, "div");
  let request = null;
  for (const ending of ["svg", "pdf", "png"]) {
    add(choices, "button", { textContent: ending.toUpperCase() }).onclick = () => {
      request = { figure: figureId, ending, ticket: Math.random() };
      status.textContent = "drawing…";
      model.send(request);
    };
  }
  const status = add(choices, "span");
  status.setAttribute("role", "status");

  function close() {
    if (menu.contains(document.activeElement)) summary.focus();
    [menu.open, status.textContent] = [false, ""];
  }
  function receive(reply, buffers) {
    if (reply.ticket !== request?.ticket) return;
    if (reply.wait) {
      status.textContent = "waiting for the final results…";
      setTimeout(() => reply.ticket === request.ticket && model.send(request), 300);
    } else if (reply.problem) {
      [menu.open, status.textContent] = [true, reply.problem];
    } else {
      const href = URL.createObjectURL(new Blob(buffers));
      Object.assign(document.createElement("a"), { href, download: reply.name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
      close();
    }
  }
  model.on("msg:custom", receive);
  signal.addEventListener("abort", () => model.off("msg:custom", receive));
  // JupyterLab would take Enter and Escape for its notebook.
  menu.dataset.lmSuppressShortcuts = "true";
  menu.addEventListener("keydown", (event) => {
    if (event.key === "Escape") close();
    if (["Escape", "Enter", " "].includes(event.key)) event.stopPropagation();
  });
  document.addEventListener("pointerdown", (event) => menu.contains(event.target) || (menu.open = false), { signal });
}

// Converts between an axis's values and fractions of its length, and prints a value with the title's unit.
function ruler(axis) {
  const scale = axis.get("scale");
  const log = scale.get("_model_name") === "LogScaleModel";
  const [warp, unwarp] = log ? [Math.log, Math.exp] : [Number, Number];
  const [low, high] = (scale.get("reverse") ? ["max", "min"] : ["min", "max"]).map((end) => warp(scale.get(end)));
  const [, name, unit] = axis.get("label").match(/^(.*?) ?\(([^()]*)\)(?:,.*)?$/) ?? [, axis.get("label"), ""];
  const share = (value) => (warp(value) - low) / (high - low);
  function print(value) {
    if (!(Math.abs(share(value)) < 19) || (log && Math.abs(warp(value) - (low + high) / 2) > 69)) {
      return "off the axis"; // Plot.draw has moved it nearer
    }
    // Enough digits to tell one pixel from the next.
    const pixel = (high - low) / 1500 * (log ? value : 1);
    const digits = Math.min(Math.max(3, Math.ceil(Math.log10(Math.abs(value / pixel)))), 12);
    const shown = Number((value / (axis.get("unit") ?? 1)).toPrecision(digits));
    const plain = shown === 0 || (Math.abs(shown) >= 1e-3 && Math.abs(shown) < 1e5);
    const text = (plain ? String(shown) : shown.toExponential()).replace("e+", "e").replaceAll("-", "−");
    return text + (unit && unit !== "°" ? " " : "") + unit;
  }
  return { scale, name, unit, share, print, value: (part) => unwarp(low + part * (high - low)) };
}

// The curves and sets of points that a figure shows on its own axes.
function* series(figure, X, Y) {
  for (const mark of figure.get("marks")) {
    const [kind, scales, xs, ys] = ["_view_name", "scales", "x", "y"].map((name) => mark.get(name));
    const isLine = kind === "Lines" && mark.get("fill") !== "inside" && mark.get("stroke_width") > 0;
    if (!(isLine || kind === "Scatter" || kind === "Bars") || !mark.get("visible")) continue;
    if (scales.x !== X.scale || scales.y !== Y.scale || !xs?.length || !ys?.length) continue;
    for (const [row, y] of (typeof ys[0] === "number" ? [ys] : ys).entries()) {
      const entry = (name) => mark.get(name)[row % mark.get(name).length];
      const x = typeof xs[0] === "number" ? xs : xs[row];
      const rises = isLine && x[0] < x.at(-1) && x.every((value, k) => !(value < x[k - 1]));
      // A curve is read between its points too, unless they are marked or counted, as orders are.
      const curve = rises && !mark.get("marker") && (x.length === 2 || !x.every(Number.isInteger));
      const name = entry("labels")?.replace(/^C\d+$/, ""); // bqplot's name for a nameless curve
      if (entry("opacities") !== 0) yield { x, y, curve, columns: rises || kind === "Bars", name, color: entry("colors") };
    }
  }
}

// A curve's value where `away(x)` is 0, or its range there if it swings within a few pixels.
function readCurve({ x, y }, away, Y) {
  const k = x.findIndex((value) => away(value) > 0);
  const part = away(x[k - 1]) / (away(x[k - 1]) - away(x[k]));
  const value = Y.value(Y.share(y[k - 1]) * (1 - part) + Y.share(y[k]) * part);
  if (Number.isNaN(value)) return null;
  const close = y.filter((height, k) => Math.abs(away(x[k])) < 2 && !Number.isNaN(height));
  const [low, high] = [Math.min(...close), Math.max(...close)];
  const swings = [low, high].some((end) => end !== close[0] && end !== close.at(-1));
  if (!swings || Y.share(high) - Y.share(low) < 0.05) return Y.print(value);
  return `${Y.print(low).replace(Y.unit, "").trim()} to ${Y.print(high)}`;
}

// What the marks show at the pointer, which is at the fractions (u, v) of a plot area of `box` pixels.
function readings(figure, u, v, box) {
  const [X, Y] = figure.get("axes").slice(0, 2).map(ruler);
  const away = (x) => (X.share(x) - u) * box.width;
  const curves = [];
  const points = [];
  for (const one of series(figure, X, Y)) {
    if (one.curve) curves.push({ ...one, text: readCurve(one, away, Y) });
    else {
      one.x.forEach((x, k) => {
        const distance = Math.hypot(away(x), one.columns ? 0 : (Y.share(one.y[k]) - v) * box.height);
        if (distance < (one.columns ? 3 : 1) * NEAR && !Number.isNaN(one.y[k])) points.push({ ...one, x, distance, text: Y.print(one.y[k]) });
      });
    }
  }
  const [nearest] = [...points].sort((a, b) => a.distance - b.distance);
  let rows = curves.filter((row) => row.text);
  const snap = nearest && (nearest.distance < NEAR || !rows.length);
  if (snap) rows = points.filter((point) => point.x === nearest.x && (point.columns || !nearest.columns));
  if (!rows.length) rows = [{ text: Y.print(Y.value(v)) }];
  const x = snap ? nearest.x : X.value(u);
  const first = { name: X.name, text: X.print(x) };
  if (rows.length > 1) return { u: X.share(x), rows: [first, ...rows] };
  const [{ name, color, text }] = rows; // alone, it has a line for its name and one for its value
  return { u: X.share(x), rows: [...(name ? [{ name, color }] : []), first, { name: Y.name, text }] };
}

function pointer(plot, el, figure, signal) {
  const hair = add(el, "div", { className: "flh2-hair", hidden: true });
  const tip = add(el, "div", { className: "flh2-tip", hidden: true });
  const hide = () => (hair.hidden = tip.hidden = true);
  function show(event) {
    const box = plot.querySelector(".plotarea_events")?.getBoundingClientRect();
    const [u, v] = [(event.clientX - box?.left) / box?.width, (box?.bottom - event.clientY) / box?.height];
    const dragging = event.buttons && (event.pointerType === "mouse" || event.type === "pointermove");
    if (dragging || !(u >= 0 && u <= 1 && v >= 0 && v <= 1)) return hide();
    const found = readings(figure, u, v, box);
    tip.replaceChildren();
    for (const { color, name, text } of found.rows) {
      add(tip, "span", { textContent: name ?? "", className: color ? "flh2-key" : "" }).style.setProperty("--key", color ?? "");
      add(tip, "b", { textContent: text ?? "" });
    }
    hair.hidden = tip.hidden = false;
    // A presentation may zoom the page, so lengths are taken back to the plot's own pixels.
    const origin = el.getBoundingClientRect();
    const zoom = origin.width / el.offsetWidth;
    const [left, top] = [(box.left + found.u * box.width - origin.left) / zoom, (box.top - origin.top) / zoom];
    const height = box.height / zoom;
    Object.assign(hair.style, { left: `${left}px`, top: `${top}px`, height: `${height}px` });
    const beside = left + NEAR + tip.offsetWidth < el.offsetWidth ? left + NEAR : left - NEAR - tip.offsetWidth;
    tip.style.left = `${Math.max(beside, 0)}px`;
    tip.style.top = `${top + (v > 0.5 ? Math.max(height - tip.offsetHeight - 4, 0) : 4)}px`;
  }
  for (const type of ["pointermove", "pointerdown"]) plot.addEventListener(type, show, { signal });
  plot.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hide(), { signal });
  for (const type of ["pointerdown", "keydown"]) document.addEventListener(type, hide, { signal, capture: true });
}

// bqplot drags whatever is in a grip's group, so an invisible strip there makes the whole edge a handle.
function wholeEdges(plot, signal) {
  function widen() {
    for (const grip of plot.querySelectorAll('.dot[style*="--flh2-grip"]:first-child')) {
      const strip = document.createElementNS(grip.namespaceURI, "rect");
      const size = { x: -7, width: 14, y: "-100%", height: "110%", class: "flh2-edge" };
      for (const [name, value] of Object.entries(size)) strip.setAttribute(name, value);
      grip.before(strip);
    }
  }
  const observer = new MutationObserver(widen);
  observer.observe(plot, { childList: true, subtree: true });
  signal.addEventListener("abort", () => observer.disconnect());
  widen();
}

function render({ model, el }) {
  const life = new AbortController();
  // A view learns which plot it is in only once it is on the page.
  const placed = new ResizeObserver(async () => {
    const plot = el.closest(".flh2-plot");
    if (!plot) return;
    placed.disconnect();
    const figureId = plot.className.match(/flh2-figure-(\w+)/)[1];
    saveControl(model, el, figureId, life.signal);
    wholeEdges(plot, life.signal);
    pointer(plot, el, await model.widget_manager.get_model(figureId), life.signal);
  });
  placed.observe(el);
  return () => {
    placed.disconnect();
    life.abort();
  };
}

export default { render };

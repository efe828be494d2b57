// What the browser does for every panel, with no help from the kernel. _panel.py sends this with the styles.
if (window.flh2Page) return;
window.flh2Page = true;

// ipywidgets gives a slider's handles no name, and has them announce their place in a list, not their value.
function nameHandle(handle) {
  if (handle.hasAttribute("aria-label")) return;
  const slider = handle.closest(".widget-slider");
  const [label, readout] = [".widget-label", ".widget-readout"].map((part) => slider.querySelector(part));
  const handles = [...slider.querySelectorAll(".noUi-handle")];
  const end = handles.length > 1 ? [", lower end", ", upper end"][handles.indexOf(handle)] : "";
  const set = (name, text) => handle.getAttribute(name) === text || handle.setAttribute(name, text);
  const describe = () => {
    set("aria-label", (label.textContent.trim() || "slider") + end);
    set("aria-valuetext", (readout.style.display === "none" && label.title) || readout.textContent);
  };
  const changes = { subtree: true, childList: true, attributeFilter: ["aria-valuetext", "title"] };
  new MutationObserver(describe).observe(slider, changes);
  describe();
}
// style.css starts this animation on each handle as it appears. Some may have appeared before this script runs.
document.addEventListener("animationstart", (event) => event.animationName === "flh2-handle" && nameHandle(event.target));
document.querySelectorAll(".flh2 .noUi-handle").forEach(nameHandle);

// A slider prints −0.9, but reads only -0.9, and takes 1,5 for 1. What it would misread is dropped.
function tidyReadout({ type, key, target }) {
  if (!target.matches?.(".flh2 .widget-readout[contenteditable=true]")) return;
  if (type === "keydown" && key !== "Enter") return;
  const typed = target.textContent.replaceAll("−", "-");
  const misread = /(^|[^\d.])[1-9]\d{0,2},\d{3}(?!\d)/.test(typed);
  target.textContent = misread ? "" : typed.replaceAll(",", ".");
}
document.addEventListener("keydown", tidyReadout, true);
document.addEventListener("blur", tidyReadout, true);

function closeMenus(except) {
  for (const close of document.querySelectorAll(".flh2-menu.flh2-open .flh2-close")) {
    const menu = close.closest(".flh2-menu");
    if (menu.contains(except)) continue;
    if (menu.contains(document.activeElement)) menu.querySelector("button").focus();
    close.click();
  }
}
document.addEventListener("pointerdown", ({ target }) => closeMenus(target), true);

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") closeMenus(null);
  const picker = event.target.matches?.("input") && event.target.closest(".flh2-order-picker");
  const step = ["ArrowDown", "ArrowUp"].indexOf(event.key);
  if (picker && step >= 0) {
    event.preventDefault();
    picker.querySelectorAll("button")[step].click();
  }
}, true);

// A button with data-copy copies that text. One that starts with "?" is a query for this page's own address.
document.addEventListener("click", ({ target }) => {
  const button = target.closest?.(".flh2 [data-copy]");
  if (!button) return;
  const { copy } = button.dataset;
  const text = copy.startsWith("?") ? location.origin + location.pathname + copy : copy;
  // A page without HTTPS has no clipboard API, so select the text and copy the selection.
  const box = Object.assign(document.createElement("textarea"), { value: text, readOnly: true });
  box.style = "position: fixed; top: 0; opacity: 0";
  button.after(box);
  box.select();
  const copied = document.execCommand("copy");
  box.remove();
  button.focus();
  if (!copied) return window.prompt("Copy this:", text);
  button.dataset.name ??= button.textContent;
  button.style.minWidth = `${button.offsetWidth}px`;
  button.textContent = "copied";
  setTimeout(() => (button.textContent = button.dataset.name), 3000);
});

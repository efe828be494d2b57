// The browser's half of KeptText in _sources.py. Session storage belongs to one tab, and outlasts a reload.
function render({ model }) {
  const key = `flh2edu typed ${location.pathname}`;
  try {
    const text = sessionStorage.getItem(key);
    if (text && !model.get("value")) model.send({ text });
    model.on("change:value", () => sessionStorage.setItem(key, model.get("value")));
  } catch {
    // The browser refuses all storage, so there is nothing to keep the text in.
  }
}

export default { render };

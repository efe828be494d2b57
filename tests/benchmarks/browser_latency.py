"""The delay from a key press on the band slider to the chosen method's new error curve, in Chromium.

    python tests/benchmarks/browser_latency.py [--presses 30] [--method optimized] [MODEL ...]

The baseline is a bare bqplot page that redraws twelve curves of 400 points and computes nothing. Its key
presses alternate with the Explorer's, so that both see the same load. "rested" waits for the final figures
before each press; "hurried" presses again 0.3 s after the curve, while the other methods still compute.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright
from tabulate import tabulate

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from tests.browser.conftest import Visitor  # noqa: E402
from tests.conftest import DATA  # noqa: E402
from tests.serving.harness import Server, write_notebook  # noqa: E402

CASES = {  # model: (order, band, the highest ratio allowed)
    "two-modes": (2, (0, 1.7), 2),
    "build.mat": (4, (0, 10), 2),
    "iss.mat": (12, (0, 10), 4),
}

BASELINE = """
import bqplot as bq, ipywidgets as ipw, numpy as np
x = np.geomspace(0.1, 10, 400)
lines, figures = [], []
for _ in range(2):
    scales = {"x": bq.LogScale(min=0.1, max=10), "y": bq.LinearScale(min=-2, max=8)}
    marks = [bq.Lines(x=x, y=np.sin(x) + k, scales=scales) for k in range(6)]
    axes = [bq.Axis(scale=scales["x"]), bq.Axis(scale=scales["y"], side="left")]
    figures.append(bq.Figure(marks=marks, axes=axes, layout={"width": "700px", "height": "300px"}))
    lines += marks
slider = ipw.IntRangeSlider(value=(0, 100), max=200)
def redraw(change):
    for k, line in enumerate(lines):
        line.y = np.sin(x + change["new"][1]) + k % 6
slider.observe(redraw, "value")
ipw.VBox([slider, *figures])
"""

WATCH = """(selector) => {
    const path = [...document.querySelectorAll(selector)].at(-1), before = path.getAttribute("d");
    let pressed;
    document.addEventListener("keydown", (event) => (pressed = event.timeStamp), {once: true, capture: true});
    window.delay = new Promise((resolve) => new MutationObserver((_, observer) => {
        if (pressed && path.getAttribute("d") !== before) {
            resolve(performance.now() - pressed);
            observer.disconnect();
        }
    }).observe(path, {attributeFilter: ["d"]}));
}"""
CHOSEN_ERROR = '.flh2-error-plot path.line[style*="stroke-width: 3"]'


def press(page, curve, key):
    """Milliseconds from the key press until the curve changes."""
    page.locator(".noUi-handle").nth(1).focus()
    page.evaluate(WATCH, curve)
    page.keyboard.press(key)
    return page.evaluate("window.delay")


def rest(page):
    page.wait_for_timeout(300)
    page.wait_for_function("!document.querySelector('.flh2-busy')")
    page.wait_for_timeout(100)


def measure(bare, page, presses):
    """Delays of the bare page, and of the Explorer when rested and when hurried."""
    delays = []
    for count in range(presses):
        key = "ArrowRight" if count % 8 < 4 else "ArrowLeft"
        rest(page)
        baseline = press(bare, "path.line", key)
        bare.wait_for_timeout(100)
        rested = press(page, CHOSEN_ERROR, key)
        page.wait_for_timeout(300)
        delays.append((baseline, rested, press(page, CHOSEN_ERROR, key)))
    return np.array(delays)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("models", nargs="*", default=list(CASES), metavar="MODEL")
    parser.add_argument("--presses", type=int, default=30)
    parser.add_argument("--method", default="optimized")
    arguments = parser.parse_args()
    rows = []
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        folder = Path(home, "notebooks")
        write_notebook(folder / "bare.ipynb", BASELINE)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with Server.flh2edu(Path(home), "serve", folder) as server:
            bare = Visitor(browser, None).voila(server, "bare.ipynb")
            for name in arguments.models:
                order, band, allowed = CASES[name]
                model = (
                    f"fl.load({str(DATA / 'benchmarks' / name)!r})" if name.endswith(".mat") else repr(name)
                )
                write_notebook(
                    folder / "explorer.ipynb",
                    "import flh2edu as fl\nfrom flh2edu.widgets import Explorer",
                    f"Explorer({model}, {order}, {band}, method={arguments.method!r})",
                )
                visitor = Visitor(browser, None)
                page = visitor.voila(server, "explorer.ipynb")
                page.wait_for_timeout(2000)
                delays = measure(bare, page, arguments.presses)
                visitor.leave()
                median, worst = np.percentile(delays, [50, 95], axis=0)
                times = [f"{a:.0f} / {b:.0f}" for a, b in zip(median, worst, strict=True)]
                rows.append([name, *times, *(median[1:] / median[0]), allowed])
    print("Median / 95th percentile in ms, and the ratios of the medians to the bare page's.")
    headers = ["model", "bare page", "rested", "hurried", "rested ratio", "hurried ratio", "allowed"]
    print(tabulate(rows, headers, "github", floatfmt=".2f"))
    return int(any(max(row[4:6]) > row[6] for row in rows))


if __name__ == "__main__":
    sys.exit(main())

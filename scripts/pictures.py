"""Make the README's pictures from the real pages: python scripts/pictures.py

It needs the test dependencies and Chromium, and writes explorer.png and course.png in docs/images.
"""

import base64
import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
from tests.browser.conftest import Visitor  # noqa: E402
from tests.serving.harness import LESSONS, Server  # noqa: E402

LIMIT = 400_000  # bytes a picture
SCENES = {1: 1, 2: 2, 3: 3, 4: 3, 6: 2, 7: 2}  # lesson → the step whose plots are shown
MONTAGE = """<style>
body { margin: 0; background: #fff; font: 600 17px sans-serif; color: #212121; }
main { display: grid; grid-template-columns: 1fr 1fr; gap: 12px; padding: 12px; }
section { display: grid; grid-template-columns: 1fr 2.7fr; gap: 8px; align-items: center;
    padding: 10px 12px; border: 1px solid #d5d5d5; border-radius: 10px; }
header { grid-column: span 2; }
img { width: 100%; height: 190px; object-fit: contain; }
</style><main>SECTIONS</main>"""


def settled(page):
    expect(page.locator(".flh2-busy")).to_have_count(0)
    page.wait_for_timeout(1500)  # for bqplot to finish drawing


def image(locator):
    return f'<img src="data:image/png;base64,{base64.b64encode(locator.screenshot()).decode()}">'


def scene(visitor, server, lesson, step):
    """A lesson's title, its drawing, and the plots of one step after the prediction."""
    page = visitor.voila(server, next(LESSONS.glob(f"{lesson}-*.ipynb")).name, width=1100, height=900)
    frame = page.locator(".flh2-step").nth(step - 1)
    frame.get_by_role("radio").first.check()
    frame.get_by_role("button", name="Commit and see").click()
    expect(frame.locator(".flh2-explanation")).not_to_have_text("")
    settled(page)
    drawing, plots = page.locator(".flh2-picture svg").first, frame.locator(".widget-gridbox").first
    section = f"<section><header>{page.title()}</header>{image(drawing)}{image(plots)}</section>"
    visitor.leave()
    return section


def save(png, name):
    """Write a screenshot with a palette, which makes it several times smaller."""
    path = ROOT / "docs" / "images" / name
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2, dither=Image.Dither.NONE).save(
        path, optimize=True
    )
    print(f"{path.relative_to(ROOT)}: {path.stat().st_size / 1000:.0f} kB")
    if path.stat().st_size > LIMIT:
        sys.exit(f"That is more than {LIMIT // 1000} kB.")


def main():
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        with Server.flh2edu(Path(home), "serve") as server:
            page = Visitor(browser, None).voila(server, "index.ipynb")
            expect(page.locator(".flh2-results-table")).to_contain_text("Optimized")
            settled(page)
            save(page.screenshot(), "explorer.png")
            sections = [scene(Visitor(browser, None), server, *where) for where in SCENES.items()]
        page = browser.new_page(viewport={"width": 1600, "height": 900}, device_scale_factor=1.5)
        page.set_content(MONTAGE.replace("SECTIONS", "".join(sections)))
        save(page.locator("main").screenshot(), "course.png")


if __name__ == "__main__":
    main()

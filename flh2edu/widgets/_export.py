"""Saving plots and the table for slides."""

import base64
import csv
import functools
import html
import io
import re
from collections.abc import Mapping

import ipywidgets as ipw

from flh2edu.core import Flh2Error
from flh2edu.widgets._plot import Plot
from flh2edu.widgets._state import State
from flh2edu.widgets._style import Pen, pen, title
from flh2edu.widgets._view import View


def download_link(name: str, content: bytes, media_type: str = "application/octet-stream") -> str:
    """HTML for a link that holds its file, and so needs no server."""
    address = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
    return f'<a class="flh2-download" download="{html.escape(name)}" href="{address}">{html.escape(name)}</a>'


def table_as_csv(state: State) -> str:
    """The final results, at full precision."""
    figures = ("order", "error", "relative_error", "relative_peak_error", "max_real_pole", "stable", "status")
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["method", "band_rad_per_s", *figures, "reason"])
    for label, result in state.results.items():
        row = [label, str(state.band), *(getattr(result, name) for name in figures), result.reason]
        # An apostrophe keeps a spreadsheet from taking text for a formula.
        writer.writerow(
            [re.sub(r"^(?=\s*[-+=@])", "'", cell) if isinstance(cell, str) else cell for cell in row]
        )
    return text.getvalue()


def with_legend(svg: str, entries: Mapping[str, Pen]) -> str:
    """The SVG that the browser drew, inside a taller one with a legend underneath."""
    root = svg[svg.index("<svg") :].split(">", 1)[0]
    width, height = (float(re.findall(rf'\s{name}="([\d.]+)', root)[0]) for name in ("width", "height"))
    page = re.findall(r"background: (rgb\([\d, ]+\))", root) or ["white"]
    x, y, items = 16.0, height + 14, []
    for text, style in entries.items():
        room = 44 + 7 * len(text)
        if x + room > width:
            x, y = 16.0, y + 18
        items.append(f'<path d="M{x} {y - 4}h24" {style.stroke()}/>')
        items.append(f'<text x="{x + 29}" y="{y}">{html.escape(text)}</text>')
        x += room
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{y + 10}">'
        f'<rect width="100%" height="100%" fill="{page[0]}"/>{svg[svg.index("<svg") :]}'
        f'<g style="font:13px sans-serif;fill:{pen("model").color}">{"".join(items)}</g></svg>'
    )


class Export(View):
    """A button that offers the plots as SVG and the table as CSV. The links go when a setting changes."""

    def __init__(self, state: State, plots: Mapping[str, Plot]) -> None:
        super().__init__(state, "flh2-export")
        self._plots = plots
        self._files: dict[str, str] = {}
        self._links = ipw.HTML()
        self._button = self.button("save…", self._offer, "Save the plots (SVG) and the table (CSV)")
        self.fill([self._button, self._links])
        self.follow(self._withdraw)

    def _withdraw(self) -> None:
        self._files, self._links.value = {}, ""

    def _offer(self) -> None:
        if self._files:
            return self._withdraw()
        if self.state.busy:
            raise Flh2Error("The results are not final yet. Try again in a moment.")
        self._add(self._files, "table.csv", table_as_csv(self.state), "text/csv")
        for name, plot in self._plots.items():
            plot.figure.get_svg_data(functools.partial(self._received, self._files, name))

    def _received(self, files: dict[str, str], name: str, svg: memoryview) -> None:
        entries = {"Model": pen("model")} | {
            title(label): style for label, style in self.state.pens().items()
        }
        self.guard(
            lambda: self._add(
                files, f"{name}.svg", with_legend(bytes(svg).decode(), entries), "image/svg+xml"
            )
        )()

    def _add(self, files: dict[str, str], name: str, text: str, media_type: str) -> None:
        files[name] = download_link(name, text.encode(), media_type)
        self._links.value = f"<p>{''.join(self._files.values())}</p>" if self._files else ""

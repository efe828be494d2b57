"""A matplotlib figure in the toolkit's style. matplotlib is imported on first use, and pyplot never."""

import colorsys
import functools
import io
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ._pens import LIGHT, Pen, Symbol
from ._ticks import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLUMN_WIDTH = 3.5  # inches, of a journal
FONT_SIZE = 8
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # a $ in a label is a dollar
_DASHES = {"solid": "-", "dashed": (0, (4, 2)), "dotted": (0, (1, 1.4)), "dash_dotted": (0, (4, 1.5, 1, 1.5))}
_MARKERS = {"x": "X", "cross": "P", "plus": "+", "crosshair": "x", "point": ".", "diamond": "d"}
_MARKERS |= {"square": "s", "rectangle": "s", "triangle-up": "^", "arrow": "^", "triangle-down": "v"}
_LEGEND: dict[str, Any] = {"loc": "outside lower center", "frameon": False, "labelspacing": 0.3}
_LEGEND |= {"columnspacing": 1, "handlelength": 2.4, "handletextpad": 0.5}


def paper_color(css: str) -> Any:
    """A CSS colour as matplotlib takes it. One that follows the theme is that of a light page."""
    if variable := re.fullmatch(r"var\(--(?:flh2-)?([^,]+)(?:,\s*(.+?)\s*)?\)", css):
        return paper_color(variable[2] or LIGHT.get(variable[1], LIGHT["ink"]))
    if css.startswith(("rgb", "hsl")):
        parts = re.findall(r"([\d.]+)(%?)", css)
        ends = (360, 100, 100, 1) if css[0] == "h" else (255, 255, 255, 1)
        a, b, c, *alpha = (
            min(float(part) / (100 if percent else end), 1)
            for (part, percent), end in zip(parts, ends, strict=False)
        )
        return (*(colorsys.hls_to_rgb(a, c, b) if css[0] == "h" else (a, b, c)), *alpha)
    return "none" if css == "transparent" else css


def look(style: Pen | Symbol | None) -> dict[str, Any]:
    """The keywords with which matplotlib's ``plot`` draws a line, points, or nothing."""
    if style is None:
        return {"linestyle": "none"}
    color = paper_color(style.color)
    if isinstance(style, Pen):
        return {"color": color, "linestyle": _DASHES[style.dash]}
    marker, face = _MARKERS.get(style.shape, "o"), color if style.filled else "none"
    return {"color": color, "linestyle": "none", "marker": marker, "markerfacecolor": face}


class Sheet:
    """Axes in a `grid`, under a title and over a legend. Sizes are in inches, and text in points.

    `axes` is the first column.
    """

    def __init__(self, width: float, heights: list[float], font: float, title: str, columns: int = 1) -> None:
        from matplotlib.figure import Figure

        self.figure = Figure((width, sum(heights)), layout="constrained", facecolor="white", dpi=200)
        self.grid = self.figure.subplots(
            len(heights), columns, sharex=True, squeeze=False, height_ratios=heights
        )
        self.axes = self.grid[:, 0]
        self._font, self._letters = font, int(width * 72 / (0.68 * font))  # that fit on a line
        self.axes[0].set_title(textwrap.fill(title, self._letters), loc="left", fontsize=font, **PLAIN)
        for axes in self.grid.flat:
            axes.set_axisbelow(True)
            axes.grid(True, color="0.88", linewidth=0.5)
            axes.tick_params(labelsize=font, length=2, width=0.5)
            axes.spines[:].set(color="0.4", linewidth=0.5)
        # A notebook shows figures by itself only after pyplot has been used.
        vars(self.figure)["_repr_png_"] = functools.partial(_for_notebook, self.figure)

    def set_axis(
        self,
        axes: "Axes",
        name: str,
        ends: Iterable[float],
        label: str,
        log: bool,
        ticks: Mapping[float, str],
    ) -> None:
        """Fix the axis ``"x"`` or ``"y"``. `ticks` maps places to their labels."""
        axis = getattr(axes, f"{name}axis")
        axes.set(**{f"{name}scale": "log" if log else "linear"})
        axis.set_ticks(list(ticks), list(ticks.values()), **PLAIN)
        axis.set_ticks([], minor=True)
        axis.set_label_text(label, fontsize=self._font, **PLAIN)
        axes.set(**{f"{name}lim": tuple(ends)})

    def finish(self, entries: list[tuple[str, dict[str, Any]]]) -> "Figure":
        """Add the legend, from each entry's text and `look`. The figure grows to hold it."""
        from matplotlib.lines import Line2D

        self.figure.align_ylabels()
        width, height = self.figure.get_size_inches()
        handles = [Line2D([], [], **style) for _, style in entries]
        for columns in range(min(len(entries), 6), 0, -1):
            self.figure.legends.clear()
            # The texts come afterwards, as matplotlib would drop one that begins with _.
            legend = self.figure.legend(
                handles, ["…"] * len(handles), ncols=columns, fontsize=self._font, **_LEGEND
            )
            for place, (text, _) in zip(legend.get_texts(), entries, strict=True):
                place.set(text=textwrap.fill(text, self._letters), **PLAIN)
            box = legend.get_window_extent()
            self.figure.set_figheight(height + box.height / self.figure.dpi)
            if box.width / self.figure.dpi < width - 0.1:
                break
        return self.figure


def labelled(ticks: Iterable[float], unit: float = 1) -> dict[float, str]:
    """The place and the label of each tick, for ticks that are given in multiples of `unit`."""
    return {float(tick) * unit: number(tick, 10) for tick in ticks}


def file_content(figure: "Figure", ending: str, dpi: int = 300) -> bytes:
    """A figure as an ``svg``, ``pdf`` or ``png`` file, with text that stays text."""
    import matplotlib

    file = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):
        figure.savefig(file, format=ending, dpi=dpi)
    return file.getvalue()


def _for_notebook(figure: "Figure") -> tuple[bytes, dict[str, int]]:
    return file_content(figure, "png", 260), {"width": round(130 * figure.get_figwidth())}

"""Colours, and the pens and symbols that make a method look the same in every plot, legend and table."""

import html
from typing import NamedTuple

# After Okabe and Ito, and Paul Tol. These are for a light page; style.css has those for a dark one.
_CURVE_COLORS = {
    "ink": "#212121",
    "grey": "#7a7a7a",
    "blue": "#0072b2",
    "sky": "#3aa0dc",
    "green": "#009468",
    "orange": "#d99000",
    "red": "#d55000",
    "pink": "#c4669b",
    "indigo": "#5b45b0",
    "olive": "#8a8a1e",
    "wine": "#882255",
}
_PAGE_COLORS = {
    "soft": "#5c5c5c",
    "page": "#fff",
    "accent": "#0b66c3",
    "alarm": "#b3261e",
    "rule": "#80808047",
    "tint": "#80808017",
}
# The value of each CSS variable --flh2-NAME on a light page, and so on paper.
LIGHT_THEME = _CURVE_COLORS | _PAGE_COLORS
# The colours of curves, as CSS that follows the page's theme.
COLORS = {name: f"var(--flh2-{name}, {light})" for name, light in _CURVE_COLORS.items()}

# SVG paths and dash patterns, for a swatch of 24 × 10 pixels.
_LINE_PATH = "M0 5H24"
_MARKER_PATHS = {
    "x": "M12 3l3-3 2 2-3 3 3 3-2 2-3-3-3 3-2-2 3-3-3-3 2-2z",
    "crosshair": "M7 0l10 10M17 0L7 10",
    "cross": "M11 0h2v4h4v2h-4v4h-2V6H7V4h4z",
    "square": "M8 1h8v8H8z",
    "diamond": "M12 0l4 5-4 5-4-5z",
    "triangle-up": "M12 1l5 8H7z",
    "triangle-down": "M12 9l5-8H7z",
    "circle": "M8 5a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
}
_DASH_ARRAYS = {"solid": "none", "dashed": "7 4", "dotted": "2 3", "dash_dotted": "7 3 2 3"}


class Pen(NamedTuple):
    """A CSS colour, and a dash: ``solid``, ``dashed``, ``dotted`` or ``dash_dotted``."""

    color: str
    dash: str = "solid"

    def stroke(self) -> str:
        """The attribute that draws an SVG line with this pen."""
        color = html.escape(self.color)
        return f'style="stroke:{color};stroke-width:3;stroke-dasharray:{_DASH_ARRAYS[self.dash]}"'

    def swatch(self) -> str:
        """A short sample of the line, as HTML."""
        return _swatch(_LINE_PATH, self.stroke())


class Symbol(NamedTuple):
    """What a legend shows for a set of points: a CSS colour and a marker, filled or hollow."""

    color: str
    marker: str = "circle"
    filled: bool = True

    @property
    def shape(self) -> str:
        """The marker that is drawn: an ``"x"`` that is not filled is thin, and shows around a bold one."""
        return "crosshair" if self.marker == "x" and not self.filled else self.marker

    def swatch(self) -> str:
        """A sample of one point, as HTML."""
        color = html.escape(self.color)
        fill = color if self.filled else "none"
        path = _MARKER_PATHS.get(self.shape, _MARKER_PATHS["circle"])
        return _swatch(path, f'style="stroke:{color};fill:{fill}"')


def _swatch(path: str, style: str) -> str:
    return (
        f'<svg class="flh2-swatch" width="24" height="10" aria-hidden="true"><path d="{path}" {style}/></svg>'
    )

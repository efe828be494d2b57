"""The marks of a bqplot figure, drawn again with matplotlib."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import bqplot as bq
import numpy as np
from numpy.typing import ArrayLike

from flh2edu.core import Flh2Error
from flh2edu.figures import PLAIN, Pen, Sheet, Symbol, look, paper_color

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Entries = Mapping[str, Pen | Symbol | None]
_POINT = 0.75  # a pixel, in points
_STEPS: dict[str, Any] = {"step": "mid", "step-before": "pre", "step-after": "post"}


def on_paper(figure: bq.Figure, marks: list[bq.Mark], heading: str, legend: Entries) -> "Figure":
    """A matplotlib figure with the first two axes of `figure`, and these of its marks."""
    sheet = Sheet(6.4, [3.6], 10, heading)
    axes = sheet.axes[0]
    for name, axis in zip("xy", figure.axes, strict=False):
        labels = {float(place): text for place, text in (axis.tick_labels or {}).items()}
        ticks = {tick: labels.get(tick, f"{tick:g}") for tick in axis.tick_values} if axis.visible else {}
        ends = [axis.scale.min, axis.scale.max][:: -1 if axis.scale.reverse else 1]
        sheet.set_axis(axes, name, ends, axis.label, isinstance(axis.scale, bq.LogScale), ticks)
    if figure.max_aspect_ratio < 2:
        axes.set_box_aspect(1)
    for layer, mark in enumerate(marks):
        if mark.visible:
            _draw(mark, _Layer(axes, mark, figure), 1 + layer / len(marks))
    return sheet.finish([(text, look(style)) for text, style in _completed(legend, marks).items()])


def _completed(legend: Entries, marks: list[bq.Mark]) -> Entries:
    """The legend, and the labelled marks that a page may explain elsewhere, as in a table."""
    entries = dict(legend)
    for mark in marks:
        if isinstance(mark, bq.Lines | bq.Scatter) and mark.visible and np.size(mark.y):
            for label, color in zip(mark.labels, mark.colors, strict=False):
                style = (
                    Pen(color, mark.line_style)
                    if isinstance(mark, bq.Lines)
                    else Symbol(color, _marker(mark), mark.fill)
                )
                if look(style) not in map(look, entries.values()):
                    entries.setdefault(label, style)
    return entries


def _marker(mark: bq.Scatter) -> str:
    return "x" if mark.rotation is not None and mark.marker == "cross" else mark.marker


class _Layer:
    """Turns one mark's values into places and colours on the axes."""

    def __init__(self, axes: "Axes", mark: bq.Mark, figure: bq.Figure) -> None:
        self.axes, self._mark = axes, mark
        self._own = dict(zip("xy", (axis.scale for axis in figure.axes), strict=False))

    def place(self, values: ArrayLike, name: str, along: str = "") -> np.ndarray:
        """Where values on the mark's scale `name` lie along the horizontal or vertical axis."""
        scale, own = self._mark.scales[name], self._own[along or name]
        if scale is own:
            return np.asarray(values, float)
        share = self.share(values, name)
        if isinstance(own, bq.LogScale):
            return own.min * (own.max / own.min) ** share
        return own.min + (own.max - own.min) * share

    def share(self, values: ArrayLike, name: str) -> np.ndarray:
        """Values as fractions of the mark's scale `name`."""
        scale, data = self._mark.scales[name], getattr(self._mark, name)
        if not np.size(values):
            return np.empty(0)
        if hasattr(scale, "domain"):  # of categories
            kinds = list(scale.domain or dict.fromkeys(np.ravel(data)))
            share = (np.vectorize(kinds.index)(values) + 0.5) / len(kinds)
        else:
            warp: Any = np.log if isinstance(scale, bq.LogScale) else np.asarray
            data = np.append(data, getattr(self._mark, "base", []) if name == "y" else [])
            low = warp(np.nanmin(data) if scale.min is None else scale.min)
            high = warp(np.nanmax(data) if scale.max is None else scale.max)
            share = (warp(np.asarray(values, float)) - low) / (high - low or 1)
            if getattr(scale, "mid", None) is not None:
                share = np.interp(share, [0, (scale.mid - low) / (high - low), 1], [0, 0.5, 1])
        return 1 - share if scale.reverse else share

    def colors(self, count: int = 0) -> Any:
        """A colour for each curve, point, bar or cell."""
        from matplotlib import colormaps, colors

        if getattr(self._mark, "color", None) is None or "color" not in self._mark.scales:
            return [paper_color(color) for color in _cycled(self._mark.colors, count, "steelblue")]
        scale = self._mark.scales["color"]
        shades = colormaps.get(scale.scheme, colormaps["viridis"])
        if scale.colors:
            shades = colors.LinearSegmentedColormap.from_list("", list(map(paper_color, scale.colors)))
        return shades(self.share(self._mark.color, "color"))


def _cycled(values: Any, count: int, default: Any = 1.0) -> list[Any]:
    return [values[k % len(values)] if len(values) else default for k in range(count)]


@functools.singledispatch
def _draw(mark: bq.Mark, layer: _Layer, zorder: float) -> None:
    raise Flh2Error(
        f"A mark of the kind {type(mark).__name__} cannot be saved. "
        "Draw it with Lines, Scatter, Label, Bars, HeatMap or GridHeatMap."
    )


@_draw.register
def _lines(mark: bq.Lines, layer: _Layer, zorder: float) -> None:
    rows = np.atleast_2d(layer.place(mark.y, "y"))
    columns = _cycled(np.atleast_2d(layer.place(mark.x, "x")), len(rows))
    colors, opacities = layer.colors(len(rows)), _cycled(mark.opacities, len(rows))
    fills, tints = _cycled(mark.fill_colors, len(rows), None), _cycled(mark.fill_opacities, len(rows))
    for k, (x, y) in enumerate(zip(columns, rows, strict=True)):
        x, y = x[: len(y)], y[: len(x)]
        if not len(x) or (mark.curves_subset and k not in mark.curves_subset):
            continue
        fill = {"facecolor": paper_color(fills[k]) if fills[k] else colors[k], "zorder": zorder}
        step = _STEPS.get(mark.interpolation)
        if mark.fill == "inside":
            layer.axes.fill(x, y, alpha=tints[k] * opacities[k], **fill)
        elif mark.fill in ("bottom", "top"):
            layer.axes.fill_between(
                x, y, layer.axes.get_ylim()[mark.fill == "top"], alpha=tints[k], step=step, **fill
            )
        elif mark.fill == "between" and k + 1 < len(rows):
            layer.axes.fill_between(x, y, rows[k + 1], alpha=tints[k], step=step, **fill)
        if mark.close_path:
            x, y = np.append(x, x[0]), np.append(y, y[0])
        style = look(Pen("none", mark.line_style)) if mark.stroke_width else look(None)
        style |= {"color": colors[k], "alpha": None if opacities[k] == 1 else opacities[k], "zorder": zorder}
        if mark.marker:
            style |= {
                "marker": look(Symbol("none", mark.marker))["marker"],
                "ms": _POINT * mark.marker_size**0.5,
            }
        layer.axes.plot(
            x, y, linewidth=_POINT * mark.stroke_width, drawstyle=step and f"steps-{step}", **style
        )


@_draw.register
def _points(mark: bq.Scatter, layer: _Layer, zorder: float) -> None:
    count = 0 if mark.x is None or mark.y is None else min(len(mark.x), len(mark.y))
    if not count:
        return
    x, y = layer.place(mark.x, "x")[:count], layer.place(mark.y, "y")[:count]
    colors, marker = layer.colors(count), _marker(mark)
    stroked = marker in ("crosshair", "plus")  # matplotlib draws these in their face's colour
    sized = mark.size is not None and "size" in mark.scales
    area = mark.default_size * (0.1 + 0.9 * layer.share(mark.size, "size") if sized else 1)
    opacity: Any = _cycled(mark.opacities, count)
    layer.axes.scatter(
        x,
        y,
        s=area * _POINT**2 * 1.3,
        marker=look(Symbol("none", marker))["marker"],
        facecolors=colors if mark.fill or stroked else "none",
        edgecolors=None if stroked else paper_color(mark.stroke) if mark.stroke else colors,
        linewidths=_POINT * mark.stroke_width * (0.3 if marker == "x" and mark.fill else 1),
        alpha=opacity if mark.fill else opacity[0],
        zorder=zorder,
    )
    if mark.names is not None and mark.display_names:
        for name, *place in zip(mark.names, x, y, strict=False):
            _write(layer.axes, str(name), place, (0, 9), ha="center", fontsize=9)


@_draw.register
def _labels(mark: bq.Label, layer: _Layer, zorder: float) -> None:
    texts: Any = [] if mark.text is None else np.atleast_1d(mark.text)
    x, y = layer.place(mark.x, "x"), layer.place(mark.y, "y")
    style = {"fontsize": _POINT * mark.default_size, "weight": mark.font_weight[:4].replace("norm", "normal")}
    style |= {"ha": {"start": "left", "middle": "center", "end": "right"}[mark.align]}
    shift = _POINT * mark.x_offset, -_POINT * mark.y_offset
    for text, color, *place in zip(texts, layer.colors(len(texts)), x, y, strict=False):
        _write(layer.axes, str(text), place, shift, color=color, rotation=-mark.rotate_angle, **style)


def _write(axes: "Axes", text: str, place: Any, shift: tuple[float, float], **style: Any) -> None:
    """Text in front of every curve, on a ground of its own."""
    ground = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 1}
    note = axes.annotate(
        text, place, shift, textcoords="offset points", va="center", bbox=ground, **style | PLAIN
    )
    note.set_in_layout(False)


@_draw.register
def _bars(mark: bq.Bars, layer: _Layer, zorder: float) -> None:
    if not np.size(mark.y):
        return
    across, up = "xy" if mark.orientation == "vertical" else "yx"
    heights = np.atleast_2d(mark.y).astype(float)
    centres = layer.place(mark.x, "x", across)
    slot = abs(np.diff(np.sort(centres))).min() if len(centres) > 1 else 1.0
    width, grouped = slot * (1 - mark.padding), mark.type == "grouped"
    centres = centres + {"center": 0, "left": slot / 2, "right": -slot / 2}[mark.align]
    by_row = mark.color_mode == "element" or (mark.color_mode == "auto" and len(heights) > 1)
    count = len(heights) if by_row else len(centres)
    colors, opacities = layer.colors(count), _cycled(mark.opacities, count)
    for (row, k), height in np.ndenumerate(heights):
        below = heights[:row, k] - mark.base
        lift = 0 if grouped else below[(below > 0) == (height > mark.base)].sum()
        share = (np.array([row, row + 1]) / len(heights) if grouped else np.array([0, 1])) - 0.5
        sides = {
            across: centres[k] + width * share,
            up: layer.place([mark.base + lift, height + lift], "y", up),
        }
        index = row if by_row else k
        layer.axes.fill(
            sides["x"][[0, 1, 1, 0]],
            sides["y"][[0, 0, 1, 1]],
            facecolor=colors[index] if mark.fill else "none",
            edgecolor=paper_color(mark.stroke or "none"),
            alpha=None if opacities[index] == 1 else opacities[index],
            zorder=zorder,
        )


@_draw.register
def _map(mark: bq.HeatMap | bq.GridHeatMap, layer: _Layer, zorder: float) -> None:
    places = []
    names = ("x", "y") if isinstance(mark, bq.HeatMap) else ("column", "row")
    for name, along, count in zip(names, "xy", mark.color.shape[::-1], strict=True):
        values = getattr(mark, name)
        if (
            isinstance(mark, bq.GridHeatMap)
            and len(values) == count
            and not hasattr(mark.scales[name], "domain")
        ):
            # Each value is one side of its cell, and the last cell is as wide as the narrowest.
            gap = np.diff(values).min()
            start = (getattr(mark, f"{name}_align") == "start") == (
                name == "column"
            )  # rows start at their top
            values = np.append(values, values[-1] + gap) if start else np.insert(values, 0, values[0] - gap)
        place = layer.place(values, name, along)
        if len(place) == count:  # from centres to sides
            place = np.convolve(np.pad(place, 1, "reflect", reflect_type="odd"), [0.5, 0.5], "valid")
        places.append(place)
    layer.axes.pcolormesh(*places, layer.colors(), rasterized=True, zorder=zorder)

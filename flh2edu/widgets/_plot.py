"""The save control and the pointer's read-out. One widget serves all plots: each shows a view of it."""

import html
import math
import re
import weakref
from collections.abc import Callable, Iterable
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import anywidget
import bqplot as bq
import ipywidgets as ipw
import numpy as np
import traitlets
from numpy.typing import ArrayLike

from flh2edu.core import Band, as_band
from flh2edu.figures import Pen, Symbol, axis_ticks, file_content, labelled, rounded, text_width
from flh2edu.widgets._on_paper import Entries, on_paper
from flh2edu.widgets._panel import Row, sentence
from flh2edu.widgets._runner import DRAWING


class PlotTools(anywidget.AnyWidget):
    """Answers a browser's request for a plot, which it names by the model id of its figure, with the file."""

    _esm = files(__package__).joinpath("tools.js").read_text(encoding="utf-8")
    _css = files(__package__).joinpath("tools.css").read_text(encoding="utf-8")
    _shared: "PlotTools | None" = None

    def __init__(self) -> None:
        super().__init__(_dom_classes=["flh2-plot-tools"])
        self._plots: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
        self.on_msg(self._receive)

    @classmethod
    def serving(cls, figure_id: str, plot: Any) -> "PlotTools":
        """The kernel's one instance, which from here on knows this plot."""
        if cls._shared is None or cls._shared.comm is None:  # as after Widget.close_all()
            cls._shared = cls()
        cls._shared._plots[figure_id] = plot
        return cls._shared

    def _receive(self, _: object, request: dict[str, Any], buffers: object) -> None:
        reply = {"ticket": request.get("ticket")}
        try:
            with DRAWING:
                plot, ending = self._plots[request["figure"]], request["ending"]
                if not plot._wait(0):
                    return self.send(reply | {"wait": True})
                figure = plot.to_figure()
            name = "-".join(re.findall(r"\w+", plot.heading.value.lower()))[:60] or "plot"
            self.send(reply | {"name": f"{name}.{ending}"}, [file_content(figure, ending)])
        except Exception as error:
            self.send(reply | {"problem": sentence(error)})


# TODO-MERGED A figure with readable axes that hold still, and a legend outside it.


if TYPE_CHECKING:
    from matplotlib.figure import Figure

Range = tuple[float, float]
_NARROWEST = 280  # pixels of a horizontal axis, on a phone


class Legend(ipw.HTML):
    """The names of curves, each beside a sample of its line. It wraps, and covers no curve."""

    def __init__(self, entries: Entries | None = None) -> None:
        super().__init__(_dom_classes=["flh2-legend"])
        self.show(entries or {})

    def show(self, entries: Entries) -> None:
        """Replace the entries, which map plain text to pens, or to None for text alone."""
        self.entries = dict(entries)
        items = "".join(
            f"<li>{pen.swatch() if pen else ''}{html.escape(text)}</li>" for text, pen in entries.items()
        )
        self.value = f"<ul>{items}</ul>"


class _Axis(bq.Axis):
    unit = traitlets.Float(1).tag(sync=True)  # the pointer's read-out shows multiples of this

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> dict[str, Any]:
        """The traits by name, so that `tick_labels` comes before `tick_values`.

        bqplot applies them in the order of the message, and gives new ticks the labels that it has by then.
        """
        return dict(sorted(super().get_state(key, drop_defaults).items()))


class Plot(ipw.VBox):
    """A bqplot figure under a heading and a legend. Put it in a `Panel`.

    Make each mark once, with `line`, `points` or `add`, and then only change its data, with `draw`.
    The axes move only when `set_x` or `set_y` is called. Every plot shows its values at the pointer,
    and has a control that saves it.

    Parameters
    ----------
    x_label, y_label
        What each axis shows, with its unit.
    x, y
        The ends of the axes.
    x_log, y_log
        Whether an axis is logarithmic.
    heading
        Plain text above the figure.
    height
        Of the figure, in pixels. Its width is that of its container.

    Attributes
    ----------
    figure : bqplot.Figure
    scales : dict
        The ``scales`` for a mark of your own.
    legend : Legend
    header : Row
        Holds the heading and the legend; controls may be added to its children.
    """

    def __init__(
        self,
        x_label: str,
        y_label: str,
        x: Range = (0.1, 10),
        y: Range = (0.1, 10),
        *,
        x_log: bool = False,
        y_log: bool = False,
        heading: str = "",
        height: int = 260,
    ) -> None:
        self.scales = {
            name: (bq.LogScale if log else bq.LinearScale)(allow_padding=False)
            for name, log in (("x", x_log), ("y", y_log))
        }
        self.x_axis = _Axis(scale=self.scales["x"], label=x_label, label_offset="34px")
        self.y_axis = _Axis(scale=self.scales["y"], label=y_label, label_offset="48px", side="left")
        self._margin = {"top": 8, "bottom": 40, "left": 64, "right": 16}
        self.set_x(*x)
        self.set_y(*y)
        self.figure = bq.Figure(
            axes=[self.x_axis, self.y_axis],
            fig_margin=self._margin.copy(),
            padding_y=0,
            display_toolbar=False,
            layout={"width": "auto", "min_width": "0", "height": f"{height}px"},
        )
        self.heading = ipw.Label(heading, _dom_classes=["flh2-heading"])
        self.legend = Legend()
        self.header = Row([self.heading, self.legend] if heading else [self.legend])
        super().__init__(
            [self.header, self.figure, PlotTools.serving(self.figure.model_id, self)],
            layout={"min_width": "0"},
            _dom_classes=["flh2-plot", f"flh2-figure-{self.figure.model_id}"],
        )
        # A saved plot stands alone, so it says more than the page does, and it has no handles.
        self._caption: list[str] = []
        self._handles: list[bq.Mark] = []
        self._waits: list[Callable[[float | None], bool]] = []  # one for each source of its data
        self._remark = ""
        self._listed: Entries = {}

    def set_x(
        self,
        low: float,
        high: float,
        label: str | None = None,
        *,
        ticks: Iterable[float] = (),
        unit: float = 1,
    ) -> None:
        """Move the horizontal axis. It is labelled in multiples of `unit`: 2π shows rad/s as Hz."""
        labels = _set_axis(self.x_axis, low, high, label, list(ticks), unit, _NARROWEST)
        self._make_room("right", max(text_width(labels[-1]) / 2 + 1 if labels else 0, 16))

    def set_y(
        self, low: float, high: float, label: str | None = None, *, ticks: Iterable[float] = ()
    ) -> None:
        """Move the vertical axis. Round ticks are chosen unless they are given."""
        labels = _set_axis(self.y_axis, low, high, label, list(ticks), 1, math.inf)
        offset = round(max([48, *(text_width(text) + 15.5 for text in labels)]))  # the title clears the ticks
        self.y_axis.label_offset = f"{offset}px"
        self._make_room("left", offset + 16)

    def add(self, mark: bq.Mark, behind: bool = False) -> bq.Mark:
        """Put a mark in front of the others, or behind them, and return it."""
        self.figure.marks = [mark, *self.figure.marks] if behind else [*self.figure.marks, mark]
        return mark

    def line(self, pen: Pen, label: str = "", width: float = 2, **traits: Any) -> bq.Lines:
        """Add an empty curve, with an entry in the legend if it has a label. `traits` go to bqplot."""
        self._name(label, pen)
        style = {"colors": [pen.color], "line_style": pen.dash, "stroke_width": width}
        style["labels"] = [label] if label else []
        return self.add(bq.Lines(x=[], y=[], scales=self.scales, **style | traits))

    def points(self, pen: Pen, label: str = "", marker: str = "circle", **traits: Any) -> bq.Scatter:
        """Add an empty set of points. Poles have the marker ``"x"``; the original's also ``fill=False``."""
        symbol = Symbol(pen.color, marker, traits.get("fill", True))
        self._name(label, symbol)
        marker = symbol.shape
        scales = dict(self.scales)
        if marker == "x":
            marker, scales["rotation"] = "cross", bq.LinearScale(min=0, max=180)
        style = {
            "colors": [pen.color],
            "marker": marker,
            "default_size": 70,
            "labels": [label] if label else [],
        }
        return self.add(bq.Scatter(x=[], y=[], scales=scales, **style | traits))

    def draw(self, mark: bq.Mark, x: ArrayLike = (), y: ArrayLike = ()) -> None:
        """Give a mark new data, in one message; with no data, empty it.

        Values far off an axis, infinite ones too, are moved nearer, where the browser can draw them.
        """
        x, y = _within_reach(x, self.scales["x"]), _within_reach(y, self.scales["y"])
        end = (
            np.flatnonzero(~np.isnan(y)).max(initial=-1) + 1 if y.ndim == 1 else None
        )  # bqplot needs a last point
        with mark.hold_sync():
            mark.x, mark.y = x[:end], y[:end]
            if "rotation" in mark.scales:
                mark.rotation = np.full(len(mark.x), 45.0)

    def to_figure(self) -> "Figure":
        """The plot as a matplotlib figure, once its results are final. It is what the save control writes."""
        self._wait()
        marks = [mark for mark in self.figure.marks if mark not in self._handles]
        heading = ", ".join(filter(None, [self.heading.value, *self._caption]))
        return on_paper(self.figure, marks, heading, self.legend.entries)

    def _wait(self, timeout: float | None = None) -> bool:
        """Block until all that the plot shows is final, and say whether that happened in time."""
        return all(wait(timeout) for wait in self._waits)

    def _name(self, label: str, style: Pen | Symbol) -> None:
        if label:
            self.legend.show(self.legend.entries | {label: style})

    def _list(self, entries: Entries) -> None:
        """Replace the legend's entries of the last call, and keep those that others have added."""
        others = {text: style for text, style in self.legend.entries.items() if text not in self._listed}
        self._listed = entries
        self.legend.show({**entries, **others})

    def _qualify(self, remark: str) -> None:
        """Replace the remark after the heading."""
        self.heading.value = self.heading.value.removesuffix(self._remark) + remark
        self._remark = remark

    def _make_room(self, side: str, pixels: float) -> None:
        if self._margin[side] != round(pixels):
            self._margin[side] = round(pixels)
            if hasattr(self, "figure"):
                self.figure.fig_margin = self.figure.fig_margin | {side: round(pixels)}


def _set_axis(
    axis: _Axis, low: float, high: float, label: str | None, ticks: list[float], unit: float, room: float
) -> list[str]:
    """Move an axis, and give its ticks' labels."""
    label = axis.label if label is None else label
    log = isinstance(axis.scale, bq.LogScale)
    labels = labelled(ticks or axis_ticks(low / unit, high / unit, log, "°" in label, room), unit)
    with axis.hold_sync():
        axis.label, axis.unit = label, unit
        axis.tick_labels = {_javascript_key(place): text for place, text in labels.items()}
        axis.tick_values = np.array(list(labels), float)
    with axis.scale.hold_sync():
        axis.scale.min, axis.scale.max = float(low), float(high)
    return list(labels.values())


def _within_reach(values: ArrayLike, scale: bq.Scale) -> np.ndarray:
    low, high = scale.min, scale.max
    if isinstance(scale, bq.LogScale):
        return np.clip(np.asarray(values, float), low * 1e-30, high * 1e30)
    return np.clip(np.asarray(values, float), low - 20 * (high - low), high + 20 * (high - low))


def _javascript_key(value: float) -> str:
    """A number as JavaScript prints it, which is how bqplot looks up a tick's label."""
    if value == 0 or 1e-6 <= abs(value) < 1e21:
        return np.format_float_positional(value + 0.0, trim="-")
    return np.format_float_scientific(value, trim="-", exp_digits=1)


# TODO-MERGED A band, shaded on a plot, with edges to drag.


_COLOR = "var(--flh2-accent, #0b66c3)"


class BandTrait(traitlets.TraitType):
    """Holds a `Band`, and takes whatever the library takes for one."""

    default_value = Band()

    def validate(self, obj: object, value: Any) -> Band:
        return as_band(value)


class BandShade(traitlets.HasTraits):
    """Shades a band on a plot whose horizontal axis is frequency, in rad/s.

    An edge at 0 or ∞ is drawn at the end of the axis, and an edge dragged there becomes 0 or `ceiling`.

    Parameters
    ----------
    plot
        Where to draw.
    band
        The first value of the trait ``band``. Observe that to follow a drag; set it to move the shade.
    draggable
        Whether the edges can be dragged.
    ceiling
        The highest frequency there is: ∞, or π/dt for a discrete model.

    Attributes
    ----------
    unit : float
        A dragged edge is a round multiple of this: 1 for rad/s, 2π for Hz.
    """

    band = BandTrait()

    def __init__(
        self, plot: Plot, band: Any = None, draggable: bool = True, ceiling: float = math.inf
    ) -> None:
        super().__init__(band=band)
        self.ceiling, self.unit = ceiling, 1.0
        self._scale = plot.scales["x"]
        self._draggable, self._dragging = draggable, False
        self._edges: dict[float, float] = {}  # where a grip was put → the edge that it stands for
        scales = {"x": self._scale, "y": bq.LinearScale(min=0, max=1, allow_padding=False)}
        self._area = bq.Lines(
            scales=scales,
            fill="inside",
            colors=[_COLOR],
            fill_colors=[_COLOR],
            fill_opacities=[0.11],
            stroke_width=0.8,
        )
        self._grips = bq.Scatter(
            scales=scales,
            marker="rectangle",
            default_size=330,
            default_skew=0.42,
            colors=[_COLOR],
            stroke="var(--flh2-grip, #fff)",  # by this name tools.js knows a grip
            enable_move=True,
            restrict_x=True,
            update_on_move=True,
            apply_clip=False,
        )
        self._draw()
        plot.add(self._area, behind=True)
        if draggable:
            plot._handles.append(plot.add(self._grips))
            plot.add_class("flh2-draggable")
        self.observe(self._draw, "band")
        self._scale.observe(self._draw, ["min", "max"])
        # Unlike on_drag's events, changes of x are merged while the kernel is busy.
        self._grips.observe(self._moved, "x")
        self._grips.on_drag_start(lambda *_: self._hold(True))
        self._grips.on_drag_end(lambda *_: self._hold(False))

    def _hold(self, dragging: bool) -> None:
        with DRAWING:
            self._dragging = dragging
            self._draw()

    def _draw(self, _: object = None) -> None:
        edges = np.ravel(self.band.intervals)
        places = np.clip(edges, self._scale.min, self._scale.max)
        with self._area.hold_sync():
            self._area.visible = self._draggable or self.band != Band()  # the whole axis needs no shade
            # One outline for all intervals, joined below the plot.
            self._area.x = np.repeat(places, 2)
            self._area.y = np.tile([-0.1, 1.1, 1.1, -0.1], len(edges) // 2)
        if not self._dragging:  # or the grip would jump back under the mouse
            self._edges = dict(zip(places, edges, strict=True))
            self._placed = places
            with self._grips.hold_sync():
                self._grips.x, self._grips.y = places, np.full(len(edges), 0.12)

    def _moved(self, change: dict[str, Any]) -> None:
        with DRAWING:
            if np.array_equal(change["new"], self._placed):
                return
            pairs = np.sort(np.reshape([self._edge(place) for place in change["new"]], (-1, 2)))
            if np.all(pairs[:, 0] < pairs[:, 1]):
                self.band = pairs.tolist()
            self._draw()

    def _edge(self, place: float) -> float:
        if place in self._edges:
            return self._edges[place]
        return edge_at(place, self._scale.min, self._scale.max, self.ceiling, self.unit)


def edge_at(place: float, low: float, high: float, ceiling: float, unit: float) -> float:
    """The edge that a handle at `place` stands for, on an axis from `low` to `high`."""
    edge = rounded(place / unit) * unit
    if min(place, edge) <= low:
        return 0.0
    return ceiling if max(place, edge) >= high else edge

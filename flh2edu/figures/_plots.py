"""The matplotlib figures of results: their frequency responses, and their error against the order.

Each fits one column of a printed page, except the grid of all channels. Markers tell the curves apart
without colour.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flh2edu.core import Band, Flh2Error

from ._axes import (
    Range,
    axis_ticks,
    decade_range,
    frequency_unit,
    gain_range,
    number,
    order_ticks,
    phase_range,
    tick_labels,
)
from ._curves import Channel, Curve, Trace, channel_name, error_trace
from ._scene import Reduced, Scene, range_around
from ._sheet import COLORS, LIGHT_THEME, LegendEntry, Pen, Sheet, Style, matplotlib_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NOISE_PEN = Pen(COLORS["ink"], "dotted")
GAP_LABEL = "gap: unstable, or no model"

_FONT_SIZE = 8  # points
_COLUMN_WIDTH = 3.5  # inches, of a journal
_CELL_WIDTH = 2.4  # inches, of one plot in the grid
_COLUMN_AXIS_PIXELS = 250  # the length of the frequency axis in a column, in the pixels of `text_width`
_CELL_AXIS_PIXELS = 170  # the same in one plot of the grid
_MOST_IN_A_ROW = 6  # plots in a row or a column of the grid; more would not fit a page
_MOST_CHANNELS = _MOST_IN_A_ROW**2

_ORIGINAL_STYLE: Style = {"color": "0.62", "linewidth": 2.4}  # broad and pale, so a close fit shows on it
_DATA_STYLE: Style = _ORIGINAL_STYLE | {
    "linestyle": "none",
    "marker": "o",
    "markersize": 2.4,
    "markeredgewidth": 0,
}
_THIN_LINE: Style = {"linewidth": 1, "markersize": 3.8}
_HOLLOW_MARKERS: Style = {"markerfacecolor": "white", "markeredgewidth": 0.8}
_BAND_STYLE: Style = {"color": LIGHT_THEME["accent"], "alpha": 0.13}
_MARKER_SHAPES = "os^Dv*P<>Xph"
_MARKERS_ON_A_CURVE = 5  # enough to follow a curve, and too few to hide it

_COSTLY_MARGIN = 2  # the axis reaches this factor beyond the band, as a costly original is known only on it
_HEADROOM = 40  # dB: the axis rises at most this far above the original's, and cuts off higher curves
_LEAST_ERROR_SPAN = 40  # dB, so that small ripples of a flat error are not magnified
_HIGHEST_RELATIVE_ERROR = 20  # dB: a model that is ten times off is simply wrong


class Series(NamedTuple):
    """A reduced model and how it is drawn. A series without a model is only in the legend."""

    title: str
    pen: Pen
    reduced: Reduced | None
    error: float = math.nan  # the series with the least error is used to unwrap a noisy measured phase
    unstable: bool = False


def plot_responses(
    series: Sequence[Series], *, relative: bool, channel: Any, hz: bool, phase: bool, zoom: bool
) -> "Figure":
    """The response, perhaps the phase, and the error; with the channel "all", each channel's Bode plot.

    With `relative`, the error is drawn as a fraction of the original's gain.
    """
    figure = _ResponseFigure(series, relative=relative, hz=hz, phase=phase, zoom=zoom)
    channels = channels_to_draw(channel, figure.scene.shape, phase)
    sheet = figure.draw_channel(channels[0]) if len(channels) == 1 else figure.draw_grid(channels)
    return sheet.finish(figure.legend())


def plot_orders(
    errors: Mapping[int, float], *, error_name: str, name: str, pen: Pen, noise: float | None
) -> "Figure":
    """An error against the order, and the noise level of data. An error that is not finite leaves a gap."""
    orders = list(errors)
    values = np.array(list(errors.values()))
    values[~np.isfinite(values)] = np.nan

    sheet = Sheet(width=_COLUMN_WIDTH, heights=[2.4], font_size=_FONT_SIZE, title="Error against order")
    axes = sheet.grid[0, 0]
    style = matplotlib_style(pen) | _THIN_LINE | {"marker": "o"}
    axes.plot(orders, values, label=name, **style)
    entries = [(name, style)]
    if noise:
        noise_style = matplotlib_style(NOISE_PEN) | {"linewidth": 1}
        axes.axhline(noise, label=noise_label(noise), **noise_style)
        entries.append((noise_label(noise), noise_style))
    if np.isnan(values).any():
        entries.append((GAP_LABEL, matplotlib_style(None)))

    x_ends = orders[0] - 0.5, orders[-1] + 0.5
    y_ends = decade_range(np.append(values, noise or math.nan))
    sheet.set_axis(axes, "x", x_ends, "order", tick_labels(order_ticks(*x_ends)))
    sheet.set_axis(axes, "y", y_ends, error_name, tick_labels(axis_ticks(*y_ends, log=True)), log=True)
    return sheet.finish(entries)


def noise_label(level: float) -> str:
    """What a legend calls the line at the noise level."""
    return f"Noise level ({number(level, digits=2)})"


def channels_to_draw(channel: Any, shape: tuple[int, ...], phase: bool) -> list[Channel]:
    """The channels that a user has asked for, if the model has them and a figure has room for them."""
    outputs, inputs = shape
    if isinstance(channel, str) and channel == "all":
        if outputs * inputs > _MOST_CHANNELS:
            raise Flh2Error(
                f"There are {outputs * inputs} channels, and a figure has room for {_MOST_CHANNELS}. "
                "Draw one channel at a time, by giving its output and input."
            )
        return list(itertools.product(range(outputs), range(inputs)))
    if channel is None:
        if phase and shape != (1, 1):
            raise Flh2Error(
                "The largest singular value has no phase. Give channel=(output, input) or channel='all' too."
            )
        return [None]
    pair = tuple(channel) if np.iterable(channel) else ()
    if not all(isinstance(index, Integral) for index in pair) or pair not in np.ndindex(shape):
        raise Flh2Error(
            f"There is no channel {channel!r}. Give 'all', or (output, input) with an output from 0 to "
            f"{outputs - 1} and an input from 0 to {inputs - 1}."
        )
    row, column = pair
    return [(int(row), int(column))]


class _SampledSeries(NamedTuple):
    """A series that has a model, with the curves of Ĝ and of G − Ĝ."""

    series: Series
    reduced: Reduced
    response: Curve
    error: Curve
    style: Style


class _Graph(NamedTuple):
    """What one pair of axes shows against frequency."""

    y_label: str
    y_ends: Range
    original: Trace | None
    traces: list[Trace]  # one for each series that has a model


class _ResponseFigure:
    """The curves of some reduced models of one original, and the two ways to lay them out."""

    def __init__(
        self, series: Sequence[Series], *, relative: bool, hz: bool, phase: bool, zoom: bool
    ) -> None:
        self._series = series
        self._relative = relative
        self._with_phase = phase
        reductions = [entry.reduced for entry in series if entry.reduced is not None]
        original = reductions[0].original
        self._band = Band([interval for reduced in reductions for interval in reduced.band.intervals])
        self._is_shaded = self._band != original.whole_band
        self._orders = sorted({reduced.model.nstates for reduced in reductions})
        self._unit = frequency_unit(hz, original)
        span = range_around(self._band, _COSTLY_MARGIN) if original.costly else None
        self.scene = Scene(original, self._band, zoom=zoom, span=span)
        # This comes before any drawing, because the scene gets a costly original's curve from the errors.
        self._sampled = self._sample_series()

    def draw_channel(self, channel: Channel) -> Sheet:
        """The Bode plot of one channel, above its error."""
        title = self._title()
        if name := channel_name(channel, self.scene.shape):
            title += f", {name}"
        graphs = [*self._bode_graphs(channel), self._error_graph(channel)]
        heights = [1.9, 1.3, 1.7] if self._with_phase else [1.9, 1.7]
        sheet = Sheet(width=_COLUMN_WIDTH, heights=heights, font_size=_FONT_SIZE, title=title)
        for axes, graph in zip(sheet.grid.flat, graphs, strict=True):
            self._draw_graph(sheet, axes, graph, most_ticks=7)
        self._label_frequencies(sheet, sheet.grid[-1, 0], pixels=_COLUMN_AXIS_PIXELS)
        return sheet

    def draw_grid(self, channels: list[Channel]) -> Sheet:
        """A Bode plot for each channel: outputs in rows and inputs in columns, unless those are too many."""
        outputs, inputs = self.scene.shape
        count = len(channels)
        columns = inputs if max(outputs, inputs) <= _MOST_IN_A_ROW else math.ceil(math.sqrt(count))
        rows = math.ceil(count / columns)
        heights = [1.6, 1.0] if self._with_phase else [1.8]
        width = max(_CELL_WIDTH * columns, _COLUMN_WIDTH)
        sheet = Sheet(width=width, heights=heights * rows, font_size=_FONT_SIZE, columns=columns)
        sheet.figure.suptitle(self._title(), fontsize=_FONT_SIZE)

        # A cell is the axes of one channel, one above the other. The cells are in reading order.
        cells = [cell for row in np.vsplit(sheet.grid, rows) for cell in row.T]
        for place, (channel, cell) in enumerate(zip(channels, cells, strict=False)):
            is_leftmost = place % columns == 0
            is_lowest = place + columns >= count
            cell[0].set_title(channel_name(channel, self.scene.shape), fontsize=_FONT_SIZE, pad=3)
            for axes, graph in zip(cell, self._bode_graphs(channel), strict=True):
                self._draw_graph(sheet, axes, graph, most_ticks=6)
                axes.yaxis.label.set_visible(is_leftmost)
            if is_lowest:
                self._label_frequencies(sheet, cell[-1], pixels=_CELL_AXIS_PIXELS)
        for unused in itertools.chain.from_iterable(cells[count:]):
            unused.remove()
        return sheet

    def legend(self) -> list[LegendEntry]:
        """The legend's entries, which include the series that have no model."""
        entries = [self._original_entry()]
        styles = (sampled.style for sampled in self._sampled)
        for series in self._series:
            style = matplotlib_style(None) if series.reduced is None else next(styles)
            entries.append((self._legend_text(series), style))
        if self._is_shaded:
            entries.append(("Band", _BAND_STYLE | {"linewidth": 7, "solid_capstyle": "butt"}))
        return entries

    def _sample_series(self) -> list[_SampledSeries]:
        shapes = itertools.cycle(_MARKER_SHAPES)
        sampled = []
        for series in self._series:
            if series.reduced is not None:
                response = self.scene.sample(series.reduced.model)
                error = self.scene.error(series.reduced, response.omega)
                style = matplotlib_style(series.pen) | _THIN_LINE | _HOLLOW_MARKERS | {"marker": next(shapes)}
                sampled.append(_SampledSeries(series, series.reduced, response, error, style))
        return sampled

    def _title(self) -> str:
        return f"Order {', '.join(map(str, self._orders))}"

    def _original_entry(self) -> LegendEntry:
        if self.scene.model.measured:
            return "Data", _DATA_STYLE
        if self.scene.model.costly:
            return "Original, on the band", _ORIGINAL_STYLE
        return "Original", _ORIGINAL_STYLE

    def _legend_text(self, series: Series) -> str:
        remarks = []
        if series.reduced is None:
            remarks.append("no model")
        elif len(self._orders) > 1:
            remarks.append(f"order {series.reduced.model.nstates}")
        if series.unstable:
            remarks.append("unstable")
        return f"{series.title} ({', '.join(remarks)})" if remarks else series.title

    def _bode_graphs(self, channel: Channel) -> list[_Graph]:
        graphs = [self._gain_graph(channel)]
        if self._with_phase:
            graphs.append(self._phase_graph(channel))
        return graphs

    def _gain_graph(self, channel: Channel) -> _Graph:
        """The magnitudes. The axis is the original's, and rises for a higher peak of a reduced model."""
        gains = [sampled.response.gain_trace(channel) for sampled in self._sampled]
        bottom, top = self.scene.gain_range(channel)
        top = min(max(top, _top_of_axis(gains)), top + _HEADROOM)
        return _Graph("magnitude (dB)", (bottom, top), self.scene.curve.gain_trace(channel), gains)

    def _phase_graph(self, channel: Channel) -> _Graph:
        """The phases. The axis covers the original's everywhere, and the reduced models' on the band."""
        phases = []
        for sampled in self._sampled:
            reduced = sampled.reduced
            omega = sampled.response.omega
            phases.append(self.scene.reduced_phase(reduced.model, omega, channel, reduced.band))
        errors = [sampled.series.error for sampled in self._sampled]
        original = self.scene.phase(channel, fit=phases[errors.index(min(errors))])
        covered = np.concatenate([original.values, *(phase.on(self._band) for phase in phases)])
        return _Graph("phase (°)", phase_range(covered), original, phases)

    def _error_graph(self, channel: Channel) -> _Graph:
        """The errors. The axis reaches down to the best fit in the band, and up to the worst one anywhere."""
        errors = [
            error_trace(sampled.error, sampled.reduced.model, channel, relative=self._relative)
            for sampled in self._sampled
        ]
        if self._relative:
            label = "error |G − Ĝ| / |G| (dB)"
            limit: float = _HIGHEST_RELATIVE_ERROR
        else:
            label = "error |G − Ĝ| (dB)"
            _, top_of_gain = self.scene.gain_range(channel)
            limit = top_of_gain + _HEADROOM
        top = min(_top_of_axis(errors), limit)
        bottom = top - _LEAST_ERROR_SPAN
        for error in errors:
            on_band = error.on(self._band)
            if on_band.size:
                lowest, _ = gain_range(on_band)
                bottom = min(bottom, lowest)
        return _Graph(label, (bottom, top), None, errors)

    def _draw_graph(self, sheet: Sheet, axes: "Axes", graph: _Graph, *, most_ticks: int) -> None:
        unit = self._unit.size
        if self._is_shaded:
            for start, end in np.clip(self._band.intervals, self.scene.low, self.scene.high) / unit:
                axes.axvspan(start, end, linewidth=0, zorder=0, **_BAND_STYLE)
        if graph.original is not None:
            name, style = self._original_entry()
            axes.plot(graph.original.omega / unit, graph.original.values, label=name, **style)
        for place, (sampled, trace) in enumerate(zip(self._sampled, graph.traces, strict=True)):
            marked = self._marked_points(trace.omega, place)
            title = sampled.series.title
            axes.plot(trace.omega / unit, trace.values, label=title, markevery=marked, **sampled.style)
        ticks = axis_ticks(*graph.y_ends, degrees="°" in graph.y_label, most=most_ticks)
        sheet.set_axis(axes, "y", graph.y_ends, graph.y_label, tick_labels(ticks))

    def _marked_points(self, omega: np.ndarray, place: int) -> list[int]:
        """The indices of the points of a curve that get a marker.

        `place` is the curve's number. It shifts the markers, so that those of different curves do not
        overlap.
        """
        low, high = self.scene.low, self.scene.high
        offset = (place + 0.5) / len(self._sampled)
        shares = (np.arange(_MARKERS_ON_A_CURVE) + offset) / _MARKERS_ON_A_CURVE
        return np.searchsorted(omega[:-1], low * (high / low) ** shares).tolist()

    def _label_frequencies(self, sheet: Sheet, axes: "Axes", *, pixels: float) -> None:
        """Set the frequency axis, which all plots share, and show its labels under the plot `axes`."""
        unit = self._unit
        ends = self.scene.low / unit.size, self.scene.high / unit.size
        ticks = axis_ticks(*ends, log=True, pixels=pixels)
        sheet.set_axis(axes, "x", ends, f"frequency ({unit.name})", tick_labels(ticks), log=True)
        axes.tick_params(labelbottom=True)
        axes.xaxis.label.set_visible(True)


def _top_of_axis(gains: list[Trace]) -> float:
    """The upper end of an axis that shows all these gains, in dB."""
    ranges = [gain_range(gain.values) for gain in gains]
    return max(top for _, top in ranges)

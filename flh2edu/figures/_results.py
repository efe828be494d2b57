"""The figure of one or several reductions: one column of a printed page, or a grid of all channels."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from flh2edu.core import Band, SparseModel

from ._curves import (
    Channel,
    Reduced,
    ceiling,
    channel_name,
    channels_to_draw,
    frequency_unit,
    relative_gain,
)
from ._pens import LIGHT, Pen
from ._ranges import Range, gain_range, phase_range
from ._scene import Scene, Trace, around
from ._sheet import COLUMN_WIDTH, FONT_SIZE, Sheet, labelled, look
from ._ticks import axis_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ORIGINAL: dict[str, Any] = {"color": "0.62", "linewidth": 2.4}  # broad and pale, so a close fit shows on it
_DOTS: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 2.4, "markeredgewidth": 0}
_SHADE: dict[str, Any] = {"color": LIGHT["accent"], "alpha": 0.13}
_MARKERS = 5  # on each curve
_HEADROOM = 40  # dB above the original, beyond which a wild curve leaves the axis
_LEAST_ERROR_SPAN = 40  # dB
_HIGHEST_RELATIVE = 20  # dB: a model that is ten times off is simply wrong
_MOST_SIDE = 6  # plots in a row or a column of the grid
_CELL_WIDTH = 2.4  # inches


class _Graph(NamedTuple):
    """What one pair of axes shows."""

    label: str
    reach: Range
    original: Trace | None
    traces: dict[int, Trace]  # by the place of their series


class Series(NamedTuple):
    """A reduced model and how it is drawn. A series without a model is only in the legend."""

    title: str
    pen: Pen
    reduced: Reduced | None
    error: float = math.nan  # the best fit shows how to count the turns of a noisy phase
    unstable: bool = False


def plot_responses(
    series: Sequence[Series], *, relative: bool, channel: Any, hz: bool, phase: bool, zoom: bool
) -> "Figure":
    """The response, perhaps the phase, and the error; with the channel "all", each channel's Bode plot.

    With `relative`, the error is drawn as a fraction of the original's gain.
    """
    drawing = _Drawing(series, relative, hz, zoom)
    channels = channels_to_draw(channel, drawing.scene.shape, phase)
    sheet = drawing.one_channel(channels[0], phase) if len(channels) == 1 else drawing.grid(channels, phase)
    return sheet.finish(drawing.legend())


class _Drawing:
    """The curves of some results, and how they are drawn. Markers tell the methods apart without colour."""

    def __init__(self, series: Sequence[Series], relative: bool, hz: bool, zoom: bool) -> None:
        self._series = series
        results = {index: entry.reduced for index, entry in enumerate(series) if entry.reduced is not None}
        first = next(iter(results.values()))
        sparse = isinstance(first.original, SparseModel)
        self._results = results
        self._band = Band([pair for result in results.values() for pair in result.band.intervals])
        self.scene = scene = Scene(
            first.original, self._band, zoom, around(self._band, 2) if sparse else None
        )
        self._curves = {label: scene.sample(result.model) for label, result in results.items()}
        # Before anything is drawn, as this is how the scene learns a sparse model's own curve.
        self._errors = {
            label: scene.error(results[label], curve.omega) for label, curve in self._curves.items()
        }
        self._relative = relative
        self._unit = frequency_unit(hz, scene.model)
        self._styles = _styles({index: series[index].pen for index in results})
        self._orders = sorted({result.model.nstates for result in results.values()})
        self._heading = f"Order {', '.join(map(str, self._orders))}"
        self._shaded = self._band.intervals != ((0, ceiling(scene.model)),)
        if scene.measured:
            self._shaded = self._band != first.original.band
        self._original_name = "Data" if scene.measured else "Original, on the band" if sparse else "Original"
        self._original_style = _ORIGINAL | (_DOTS if scene.measured else {})

    def one_channel(self, channel: Channel, phase: bool) -> Sheet:
        """The Bode plot above the error."""
        graphs = [*self._bode(channel, phase), self._error(channel)]
        heading = ", ".join(filter(None, [self._heading, channel_name(channel, self.scene.shape)]))
        sheet = Sheet(COLUMN_WIDTH, [1.9, 1.3, 1.7] if phase else [1.9, 1.7], FONT_SIZE, heading)
        for axes, graph in zip(sheet.axes, graphs, strict=True):
            self._draw(sheet, axes, graph, most_ticks=7)
        self._label_frequencies(sheet, sheet.axes[-1], room=250)
        return sheet

    def grid(self, channels: list[Channel], phase: bool) -> Sheet:
        """A Bode plot for each channel: outputs in rows and inputs in columns, unless those are too many."""
        shape = self.scene.shape
        count = len(channels)
        columns = shape[1] if max(shape) <= _MOST_SIDE else math.ceil(math.sqrt(count))
        rows = math.ceil(count / columns)
        heights = [1.6, 1.0] if phase else [1.8]
        sheet = Sheet(max(_CELL_WIDTH * columns, COLUMN_WIDTH), heights * rows, FONT_SIZE, "", columns)
        sheet.figure.suptitle(self._heading, fontsize=FONT_SIZE)
        cells = sheet.grid.reshape(rows, len(heights), columns).swapaxes(1, 2).reshape(-1, len(heights))
        for place, (channel, cell) in enumerate(zip(channels, cells, strict=False)):
            cell[0].set_title(channel_name(channel, shape), fontsize=FONT_SIZE, pad=3)
            for axes, graph in zip(cell, self._bode(channel, phase), strict=True):
                self._draw(sheet, axes, graph, most_ticks=6)
                axes.yaxis.label.set_visible(place % columns == 0)
            if place + columns >= count:  # the lowest of its column
                self._label_frequencies(sheet, cell[-1], room=170)
        for axes in cells[count:].flat:
            axes.remove()
        return sheet

    def legend(self) -> list[tuple[str, dict[str, Any]]]:
        """The legend's entries, which include the series that have no model."""
        entries = [(self._original_name, self._original_style)]
        for label, series in enumerate(self._series):
            remarks = []
            if series.reduced is None:
                remarks.append("no model")
            elif len(self._orders) > 1:
                remarks.append(f"order {series.reduced.model.nstates}")
            if series.unstable:
                remarks.append("unstable")
            text = series.title + (f" ({', '.join(remarks)})" if remarks else "")
            entries.append((text, self._styles.get(label, look(None))))
        if self._shaded:
            entries.append(("Band", _SHADE | {"linewidth": 7, "solid_capstyle": "butt"}))
        return entries

    def _bode(self, channel: Channel, phase: bool) -> list[_Graph]:
        scene = self.scene
        gains = {label: (curve.omega, curve.gain(channel)) for label, curve in self._curves.items()}
        low, high = scene.gain_range(channel)
        peak = max(gain_range(values)[1] for _, values in gains.values())
        reach = low, min(max(high, peak), high + _HEADROOM)
        graphs = [_Graph("magnitude (dB)", reach, (scene.curve.omega, scene.curve.gain(channel)), gains)]
        if phase:
            phases = {
                label: scene.phase_beside(result.model, self._curves[label].omega, channel, result.band)
                for label, result in self._results.items()
            }
            best = min(self._results, key=lambda label: self._series[label].error)
            original = scene.phase(channel, phases[best])
            reach = phase_range(np.concatenate([original[1], *map(self._on_band, phases.values())]))
            graphs.append(_Graph("phase (°)", reach, original, phases))
        return graphs

    def _error(self, channel: Channel) -> _Graph:
        """The axis reaches down to the best fit in the band, and up to the worst error anywhere."""
        errors = {}
        for label, error in self._errors.items():
            model = self._results[label].model
            gain = relative_gain(error, model, channel) if self._relative else error.gain(channel)
            errors[label] = error.omega, gain
        highest = _HIGHEST_RELATIVE if self._relative else self.scene.gain_range(channel)[1] + _HEADROOM
        top = min(max(gain_range(values)[1] for _, values in errors.values()), highest)
        inside = map(self._on_band, errors.values())
        bottom = min([top - _LEAST_ERROR_SPAN, *(gain_range(values)[0] for values in inside if values.size)])
        name = "error |G − Ĝ| / |G| (dB)" if self._relative else "error |G − Ĝ| (dB)"
        return _Graph(name, (bottom, top), None, errors)

    def _on_band(self, trace: Trace) -> np.ndarray:
        omega, values = trace
        return values[self._band.contains(omega)]

    def _draw(self, sheet: Sheet, axes: "Axes", graph: _Graph, most_ticks: int) -> None:
        low, high = self.scene.low, self.scene.high
        unit = self._unit[1]
        if self._shaded:
            for start, end in np.clip(self._band.intervals, low, high) / unit:
                axes.axvspan(start, end, linewidth=0, zorder=0, **_SHADE)
        if graph.original:
            omega, values = graph.original
            axes.plot(omega / unit, values, label=self._original_name, **self._original_style)
        for index, (method, (omega, values)) in enumerate(graph.traces.items()):
            # Each curve has its markers at frequencies of its own.
            shares = (np.arange(_MARKERS) + (index + 0.5) / len(graph.traces)) / _MARKERS
            every = np.searchsorted(omega[:-1], low * (high / low) ** shares).tolist()
            axes.plot(
                omega / unit,
                values,
                label=self._series[method].title,
                markevery=every,
                **self._styles[method],
            )
        ticks = axis_ticks(*graph.reach, degrees="°" in graph.label, most=most_ticks)
        sheet.set_axis(axes, "y", graph.reach, graph.label, False, labelled(ticks))

    def _label_frequencies(self, sheet: Sheet, axes: "Axes", room: float) -> None:
        name, unit = self._unit
        ends = self.scene.low / unit, self.scene.high / unit
        ticks = axis_ticks(*ends, log=True, room=room)
        sheet.set_axis(axes, "x", ends, f"frequency ({name})", True, labelled(ticks))
        axes.tick_params(labelbottom=True)
        axes.xaxis.label.set_visible(True)


def _styles(chosen: Mapping[int, Pen]) -> dict[int, dict[str, Any]]:
    thin = {"linewidth": 1, "markersize": 3.8, "markerfacecolor": "white", "markeredgewidth": 0.8}
    return {
        label: look(pen) | thin | {"marker": marker}
        for (label, pen), marker in zip(chosen.items(), itertools.cycle("os^Dv*P<>Xph"))
    }

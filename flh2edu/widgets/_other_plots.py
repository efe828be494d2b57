"""The poles of the model and of the reduced models."""

import functools
import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import bqplot as bq
import numpy as np

from flh2edu.core import FIGURE_TITLES, hankel_singular_values
from flh2edu.figures import (
    COLORS,
    NOISE_PEN,
    Pen,
    Symbol,
    channel_name,
    decade_range,
    noise_label,
    order_ticks,
    pole_range,
    step_curve,
    step_duration,
)
from flh2edu.methods import least_noise_level, pen, title
from flh2edu.widgets._answers import REST, Request, Solved, is_slow
from flh2edu.widgets._frequency_plots import MethodMarks, restyle
from flh2edu.widgets._plot import Plot
from flh2edu.widgets._runner import Runner
from flh2edu.widgets._state import State
from flh2edu.widgets._view import View

_ALARM = "var(--flh2-alarm, #b3261e)"


class PolePlot(View):
    """The poles of the model (thin crosses) and of the reduced models (bold), and the unstable region.

    In continuous time the axes cover the poles up to about twice the band's upper edge, and are
    fitted anew only once the results are final.

    Parameters
    ----------
    state
        The State to show.
    height
        Of the figure, in pixels.

    Attributes
    ----------
    plot : Plot
        Takes marks of your own.
    """

    def __init__(self, state: State, height: int = 250) -> None:
        super().__init__(state, "flh2-pole-plot")
        self.plot = Plot("", "", heading="Poles", height=height)
        self._unstable = self.plot.add(
            bq.Lines(
                scales=self.plot.scales,
                fill="inside",
                fill_colors=[_ALARM],
                fill_opacities=[0.08],
                stroke_width=0,
            )
        )
        self._model = self.plot.points(
            pen("model"), marker="x", fill=False, default_size=200, labels=["Full model"]
        )
        self._marks = MethodMarks(
            state, self.plot, lambda style: self.plot.points(style, marker="x"), self._data
        )
        margin = self.plot.figure.fig_margin
        self._square = 1 + (margin["left"] + margin["right"] - margin["top"] - margin["bottom"]) / height
        self._view: Any = None
        self._box: tuple[float, ...] = ()
        self.fill([self.plot])
        self.follow(self._show, "answers")

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        poles = answer.reduction.model.poles() / self.state.pole_unit[1]
        return poles.real, poles.imag

    def _show(self) -> None:
        state = self.state
        if (state.frame, state.hz) != self._view or not state.busy:
            self._fit()
        self._marks.show()
        model = Symbol(pen("model").color, "x", filled=False)
        self._marks.describe(
            {"Full model": model} if state.frame.dense else {"the original's poles are not known": None}, []
        )

    def _fit(self) -> None:
        state = self.state
        chosen = None if state.hidden else state.latest(state.method)
        own = state.model.poles() if state.frame.dense else np.zeros(0)
        poles = np.append(own, chosen.model.poles() if chosen and chosen.model else [])
        discrete = state.model.dt is not None
        near = np.sort(abs(own))[: state.order].max(initial=0)
        shown = poles if discrete else poles[abs(poles) <= 2 * max(state.band.high, near)]
        unit = state.pole_unit[1]
        own, poles = own / unit, poles / unit
        box = pole_range(shown / unit, discrete)
        beyond = np.count_nonzero((poles.real < box[0]) | (poles.real > box[1]) | (abs(poles.imag) > box[2]))
        self.plot._qualify(f" ({beyond} beyond the axes)" if beyond else "")
        view = state.frame, state.hz
        if (view, box) != (self._view, self._box):
            self._view, self._box = view, box
            self._set_axes(*box)
            self.plot.draw(self._model, own.real, own.imag)
            self._marks.forget()

    def _set_axes(self, left: float, right: float, top: float) -> None:
        discrete = self.state.model.dt is not None
        name = self.state.pole_unit[0]
        rate = name if self.state.hz else "1/s"
        self.plot.set_x(left, right, "real part of z" if discrete else f"real part ({rate})")
        self.plot.set_y(-top, top, "imaginary part of z" if discrete else f"imaginary part ({name})")
        self.plot.figure.max_aspect_ratio = self._square if discrete else 100  # a circle should be round
        if discrete:  # a ring from the unit circle outwards
            circle = np.exp(2j * math.pi * np.linspace(0, 1, 120))
            outline = np.concatenate([circle, 2 * top * circle[::-1]])
        else:
            outline = np.array([0, right, right, 0]) + 1j * top * np.array([-1, -1, 1, 1])
        self.plot.draw(self._unstable, outline.real, outline.imag)


# TODO-MERGED The step responses of the model and of the reduced models.


class StepPlot(View):
    """The response to a unit step, in the State's channel or else from the first input to the first output.

    Parameters
    ----------
    state
        The State to show.
    height
        Of the figure, in pixels.

    Attributes
    ----------
    plot : Plot
        Takes marks of your own.
    runner : Runner
        Computes the model's own response.
    """

    def __init__(self, state: State, height: int = 250) -> None:
        super().__init__(state, "flh2-step-plot")
        self.plot = Plot("time (s)", "output", x=(0, 1), y=(0, 1), heading="Step response", height=height)
        self.runner = Runner(self.fail)
        self._model = self.plot.line(pen("model"), width=1.6, labels=["Full model"])
        self._marks = MethodMarks(state, self.plot, self.plot.line, self._data)
        self.plot._waits.append(self.runner.wait)
        self._view: Any = None
        self._end, self._channel = 1.0, (0, 0)
        self.fill([self.plot])
        self.follow(self._show, "answers")

    def _data(self, answer: Solved) -> tuple[np.ndarray, np.ndarray]:
        return step_curve(answer.reduction.model, self._end, self._channel)

    def _show(self) -> None:
        state = self.state
        # Only a dense original has a step response. For another, the chosen result sets the axes.
        chosen = None if state.hidden else state.results.get(state.method)
        model = state.model if state.frame.dense else chosen and chosen.model
        if not state.frame.dense:
            self.plot.draw(self._model)
        if model is None:
            self._view = None
        elif (model, state.channel) != self._view:
            self._view = model, state.channel
            end, channel = self._end, self._channel = (
                step_duration(model, state.frame.low),
                state.channel or (0, 0),
            )
            route = channel_name(channel, state.frame.shape)
            self.plot._qualify(route and f", {route}")
            self.plot.set_x(0, end)
            self.plot.draw(self._model)
            self._marks.forget()
            self.runner.submit(lambda: step_curve(model, end, channel), self._show_model)
        self._marks.show()
        unknown = {"the original's is not known": None}
        self._marks.describe({"Full model": pen("model")} if state.frame.dense else unknown, [])

    def _show_model(self, curve: tuple[np.ndarray, np.ndarray]) -> None:
        finite = curve[1][np.isfinite(curve[1])]
        low, high = finite.min(initial=0), finite.max(initial=0)
        margin = 0.25 * (high - low) or 1
        self.plot.set_y(low - margin, high + margin)
        self.plot.draw(self._model, *(curve if self.state.frame.dense else ()))
        self._marks.forget()
        self._marks.show()


# TODO-MERGED Two aids to choosing the order: the Hankel singular values, and the error at each order.


class _OrderAxis(View):
    """A logarithmic plot against the order, with the present order marked."""

    def __init__(self, state: State, css_class: str, plot: Plot) -> None:
        super().__init__(state, css_class)
        self.plot = plot
        self.runner = Runner(self.fail)
        self._order = plot.line(Pen(COLORS["grey"], "dashed"), width=1)
        plot._waits += [state.wait, self.runner.wait]
        self.fill([plot])

    def _span(self, least: int) -> int:
        """How many orders to show: a multiple of `least`, so that the axis seldom moves."""
        return min(least * (self.state.order // least + 1), getattr(self.state.model, "nstates", 10**9))

    def _set_axes(self, count: int, values: np.ndarray) -> None:
        self.plot.set_x(0.5, count + 0.5, ticks=order_ticks(0.5, count + 0.5))
        self.plot.set_y(*decade_range(values))

    def _mark_order(self, place: float) -> None:
        scale = self.plot.scales["y"]
        self.plot.draw(self._order, [place, place], [scale.min, scale.max])


class HankelPlot(_OrderAxis):
    """The first Hankel singular values, on the band and on the whole axis. A line marks the cut at the order.

    Parameters
    ----------
    state
        The State to show.
    height
        Of the figure, in pixels.

    Attributes
    ----------
    plot : Plot
        Takes marks of your own.
    runner : Runner
        Computes the values.
    """

    def __init__(self, state: State, height: int = 250) -> None:
        plot = Plot("state", "Hankel singular value", y_log=True, heading="Hankel values", height=height)
        super().__init__(state, "flh2-hankel-plot", plot)
        self._lines = [
            plot.line(pen(method), label, marker="circle", marker_size=36, width=1.5)
            for method, label in (("balanced", "whole axis"), ("gawronski", "in the band"))
        ]
        self._view: Any = None
        self.follow(self._show)

    def _show(self) -> None:
        model, band, count = view = self.state.model, self.state.band, self._span(20)
        self._mark_order(self.state.order + 0.5)
        if not self.state.frame.dense:
            self._view = None
            self.runner.cancel()
            self.plot._qualify(" (they need full matrices A, B, C)")
            for line in (*self._lines, self._order):
                self.plot.draw(line)
        elif view != self._view:
            delay, self._view = REST if self._view else 0, view
            self._lines[1].opacities = [0.2]
            self.runner.submit(
                lambda: np.array([hankel_singular_values(model, part)[:count] for part in (None, band)]),
                self._draw,
                delay=delay,
            )

    def _draw(self, values: np.ndarray) -> None:
        count, infinite = values.shape[1], np.count_nonzero(np.isinf(values[0]))
        self.plot._qualify(f" ({infinite} infinite, not shown)" if infinite else "")
        self._set_axes(count, values)
        self._mark_order(self.state.order + 0.5)
        for line, row in zip(self._lines, values, strict=True):
            line.opacities = [1.0]
            self.plot.draw(line, np.arange(infinite, count) + 1, row[infinite:])


class _Point(NamedTuple):
    """What the plot keeps of the result at one order."""

    figure: float
    noise_level: float | None


class OrderPlot(_OrderAxis):
    """The criterion's figure for each method at about twelve orders, up to and beyond the present one.

    For data, a line marks the noise level. An order at which a method fails or is unstable leaves a gap.
    It starts once the State's results are final. Of the slow methods it takes only the chosen one.

    Parameters
    ----------
    state
        The State to show.
    height
        Of the figure, in pixels.

    Attributes
    ----------
    plot : Plot
        Takes marks of your own.
    runner : Runner
        Computes the errors.
    """

    def __init__(self, state: State, height: int = 250) -> None:
        plot = Plot("order", "", y_log=True, heading="Error against order", height=height)
        super().__init__(state, "flh2-order-plot", plot)
        self._marks: list[tuple[bq.Lines, bq.Scatter]] = []
        self._errors: dict[str, tuple[Request, dict[int, _Point]]] = {}
        self.follow(self._show, "busy")

    @functools.cached_property
    def _noise(self) -> bq.Lines:
        return self.plot.line(NOISE_PEN, labels=["Noise level"])

    def _orders(self) -> list[int]:
        count = self._span(12)
        return sorted(
            {*range(count, 0, -math.ceil(count / 12)), self.state.order}
            - {getattr(self.state.model, "nstates", 0)}
        )

    def _show(self) -> None:
        state, before = self.state, self._errors
        self._errors = {}
        for label, request in state.requests.items():
            request = replace(request, order=0)
            known = label in before and before[label][0].equals(request)
            self._errors[label] = before[label] if known else (request, {})
        self.runner.cancel()
        self._draw()
        if not state.busy and not state.hidden:
            self._continue()

    def _continue(self) -> None:
        """Compute the next missing errors: one order of a slow method, or all orders of a fast one."""
        state = self.state
        for label in sorted(self._errors, key=lambda label: is_slow(state.recipe(label))):
            request, errors = self._errors[label]
            slow = is_slow(request.recipe)
            missing = [order for order in self._orders() if order not in errors]
            if missing and (label == state.method or not slow):
                work = functools.partial(_errors_at, request, missing[:1] if slow else missing)
                return self.runner.submit(
                    work, functools.partial(self._add, errors), delay=0 if errors else REST / 5
                )

    def _add(self, errors: dict[int, _Point], more: dict[int, _Point]) -> None:
        errors.update(more)
        self._draw()
        self._continue()

    def _draw(self) -> None:
        state, count = self.state, self._span(12)
        while len(self._marks) < len(self._errors):
            self._marks.append((self.plot.line(pen("model")), self.plot.points(pen("model"))))
        found = {
            label: {} if state.hidden else {order: point.figure for order, point in errors.items()}
            for label, (_, errors) in self._errors.items()
        }
        values = [error for errors in found.values() for order, error in errors.items() if order <= count]
        noise = self._noise_level()
        if values:
            self._set_axes(count, np.array([*values, noise or math.nan]))
        self.plot.y_axis.label = FIGURE_TITLES[state.figure_name]
        self.plot.draw(self._noise, *(([0.5, count + 0.5], [noise, noise]) if noise else ()))
        self._mark_order(state.order)
        pens = state.pens()
        for (line, points), label in itertools.zip_longest(self._marks, found):
            orders, errors = np.reshape(sorted(found.get(label, {}).items()), (-1, 2)).T
            finite = np.isfinite(errors)
            with line.hold_sync(), points.hold_sync():
                self.plot.draw(line, orders, np.where(finite, errors, np.nan))
                self.plot.draw(points, orders[finite], errors[finite])
                for mark in (line, points) if label in pens else ():
                    restyle(mark, label, pens[label], label == state.method)
        chosen = {title(label): style for label, style in pens.items() if label == state.method}
        if noise:
            chosen[noise_label(noise)] = NOISE_PEN
        self.plot._list(chosen | {"gap: unstable, or no model": None})

    def _noise_level(self) -> float | None:
        """The least that any result shows, at the present order or at another."""
        if self.state.hidden:
            return None
        levels = [point.noise_level for _, errors in self._errors.values() for point in errors.values()]
        levels.append(least_noise_level(self.state.results.values()))
        return min((level for level in levels if level is not None), default=None)


def _errors_at(request: Request, orders: list[int]) -> dict[int, _Point]:
    points = {}
    for order in orders:
        result = replace(request, order=order).reduce()
        points[order] = _Point(result.figure, least_noise_level([result]))
    return points

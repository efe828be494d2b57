"""Lesson 1: which states matter?

A rod is heated at one end, and a thermometer reads one of its cells. The steps delete a mode, keep some
balanced states, compare three ways to remove states, and show the error bound of balanced truncation.
Each step takes the model of the rod.
"""

import math
from functools import partial
from typing import Any

import bqplot as bq
import ipywidgets as ipw
import numpy as np
import scipy.linalg

from flh2edu import examples
from flh2edu.core import Band, Flh2Error, StateSpace, frequency_grid, hankel_singular_values, hinf_norm
from flh2edu.course import Challenge, Step, Text, checked_model, custom_method, same, slider, tint, tolerant
from flh2edu.figures import step_curve, step_duration
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import COLORS, BodePlot, Pen, Plot, State, StepPlot, number, pen

__all__ = ["BalancedStates", "DeleteAMode", "ErrorBound", "SmallestModel", "ThreeWays"]

text = partial(Text, "1-which-states-matter")

ROD = examples.rod(position=0.68)
SPAN = (1e-3, 100.0)  # rad/s: the ends of the frequency axis
HEIGHT = 250  # pixels: the same as the plots of flh2edu.widgets, which stand beside the lesson's own
HIGHEST_ORDER = 8  # that a slider offers; the challenge needs only four states
# A log axis of Hankel singular values stops at this fraction of the largest, as some may be 0.
LOG_RANGE = 1e-9


def is_lesson(rod: object) -> bool:
    """Whether this is the rod that the lesson's text is about."""
    return same(rod, ROD, states=True)


def orders(model: StateSpace) -> range:
    """The orders that a slider offers."""
    return range(1, min(model.nstates, HIGHEST_ORDER + 1))


def slowest_modes(G: StateSpace, order: int, band: Band | None = None) -> StateSpace:
    """Modal truncation that keeps the slowest modes. The method "modal" keeps those of the largest norm."""
    if order == G.nstates:
        return G
    # The limit lies just below the first deleted pole, so that rounding cannot split a complex pair.
    limit = (1 - 1e-9) * np.sort(abs(G.poles()))[order]
    # A = Z T Zᵀ, with the r slow poles in T₁₁
    T, Z, r = scipy.linalg.schur(G.A, sort=lambda real, imag: math.hypot(real, imag) < limit)
    # T₁₁ X − X T₂₂ + T₁₂ = 0 decouples the slow states from the others.
    X = scipy.linalg.solve_sylvester(T[:r, :r], -T[r:, r:], -T[:r, r:]) if r else T[:0]
    return StateSpace(T[:r, :r], (Z[:, :r].T - X @ Z[:, r:].T) @ G.B, G.C @ Z[:, :r], G.D)


METHODS = {
    "Modal": custom_method(slowest_modes, like="modal"),
    "Balanced": "balanced",
    "DC matching": "matched-dc",
}
PENS = {"Modal": pen("modal"), "Balanced": pen("balanced"), "DC matching": pen("matched-dc")}


def peak_error(result: Reduction) -> float:
    """The largest gain of G − Ĝ."""
    return hinf_norm(result.original - result.model)


# Plots that several steps share


def heating_plot(state: State, unit: str) -> StepPlot:
    """A `StepPlot` whose y axis is labelled as the thermometer's reading, if the unit is known."""
    view = StepPlot(state)
    view.plot.y_axis.label = f"reading ({unit.strip()})" if unit else "output"
    return view


class ErrorGainPlot(Plot):
    """The gain of G − Ĝ as a plain number, not in dB, so that it compares with Hankel singular values."""

    def __init__(self, state: State) -> None:
        self._ends = state.scene.low, state.scene.high
        # The axis has seven decades, up to the power of ten at or above G's peak. Subtracting 1e-6 keeps a
        # peak of 1.0000001 from giving 10.
        top = 10.0 ** math.ceil(math.log10(hinf_norm(state.model)) - 1e-6)
        super().__init__(
            "frequency (rad/s)",
            "gain of the error",
            x=self._ends,
            y=(1e-7 * top, top),
            x_log=True,
            y_log=True,
            heading="Error",
            height=HEIGHT,
        )

    def show(self, mark: bq.Lines, result: Reduction) -> None:
        """Draw a result's error with a mark of this plot."""
        omega = frequency_grid([result.original, result.model], *self._ends, points=160)
        self.draw(mark, omega, abs(result.error_response(omega)[:, 0, 0]))


# Step 1: a large mode that does not matter


class DeleteAMode(Step):
    """Delete one mode of the rod, and move the thermometer."""

    MODES = 4  # the number of modes that are drawn: one for each answer

    @tolerant
    def __init__(self, rod: StateSpace) -> None:
        super().__init__(text("Delete a mode"), "flh2-delete-a-mode", unchanged=is_lesson(rod))
        rod = checked_model(rod)
        if not np.allclose(rod.A, rod.A.T) or np.count_nonzero(rod.C) != 1 or rod.D.any():
            raise Flh2Error(text("Delete a mode").plain("No rod"))

        # After a step the temperatures are Σₖ patternₖ · (1 − exp(−rateₖ t)), with the slowest mode first.
        rates, shapes = np.linalg.eigh(-rod.A)
        self._patterns = rod.C.sum() * shapes * (shapes.T @ rod.B[:, 0]) / rates
        self._times = np.linspace(0, 5 / rates[0], 201)  # five time constants of the slowest mode
        self._growth = 1 - np.exp(-np.outer(rates, self._times))

        modes = range(min(rod.nstates, self.MODES))
        options = [(str(k + 1), k) for k in modes]
        self.mode = ipw.RadioButtons(description="delete mode", options=options, value=min(1, modes[-1]))
        self.cell = self._thermometer_slider(rod)
        self.follow_answers([{self.mode: k} for k in modes])

        self._drawing = ipw.HTML(_dom_classes=["flh2-drawing"])
        self.lay_out([self.mode, self.cell], [self._drawing, self._response_plot()], beside=380)

    def _thermometer_slider(self, rod: StateSpace) -> ipw.SelectionSlider:
        cells = range(rod.nstates)
        if self.unchanged:  # the lesson's rod is 10 cm long
            places = [(f"{10 * (cell + 1) / len(cells):.1f} cm", cell) for cell in cells]
        else:
            places = [(f"cell {cell + 1}", cell) for cell in cells]
        return ipw.SelectionSlider(description="thermometer", options=places, value=abs(rod.C).argmax())

    def _response_plot(self) -> Plot:
        """The plot of the step response. Its y axis fits every choice of cell and of deleted mode."""
        whole = self._patterns.sum(axis=1, keepdims=True)
        finals = np.hstack([whole, whole - self._patterns[:, : self.MODES]])
        low, high = finals.min(initial=0), finals.max(initial=0)
        margin = 0.1 * (high - low)
        y = low - margin, high + margin
        self._plot = Plot("time (s)", "reading (K)", x=(0, self._times[-1]), y=y, heading="Step response")
        self._full = self._plot.line(pen("model"), "Full model")
        self._reduced = self._plot.line(pen("modal")._replace(dash="dashed"), "One mode deleted", width=3)
        return self._plot

    def update(self) -> None:
        cell = self.cell.value
        deleted = self.mode.value if self.revealed else None
        self._drawing.value = mode_drawing(self._patterns[:, : self.MODES], cell, deleted)
        seen = self._patterns[cell]  # each mode's part of the final reading
        self._plot.draw(self._full, self._times, seen @ self._growth)
        if deleted is None:
            return
        self._plot.draw(self._reduced, self._times, self._full.y - seen[deleted] * self._growth[deleted])
        size = abs(self._patterns[:, deleted]).max()
        lost = abs(seen[deleted])
        share = lost / size if size else 0
        self.report({"largest error of the reading": f"{number(lost, 2)} K"})
        self.show_equation(size=number(size, 3), share=number(share, 2), seen=number(lost, 2))


# The drawing's measures, in the units of its 480 × 280 view box
ROD_LEFT = 72
ROD_LENGTH = 290
FIRST_ROW = 70
ROW_HEIGHT = 58
TALLEST_BAR = 34


def mode_drawing(patterns: np.ndarray, cell: int, deleted: int | None) -> str:
    """SVG of a rod for each column of `patterns`, with the thermometer in a cell and one mode crossed out."""
    x = ROD_LEFT + ROD_LENGTH * (cell + 0.5) / len(patterns)
    largest = abs(patterns).max()
    rows = "".join(_mode_row(k, pattern, largest, cell, deleted) for k, pattern in enumerate(patterns.T))
    return (
        '<svg viewBox="0 0 480 280" role="img" font-size="14" style="fill:var(--flh2-ink)" '
        'aria-label="The temperature patterns of the slowest modes, with the thermometer marked">'
        '<text x="408" y="14" text-anchor="end">size</text>'
        '<text x="478" y="14" text-anchor="end">seen</text>'
        f'{rows}<path d="M{x:.1f} 22V276" style="stroke:var(--flh2-ink)" stroke-width="1.5"/>'
        f'<text x="{np.clip(x, 100, 320):.0f}" y="14" text-anchor="middle">thermometer</text></svg>'
    )


def _mode_row(k: int, pattern: np.ndarray, largest: float, cell: int, deleted: int | None) -> str:
    """SVG of mode k: a bar for each cell's temperature, the mode's size, and what the thermometer sees."""
    size = abs(pattern).max()
    width = ROD_LENGTH / len(pattern)
    places = ROD_LEFT + width * (np.arange(len(pattern)) + 0.5)
    # Sizes are drawn by their square roots, or the smaller patterns could not be read. SVG's y points down.
    scale = np.sqrt(size * largest) if size * largest else 1
    heights = -TALLEST_BAR * pattern / scale
    bars = "".join(
        f'<path d="M{x:.1f} 0v{height:.1f}" style="stroke:{COLORS["red" if height < 0 else "blue"]}"/>'
        for x, height in zip(places, heights, strict=True)
    )
    seen = "?" if deleted is None else f"{abs(pattern[cell]):.2f} K"
    crossed_out = ' text-decoration="line-through"' if k == deleted else ""
    opacity = 0.25 if k == deleted else 0.9
    return (
        f'<g transform="translate(0 {FIRST_ROW + ROW_HEIGHT * k})">'
        f'<text y="5" font-weight="600"{crossed_out}>Mode {k + 1}</text>'
        f'<g stroke-width="{0.8 * width:.1f}" opacity="{opacity}">{bars}</g>'
        f'<path d="M{ROD_LEFT} 0h{ROD_LENGTH}" style="stroke:var(--flh2-soft)"/>'
        f'<text x="414" y="5" text-anchor="end">{size:.2f} K</text>'
        f'<text x="478" y="5" text-anchor="end" font-weight="600">{seen}</text></g>'
    )


# Step 2: Hankel singular values, as bars to click


class BalancedStates(Step):
    """Keep any of the first balanced states, and see the step response beside the gain."""

    STATES = 6  # the number of states that get a bar
    KEPT_BY_ANSWER = (1, 2, STATES, STATES)  # the last two answers name more states than there are bars

    @tolerant
    def __init__(self, rod: StateSpace) -> None:
        super().__init__(text("Balanced states"), "flh2-balanced-states", unchanged=is_lesson(rod))
        rod = checked_model(rod)
        sigma = hankel_singular_values(rod)[: self.STATES]
        span = (SPAN[0], 10) if self.unchanged else None
        state = self.hold(rod, order=len(sigma), band=None, methods=[], span=span)
        self._unit = " K" if self.unchanged else ""

        self.kept = [ipw.Checkbox(k < 2, description=str(k + 1), indent=False) for k in range(len(sigma))]
        self.follow_answers([self._keep_first(count) for count in self.KEPT_BY_ANSWER])

        views = [
            self._bar_plot(sigma),
            lambda: heating_plot(state, self._unit),
            lambda: BodePlot(state, draggable=False, switches=False),
        ]
        self.lay_out([ipw.Label("keep the states"), *self.kept], views, beside=300)

    def _keep_first(self, count: int) -> dict[ipw.Checkbox, bool]:
        return {box: k < count for k, box in enumerate(self.kept)}

    def _bar_plot(self, sigma: np.ndarray) -> Plot:
        states = range(1, len(sigma) + 1)
        bottom = max(sigma[-1] / 5, LOG_RANGE * sigma[0])
        y = bottom, 2 * sigma[0]
        plot = Plot("balanced state", "σ", y=y, y_log=True, heading="Hankel singular values", height=HEIGHT)
        plot.set_x(0.4, len(sigma) + 0.6, ticks=states)
        plot.add_class("flh2-clickable")
        self._bars = plot.add(bq.Bars(base=bottom, padding=0.2, scales=plot.scales))
        self._bars.on_element_click(self._toggle_state)
        plot.draw(self._bars, states, np.maximum(sigma, bottom))
        return plot

    def _toggle_state(self, _: bq.Bars, click: dict[str, Any]) -> None:
        if self.revealed:
            box = self.kept[click["data"]["index"]]
            box.value = not box.value

    def update(self) -> None:
        self._bars.colors = [COLORS["sky" if box.value and self.revealed else "grey"] for box in self.kept]
        if self.revealed:
            kept = [k for k, box in enumerate(self.kept) if box.value]
            self.state.methods = {"Kept": custom_method(partial(balanced_states, kept=kept), like="balanced")}

    def show_results(self, results: dict[str, Reduction]) -> None:
        G = self.state.model
        result = results["Kept"]
        end = 3 * step_duration(G, self.state.scene.low)  # the error settles later than the plot ends
        _, error = step_curve(G - result.model, end, channel=(0, 0))
        figures = {
            "states kept": f"{result.order} of {G.nstates}",
            "largest error of the reading": number(abs(error).max(), 2) + self._unit,
        }
        self.report(figures, "" if result.order else self.say("No states"))


def balanced_states(model: StateSpace, order: int, band: Band, *, kept: list[int]) -> StateSpace:
    """Reduce to `order` balanced states, and keep only those whose indices (from 0) are in `kept`."""
    G = reduce(model, order, method="balanced").model
    kept = [k for k in kept if k < G.nstates]  # `reduce` may return fewer states, if some have no effect
    return StateSpace(G.A[np.ix_(kept, kept)], G.B[kept], G.C[:, kept], G.D)


# Step 3: three ways to remove a state


class ThreeWays(Step):
    """Modal truncation, balanced truncation and DC matching at the same order."""

    @tolerant
    def __init__(self, rod: StateSpace) -> None:
        super().__init__(text("Three ways"), "flh2-three-ways", unchanged=is_lesson(rod))
        span = SPAN if self.unchanged else None
        state = self.hold(checked_model(rod, min_states=2), order=1, band=None, methods=METHODS, span=span)
        self._unit = " K" if self.unchanged else ""

        self.order = slider("order", orders(state.model), 1)
        if self.unchanged:
            self.watch(self.prediction, self._highlight_method, "shown")

        self._heating = heating_plot(state, self._unit)
        self.lay_out([self.order], [self._heating, self._error_plot], beside=380)

    def _error_plot(self) -> ErrorGainPlot:
        self._errors = ErrorGainPlot(self.state)
        self._curves = {label: self._errors.line(style, label, width=2.5) for label, style in PENS.items()}
        return self._errors

    def _highlight_method(self) -> None:
        """Draw boldly the method that the reply is about. The answers are in the order of `METHODS`."""
        answer = self.prediction.shown or 0
        self.state.method = list(METHODS)[min(answer, len(METHODS) - 1)]

    def update(self) -> None:
        self.state.order = self.order.value

    def show_results(self, results: dict[str, Reduction]) -> None:
        self._heating.plot.legend.show({"Full model": pen("model"), **PENS})
        figures = {}
        for label, result in results.items():
            self._errors.show(self._curves[label], result)
            final_value = result.model(0).real.item()
            figures[f"{PENS[label].swatch()}{label} ends at"] = number(final_value, 4) + self._unit
        self.report(figures)


# Step 4: the lower and upper bounds on the error, from the Hankel singular values


class ErrorBound(Step):
    """The peak error against the order, between its lower and its upper bound."""

    BOUND = Pen(COLORS["orange"])

    @tolerant
    def __init__(self, rod: StateSpace) -> None:
        super().__init__(text("Error bound"), "flh2-error-bound", unchanged=is_lesson(rod))
        span = SPAN if self.unchanged else None
        state = self.hold(
            checked_model(rod, min_states=2), order=1, band=None, methods=["balanced"], span=span
        )

        # σᵣ₊₁ ≤ peak error ≤ 2 (σᵣ₊₁ + … + σₙ)
        sigma = np.append(hankel_singular_values(state.model), 0)
        self._orders = orders(state.model)
        self._lower = sigma[self._orders]
        self._upper = np.array([2 * sigma[r:].sum() for r in self._orders])

        self.order = slider("order", self._orders, 2)
        self._peaks = self._peak_plot(sigma)
        self.lay_out([self.order], [self._peaks, self._reveal_errors], beside=380)

    def _peak_plot(self, sigma: np.ndarray) -> Plot:
        """The plot against the order. Before the prediction it has only the lower bound."""
        bottom = max(self._lower[-1] / 3, LOG_RANGE * sigma[0])
        y = bottom, 2 * sigma.sum()
        plot = Plot("order r", "peak error", y=y, y_log=True, heading="Every order", height=HEIGHT)
        plot.set_x(0.5, self._orders[-1] + 0.5, ticks=self._orders)
        lower = plot.line(self.BOUND, "Largest deleted σ", marker="circle", marker_size=20)
        plot.draw(lower, self._orders, np.maximum(self._lower, bottom))
        return plot

    def _reveal_errors(self) -> ErrorGainPlot:
        """In the first plot, shade between the bounds and draw the errors. Then make the second plot."""
        plot = self._peaks
        shading = tint(self.BOUND.color, 0.25)
        self._corridor = plot.line(self.BOUND, width=1, **shading)
        plot.draw(self._corridor, [*self._orders, *self._orders[::-1]], [*self._lower, *self._upper[::-1]])
        self._dots = {
            "Balanced": plot.points(PENS["Balanced"], "Balanced"),
            "Modal": plot.points(PENS["Modal"], "Modal", marker="square", default_size=45),
        }
        self._ring = plot.points(pen("model"), fill=False, default_size=260)
        for label, dots in self._dots.items():
            self.compute(partial(self._peak_errors, label), partial(plot.draw, dots, self._orders), key=label)

        self._errors = ErrorGainPlot(self.state)
        self._bounds = self._errors.line(self.BOUND, "Bound", width=1, **shading)
        self._curve = self._errors.line(PENS["Balanced"], "Balanced", width=2.5)
        return self._errors

    def _peak_errors(self, label: str) -> list[float]:
        return [peak_error(reduce(self.state.model, r, method=METHODS[label])) for r in self._orders]

    def update(self) -> None:
        self.state.order = self.order.value

    def show_results(self, results: dict[str, Reduction]) -> None:
        result = results["balanced"]
        peak = peak_error(result)
        lower = self._lower[self.order.index]
        upper = self._upper[self.order.index]
        left, right = self.state.scene.low, self.state.scene.high
        self._peaks.draw(self._ring, [self.order.value], [peak])
        self._errors.draw(self._bounds, [left, right, right, left], [lower, lower, upper, upper])
        self._errors.show(self._curve, result)
        self.report(
            {
                "largest deleted σ": number(lower, 2),
                "peak error, balanced": number(peak, 2),
                "twice the sum of the deleted σ": number(upper, 2),
            }
        )


# The challenge: the smallest model that meets a specification


class SmallestModel(Challenge):
    """Choose the method and the order for an exact final value and a small peak error."""

    ALLOWED = 5e-4  # the task's peak error: below the rod's σ₄, so no model of three states can meet it
    ROUNDING = 1e-10  # a final value is exact if its error is below this fraction of the y axis's top

    @tolerant
    def __init__(self, rod: StateSpace) -> None:
        super().__init__(text("Smallest model"), "flh2-smallest-model", unchanged=is_lesson(rod))
        span = SPAN if self.unchanged else None
        state = self.hold(checked_model(rod, min_states=2), order=1, band=None, methods=[], span=span)

        self.method = ipw.RadioButtons(options=list(METHODS))
        self.order = slider("order", orders(state.model), 1)

        self._plot = ErrorGainPlot(state)
        self._curve = self._plot.line(Pen(COLORS["indigo"]), "Your model", width=2.5)
        if self.unchanged:
            allowed = self._plot.line(Pen(COLORS["orange"], "dashed"), "Allowed")
            self._plot.draw(allowed, SPAN, [self.ALLOWED, self.ALLOWED])
        self.lay_out([self.method, self.order], [self._plot])

    def update(self) -> None:
        self.state.update(order=self.order.value, methods={"Your model": METHODS[self.method.value]})

    def show_results(self, results: dict[str, Reduction]) -> None:
        result = results["Your model"]
        peak = peak_error(result)
        offset = abs(result.error_response([0]).item())
        is_exact = offset < self.ROUNDING * self._plot.scales["y"].max
        self._plot.show(self._curve, result)
        self.report(
            {
                "error of the final value": "0" if is_exact else number(offset, 2),
                "peak error": number(peak, 2),
            }
        )

        G = self.state.model
        order = self.state.order
        if not is_exact:
            self.judge(passed=False, reply=self.say("Not exact"))
        elif peak >= self.ALLOWED:
            self.judge(passed=False, reply=self.say("Too coarse"))
        elif order > 1 and peak_error(reduce(G, order - 1, method="matched-dc")) < self.ALLOWED:
            self.judge(passed=False, reply=self.say("Too large"))
        else:
            last_kept = hankel_singular_values(G)[order - 1]
            self.judge(passed=True, reply=self.say("Solved", sigma=number(last_kept, 2)))

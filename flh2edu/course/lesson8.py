"""Lesson 8, Fitting measurements: a model from noisy points, and how many states they can support.

The points are a simulated test of a glider's wing, so a fit can be compared with the *truth*, the model that
they came from. The steps' sentences are in ``text/8-fitting-measurements.md``.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from flh2edu.core import (
    Band,
    Flh2Error,
    FrequencyData,
    StateSpace,
    as_band,
    frequency_grid,
    h2_norm,
    real_vector,
    whole_number,
)
from flh2edu.course import BandControl, Challenge, Step, Text, checked_model, percent, same, slider, tolerant
from flh2edu.figures import rounded
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import COLORS, BodePlot, OrderPicker, Pen, Plot, PolePlot, State, decibels, pen

__all__ = ["FirstFit", "MeasureAgain", "MoreStates", "PlanATest", "measure", "typical_noise", "wing"]

text = functools.partial(Text, "8-fitting-measurements")


# The wing, and its measurement

# The notebook's two measurements
SWEEP = (5.0, 80.0)  # rad/s
POINTS = 80
NOISE = 0.18  # mm/N: a tenth of the wing's typical gain
FIRST_SEED, SECOND_SEED = 4, 5

# The options of `reduce` for plain least squares, without the safeguards that would hide overfitting
LEAST_SQUARES: dict[str, Any] = {"criterion": "h2", "tame": False, "effort": "quick"}


def wing() -> StateSpace:
    """From a shaker's force (N) to the motion of a wing's tip (mm): three modes, so 6 states."""

    def mode(omega: float, damping: float, gain: float) -> StateSpace:
        return StateSpace.from_tf([gain * omega**2], [1, 2 * damping * omega, omega**2])

    return (
        mode(omega=15, damping=0.08, gain=1)
        + mode(omega=38, damping=0.05, gain=-0.35)
        + mode(omega=62, damping=0.04, gain=0.15)
    )


def typical_noise(G: StateSpace, sweep: Any = SWEEP) -> float:
    """A tenth of the root mean square of G's gain from end to end of a sweep, to two digits.

    Examples
    --------
    >>> typical_noise(wing())
    0.18
    """
    band = finite_band(sweep)
    # ‖G‖² = (1/π) ∫ |G|² dω, so the mean of |G|² is π ‖G‖² over the sweep's width.
    gain = h2_norm(checked_model(G), (band.low, band.high)) * np.sqrt(np.pi / (band.high - band.low))
    return rounded(gain / 10, digits=2)


def measure(G: StateSpace, omega: ArrayLike, noise: float = NOISE, seed: int = 0) -> FrequencyData:
    """A simulated measurement: G's response at the frequencies `omega` (rad/s), plus complex noise.

    `noise` is the root mean square of each point's error. The same `seed` gives the same errors.

    Examples
    --------
    >>> measure(wing(), np.linspace(5, 80, 76))
    FrequencyData(76 points on [5, 80] rad/s, ninputs=1, noutputs=1)
    """
    if not 0 <= noise < np.inf:
        raise Flh2Error(f"The noise cannot be {noise}. Give its root mean square, 0 or more.")
    frequencies = real_vector(omega, "omega")
    random = np.random.default_rng(whole_number(seed, "The seed", least=0))
    # The real and the imaginary part each hold half of the squared error.
    real, imaginary = random.normal(scale=noise / np.sqrt(2), size=(len(frequencies), 2)).T
    errors = real + 1j * imaginary
    return FrequencyData(frequencies, checked_model(G).frequency_response(frequencies).ravel() + errors)


@functools.lru_cache(maxsize=64)
def best_fit(data: FrequencyData, order: int) -> StateSpace:
    """The model with `order` states that is nearest to the data."""
    return reduce(data, order, **LEAST_SQUARES).model


def error_at_points(model: StateSpace, data: FrequencyData) -> float:
    """A model's relative error at the points of the data."""
    difference = data.response - model.frequency_response(data.omega)
    return float(np.linalg.norm(difference) / np.linalg.norm(data.response))


def error_on_band(model: StateSpace, G: StateSpace, band: Band) -> float:
    """A model's relative error against the truth G on a whole band, so also between the points."""
    return h2_norm(G - model, band) / h2_norm(G, band)


def is_wing_data(data: object, seed: int) -> bool:
    """Whether these are the notebook's own points, with the noise of this seed."""
    ours = measure(wing(), np.linspace(*SWEEP, POINTS), seed=seed)
    if not isinstance(data, FrequencyData):
        return False
    if data.dt is not None or data.response.shape != ours.response.shape:
        return False
    return np.allclose(data.omega, ours.omega) and np.allclose(data.response, ours.response)


def usable_data(data: object) -> FrequencyData:
    """The data, if a step can work with them."""
    if not isinstance(data, FrequencyData) or data.dt is not None or data.D.size > 1:
        raise Flh2Error("This step needs FrequencyData in continuous time, with one input and one output.")
    return data


def finite_band(band: Any) -> Band:
    """The band, if it has an end, so that it can be measured."""
    band = as_band(band)
    if band.high == np.inf:
        raise Flh2Error("A measurement has a last frequency. Give the band an upper edge.")
    return band


# The plots that the steps share

TRUTH_PEN = Pen(COLORS["green"], "dashed")
SECOND_PEN = Pen(COLORS["blue"])  # for the second measurement


def bode_with_truth(state: State, G: StateSpace) -> BodePlot:
    """A plot of the State's data and fit, and of the model G that the data came from."""
    bode = BodePlot(state, height=240, draggable=False, switches=False)
    truth_curve = bode.plot.line(TRUTH_PEN, "Truth")
    omega = frequency_grid([G], state.scene.low, state.scene.high)
    bode.plot.draw(truth_curve, omega, decibels(G.frequency_response(omega).ravel()))
    return bode


class ErrorsByOrder(NamedTuple):
    """The relative errors of fits of several orders, against their own data and against other points."""

    orders: list[int]
    own: np.ndarray
    other: np.ndarray


class OrdersPlot(Plot):
    """The error of a fit of each order: against its own `data`, and against `other` points.

    Attributes
    ----------
    curves : two bqplot.Lines
        For the data, and for the other points, whose curve has the `style` and the `label`.
    """

    _HIGHEST_ORDER = 16  # the order in step 2's question; each further order costs one more fit

    def __init__(self, data: FrequencyData, other: FrequencyData, style: Pen, label: str) -> None:
        orders = (0, self._HIGHEST_ORDER + 1)
        super().__init__("order", "relative error (%)", x=orders, y=(0, 15), heading="Error", height=240)
        self._data = data
        self._other = other
        self._order_line = self.line(Pen(COLORS["grey"]), width=1.5)
        self.curves = [self.line(pen("model"), "against the data"), self.line(style, label)]

    def errors(self, order: int) -> ErrorsByOrder:
        """The errors for the low orders, and for this one. Safe in a background thread."""
        # A fit of order r has 2r + 1 free numbers, so this leaves about one complex point for each.
        highest = min(self._HIGHEST_ORDER, len(self._data.omega) // 2)
        orders = sorted({*range(1, highest + 1), order})
        fits = [best_fit(self._data, r) for r in orders]
        own = [error_at_points(fit, self._data) for fit in fits]
        other = [error_at_points(fit, self._other) for fit in fits]
        return ErrorsByOrder(orders, np.array(own), np.array(other))

    def show(self, order: int, errors: ErrorsByOrder) -> None:
        """Draw the errors, with the y axis zoomed in on where they level off, and mark `order`."""
        # The axis, in percent, ends well above each curve's lowest point, and a little above its last.
        lowest = max(errors.own.min(), errors.other.min())
        last = max(errors.own[-1], errors.other[-1])
        top = max(160 * lowest, 120 * last, 1e-6)
        self.set_x(0, errors.orders[-1] + 1)
        self.set_y(0, top)
        self.draw(self._order_line, [order, order], [0, top])
        own_curve, other_curve = self.curves
        self.draw(own_curve, errors.orders, 100 * errors.own)
        self.draw(other_curve, errors.orders, 100 * errors.other)


# Step 1: a fit is nearer to the truth than the points that it was made from


class FirstFit(Step):
    """Measures `G` from end to end of `sweep`, with a choice of noise and points, and fits `order` states."""

    @tolerant
    def __init__(self, G: StateSpace, sweep: Any = SWEEP, order: int = 6) -> None:
        unchanged = same(G, wing()) and same(sweep, SWEEP) and same(order, 6)
        super().__init__(text("First fit"), "flh2-first-fit", unchanged=unchanged)
        self._G = checked_model(G)
        band = finite_band(sweep)
        self._sweep = (band.low, band.high)
        self._truth = measure(G, np.linspace(*self._sweep, POINTS), noise=0)
        state = self.hold(self._truth, order, band=None, methods={"Fit": "optimized"}, options=LEAST_SQUARES)
        self._typical_gain = 10 * typical_noise(G, band)  # `typical_noise` is a tenth of the RMS gain

        self.points = slider("points", [20, 40, 80, 160, 320, 640, 1280], value=POINTS)
        self.noise = slider("noise", [1, 2, 5, 10, 20], value=10, unit="%")

        bode = bode_with_truth(state, self._G)
        self.distances = Plot(
            "frequency (rad/s)", "distance", x=self._sweep, heading="From the truth", height=240
        )
        self._data_dots = self.distances.points(pen("model"), "Data", default_size=9)
        self._fit_curve = self.distances.line(pen("optimized"), "Fit", width=3)

        self.lay_out([self.points, self.noise], [bode, self.distances], beside=380)

    def update(self) -> None:
        omega = np.linspace(*self._sweep, self.points.value)
        noise = self._typical_gain * self.noise.value / 100
        self._truth = measure(self._G, omega, noise=0)
        data = measure(self._G, omega, noise, seed=FIRST_SEED)
        self.state.update(model=data)
        self.distances.set_y(0, 3 * noise)  # hardly any point is farther off
        self.distances.draw(self._data_dots, omega, abs(data.response - self._truth.response).ravel())

    def show_results(self, results: dict[str, Reduction]) -> None:
        fit = results["Fit"].model
        data = self.state.model
        truth = self._truth
        distances = abs(fit.frequency_response(truth.omega) - truth.response).ravel()
        self.distances.draw(self._fit_curve, truth.omega, distances)
        self.report(
            {
                "fit's error against the data": percent(error_at_points(fit, data), digits=2),
                "fit's error against the truth": percent(error_at_points(fit, truth), digits=2),
            }
        )
        if self.unchanged:  # the formula needs the right order
            # ‖Ĝ − G‖ / ‖G‖ ≈ ε √(p / 2N), for the noise ε on N points, and p = 2r + 1 free numbers
            noise = self.noise.value / 100
            p = 2 * fit.nstates + 1
            N = len(data.omega)
            expected = percent(noise * np.sqrt(p / (2 * N)), digits=2)
            self.show_equation(noise=percent(noise), free=p, points=str(N), expected=expected)


# Step 2: states that the system does not have are used to fit the noise


class MoreStates(Step):
    """Fits `data` with any order, and compares the fit with `G`, which the data came from."""

    @tolerant
    def __init__(self, G: StateSpace, data: FrequencyData, order: int = 16) -> None:
        unchanged = same(G, wing()) and is_wing_data(data, FIRST_SEED) and same(order, 16)
        super().__init__(text("More states"), "flh2-more-states", unchanged=unchanged)
        data = usable_data(data)
        state = self.hold(data, order, band=None, methods={"Fit": "optimized"}, options=LEAST_SQUARES)
        self._G = checked_model(G)
        self._truth = measure(G, data.omega, noise=0)

        bode = bode_with_truth(state, self._G)
        self.orders = OrdersPlot(data, other=self._truth, style=TRUTH_PEN, label="against the truth")

        self.lay_out([lambda: OrderPicker(state)], [bode, lambda: self.orders], beside=380)

    def update(self) -> None:
        if self.revealed:
            order = self.state.order
            self.compute(lambda: self.orders.errors(order), lambda errors: self.orders.show(order, errors))

    def show_results(self, results: dict[str, Reduction]) -> None:
        fit = results["Fit"].model
        errors = {
            "error against the data": error_at_points(fit, self.state.model),
            "against the truth, at the points": error_at_points(fit, self._truth),
            "between the points too": error_on_band(fit, self._G, self.state.band),
        }
        self.report({name: percent(error, digits=2) for name, error in errors.items()})


# Step 3: a second measurement shows which poles belong to the system, and which to the noise


class MeasureAgain(Step):
    """Fits two measurements of one system, and tests the first one's fit on the second's points."""

    @tolerant
    def __init__(self, data: FrequencyData, again: FrequencyData, order: int = 12) -> None:
        unchanged = is_wing_data(data, FIRST_SEED) and is_wing_data(again, SECOND_SEED) and same(order, 12)
        super().__init__(text("Measure again"), "flh2-measure-again", unchanged=unchanged)
        state = self.hold(usable_data(data), order, band=None, methods=[], options=LEAST_SQUARES)
        self._again = usable_data(again)

        self.orders = OrdersPlot(data, other=again, style=SECOND_PEN, label="against the second measurement")
        self.poles = PolePlot(state, height=240)
        self._second_poles = np.zeros(0)
        self._second_crosses = self.poles.plot.points(
            SECOND_PEN, "Second fit", marker="x", fill=False, default_size=260
        )
        # Points are clipped to the axes, so redraw them when the axes change.
        for scale in self.poles.plot.scales.values():
            scale.observe(lambda _: self._draw_second_poles(), ["min", "max"])

        self.lay_out([lambda: OrderPicker(state)], [self.poles, lambda: self.orders], beside=380)

    def update(self) -> None:
        # The question refers to this fit, so it is computed even before the prediction.
        self.state.methods = {"First fit": "optimized"}
        order = self.state.order

        def work() -> tuple[np.ndarray, ErrorsByOrder]:
            return best_fit(self._again, order).poles(), self.orders.errors(order)

        def show(found: tuple[np.ndarray, ErrorsByOrder]) -> None:
            self._second_poles, errors = found
            self._draw_second_poles()
            self.orders.show(order, errors)

        if self.revealed:
            self.compute(work, show)

    def _draw_second_poles(self) -> None:
        self.poles.plot.draw(self._second_crosses, self._second_poles.real, self._second_poles.imag)

    def show_results(self, results: dict[str, Reduction]) -> None:
        if self.revealed:
            fit = results["First fit"].model
            self.report(
                {
                    "error against its own data": percent(error_at_points(fit, self.state.model)),
                    "error against the second measurement": percent(error_at_points(fit, self._again)),
                }
            )


# The challenge: choose the sweep and the order for a test with few points

# What the task states
BAND = (34.0, 42.0)  # rad/s, around the second resonance
PLAN_POINTS = 30
REPEATS = 9  # the test is repeated this often, and the median error counts, so that luck does not decide
TARGET_ERROR = 0.03

FIRST_ORDER = 8  # too many for one resonance, so that the student must change the order too
FEW_STATES = (2, 3, 4)  # the orders that are tried for the hint "Too many states"
# A hint is given only if following it brings the error below this share of the present one, or below the
# target. A smaller gain could be chance, as the median of nine tests varies too.
CLEAR_IMPROVEMENT = 0.9


class Outcome(NamedTuple):
    """What comes of repeating a test."""

    error: float  # the median of the fits' errors on the band
    seed: int  # of the test that has this error
    residual_ratio: float  # the median of ‖data − fit‖ / ‖data − truth‖


class Plan(NamedTuple):
    """A test of G with this noise and sweep, and the order of the fit to it, which is judged on `band`."""

    G: StateSpace
    band: Band
    noise: float
    sweep: tuple[float, float]
    order: int

    def data(self, seed: int) -> FrequencyData:
        """The points of one test."""
        return measure(self.G, np.linspace(*self.sweep, PLAN_POINTS), self.noise, seed)

    def outcome(self) -> Outcome:
        """Repeat the test, fit each set of points, and take the medians."""
        errors = []
        residual_ratios = []
        for seed in range(REPEATS):
            data = self.data(seed)
            fit = best_fit(data, self.order)
            errors.append(error_on_band(fit, self.G, self.band))
            noise = error_at_points(self.G, data)
            residual_ratios.append(error_at_points(fit, data) / noise if noise > 0 else np.inf)
        median_seed = int(np.argsort(errors)[REPEATS // 2])
        return Outcome(errors[median_seed], median_seed, float(np.median(residual_ratios)))


class PlanATest(Challenge):
    """Asks for a sweep and an order with which the fit to a short, noisy test of `G` is good on `band`."""

    @tolerant
    def __init__(self, G: StateSpace, band: Any = BAND, noise: float | None = None) -> None:
        unchanged = same(G, wing()) and same(band, BAND) and noise in (None, NOISE)
        super().__init__(text("Plan a test"), "flh2-plan-a-test", unchanged=unchanged)
        self._G = checked_model(G)
        self._band = finite_band(band)
        self._plotted_seed = 0
        self._delay = 2.0  # seconds before the first tests, in which the page can load

        # The stops are 1 rad/s apart for the lesson's band, and are scaled for any other.
        stops = np.linspace(*SWEEP, 76) * self._band.high / BAND[1]
        widest = (stops[0], stops[-1])
        self._noise = typical_noise(G, widest) if noise is None else noise
        self.sweep = BandControl(stops, widest, description="sweep (rad/s)")

        self._first_data = self._plan(FIRST_ORDER).data(self._plotted_seed)
        state = self.hold(
            self._first_data,
            FIRST_ORDER,
            band=None,
            methods={"Fit": "optimized"},
            options=LEAST_SQUARES,
            span=self.sweep.value,
        )

        bode = bode_with_truth(state, self._G)
        self._highlight_band(bode.plot)

        self.lay_out([self.sweep, OrderPicker(state)], [bode])

    def _highlight_band(self, plot: Plot) -> None:
        """Mark the band by a thick line on the true gain. The plot's shading already shows the sweep."""
        highlight = plot.line(Pen(TRUTH_PEN.color), "The band", width=10, opacities=[0.35])
        omega = np.linspace(self._band.low, self._band.high, 200)
        gain = decibels(self._G.frequency_response(omega).ravel())
        plot.draw(highlight, omega, np.where(self._band.contains(omega), gain, np.nan))

    def _plan(self, order: int) -> Plan:
        return Plan(self._G, self._band, self._noise, self.sweep.value, order)

    def reset(self) -> None:
        widest = (0, np.inf)  # moves to the first stop and the last
        self.set({self.sweep: widest}, model=self._first_data, band=None, order=FIRST_ORDER)

    def update(self) -> None:
        plan = self._plan(self.state.order)
        self.state.update(model=plan.data(self._plotted_seed), band=None)
        self.compute(plan.outcome, functools.partial(self._show, plan), finish=False, delay=self._delay)
        self._delay = 0

    def _show(self, plan: Plan, outcome: Outcome) -> None:
        if outcome.seed != self._plotted_seed:  # plot the test that is judged
            self._plotted_seed = outcome.seed
            with self.showing():
                self.state.update(model=plan.data(outcome.seed), band=None)

        inside = int(np.count_nonzero(self._band.contains(self.state.model.omega)))
        error = percent(outcome.error, digits=2, target=TARGET_ERROR)
        self.report({"typical error on the band": error, "points on the band": f"{inside} of {PLAN_POINTS}"})

        say = functools.partial(self.say, error=error, inside=inside)
        if outcome.error < TARGET_ERROR:
            self.judge(passed=True, reply=say("Solved"))
        else:
            self.judge(passed=False, reply=lambda: say(choose_hint(plan, outcome)))


def choose_hint(plan: Plan, outcome: Outcome) -> str:
    """The name of the first of the `possible_hints` that clearly lowers the error when it is followed."""
    good_enough = max(CLEAR_IMPROVEMENT * outcome.error, TARGET_ERROR)
    for hint, advised_plans in possible_hints(plan, outcome).items():
        if any(advised.outcome().error < good_enough for advised in advised_plans):
            return hint
    return "Start again"


def possible_hints(plan: Plan, outcome: Outcome) -> dict[str, list[Plan]]:
    """Each hint that applies to this plan, with the plans that a student who follows it might try."""
    low, high = plan.sweep
    band = plan.band
    hints = {}

    if low > band.low or high < band.high:
        covering = (min(low, band.low), max(high, band.high))
        hints["Not covered"] = [plan._replace(sweep=covering)]
    elif plan.sweep != (band.low, band.high):
        halfway = ((low + band.low) / 2, (high + band.high) / 2)
        hints["Spread thin"] = [plan._replace(sweep=(band.low, band.high)), plan._replace(sweep=halfway)]

    if outcome.residual_ratio > 1:  # the fit misses its points by more than their noise explains
        hints["Too few states"] = [plan._replace(order=plan.order + 1)]
    else:
        hints["Too many states"] = [plan._replace(order=order) for order in FEW_STATES if order < plan.order]
    return hints

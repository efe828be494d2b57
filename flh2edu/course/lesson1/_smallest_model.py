"""The challenge: the smallest model that meets a specification."""

import ipywidgets as ipw

from flh2edu.core import StateSpace, hankel_singular_values
from flh2edu.course import Challenge, slider, tolerant, usable
from flh2edu.course.lesson1._rod import METHODS, SPAN, ErrorGains, is_lesson, orders, peak_error, text
from flh2edu.methods import Reduction, reduce
from flh2edu.widgets import COLORS, Pen, number

_TOLERANCE = 5e-4


class SmallestModel(Challenge):
    """Choose the method and the order for an exact final value and a small peak error."""

    @tolerant
    def __init__(self, rod: StateSpace) -> None:
        super().__init__(text("Smallest model"), "flh2-smallest-model", unchanged=is_lesson(rod))
        state = self.hold(usable(rod, least=2), 1, None, [], span=SPAN if self.unchanged else None)
        self.method, self.order = (
            ipw.RadioButtons(options=list(METHODS)),
            slider("order", orders(state.model), 1),
        )
        self._plot = ErrorGains(state)
        self._curve = self._plot.line(Pen(COLORS["indigo"]), "Your model", 2.5)
        if self.unchanged:
            self._plot.draw(
                self._plot.line(Pen(COLORS["orange"], "dashed"), "Allowed"), SPAN, [_TOLERANCE] * 2
            )
        self.lay_out([self.method, self.order], [self._plot])

    def update(self) -> None:
        self.state.update(order=self.order.value, methods={"Your model": METHODS[self.method.value]})

    def show_results(self, results: dict[str, Reduction]) -> None:
        G, result, order = self.state.model, results["Your model"], self.state.order
        self._plot.show(self._curve, result)
        peak, offset = peak_error(result), abs(result.error_response([0]).item())
        exact = offset < 1e-10 * self._plot.scales["y"].max
        self.report(
            {"error of the final value": "0" if exact else number(offset, 2), "peak error": number(peak, 2)}
        )
        if not exact:
            self.judge(False, self.say("Not exact"))
        elif peak >= _TOLERANCE:
            self.judge(False, self.say("Too coarse"))
        elif order > 1 and peak_error(reduce(G, order - 1, method="matched-dc")) < _TOLERANCE:
            self.judge(False, self.say("Too large"))
        else:
            self.judge(True, self.say("Solved", sigma=number(hankel_singular_values(G)[order - 1], 2)))

"""One step of a lesson: predict, see, understand."""

from collections.abc import Iterable

import ipywidgets as ipw

from flh2edu.course._frame import Frame
from flh2edu.course._prediction import Prediction, Question
from flh2edu.widgets import set_visible


class Step(Frame):
    """A `Frame` between a question and its explanation.

    Until the student commits to an answer, the controls and the explanation are hidden and `revealed`
    is false: `update` should then draw the setting, but not the answer. Committing calls `update`.

    Attributes
    ----------
    prediction : Prediction
    """

    def __init__(self, question: Question, css_class: str = "") -> None:
        super().__init__(f"flh2-step {css_class}")
        self.prediction = Prediction(question)
        self._explanation = ipw.HTML(_dom_classes=["flh2-explanation"])
        self.watch(self.prediction, self._reveal, "committed")

    @property
    def revealed(self) -> bool:
        """Whether the student has committed to an answer."""
        return self.prediction.committed is not None

    def lay_out(self, controls: Iterable[ipw.Widget], views: Iterable[ipw.Widget]) -> None:
        super().lay_out(controls, views)
        set_visible(self.bar, False)

    def _around(self, parts: list[ipw.Widget]) -> list[ipw.Widget]:
        return [self.prediction, *parts, self._explanation]

    def _reveal(self) -> None:
        set_visible(self.bar, True)
        self.add_class("flh2-revealed")
        self._explanation.value = self.prediction.question.explanation
        self.update()

"""A question that the student answers before seeing the result."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import ipywidgets as ipw
import traitlets

from flh2edu.core import Flh2Error
from flh2edu.course._frame import Frame
from flh2edu.course._page import Words, ask, reply, show_progress, stylesheet
from flh2edu.course._text import Question, Text, as_plain
from flh2edu.widgets import Panel, Row, set_visible


class Prediction(Panel):
    """Asks a question. Neither the key nor a reply reaches the page until the student commits.

    Afterwards the right answer is marked, and choosing another answer shows the reply to that one.

    Attributes
    ----------
    committed : int or None
        A trait: the index of the answer that the student committed to.
    shown : int or None
        A trait: the index of the answer whose reply shows. It is None until the student commits.
    """

    committed = traitlets.Int(None, allow_none=True)
    shown = traitlets.Int(None, allow_none=True)

    def __init__(self, question: Question | Text) -> None:
        super().__init__(css_class="flh2-prediction")
        self.question = question.question() if isinstance(question, Text) else question
        self._words = Text("common", "Question")
        self._labels = [as_plain(answer.text) for answer in self.question.answers]
        self._choices = ipw.RadioButtons(options=self._labels, value=None)
        self._commit = self.button(self._words.plain("Button"), self._commit_choice)
        self._commit.button_style = "primary"
        self._reply = Words()
        self.watch(self._choices, self._show, "index")
        asked = Words(value=ask(self._words.say("Tag"), self.question.text))
        self.fill([asked, Row([self._choices, self._commit]), self._reply, stylesheet()])
        show_progress(self)

    def commit(self, index: int) -> None:
        """Commit to the answer with this index, as the button does. Only the first commitment counts."""
        self._choices.index = index
        if self.committed is None:
            self.committed = index
        self._show()

    def _commit_choice(self) -> None:
        if self._choices.index is None:
            raise Flh2Error(self._words.plain("Nothing chosen"))
        self.commit(self._choices.index)

    def _show(self) -> None:
        if self.committed is None:
            return
        set_visible(self._commit, False)
        say, answers = self._words.say, self.question.answers
        answer, key = answers[self._choices.index], answers.index(self.question.key)
        self._choices.add_class(f"flh2-key-{key}")
        rest = "" if answer.right else " " + say("Key", answer=html.escape(self._labels[key]))
        self._reply.value = reply(
            answer.right, say("Right" if answer.right else "Wrong"), answer.reply + rest
        )
        self.shown = self._choices.index


class Quiz(Panel):
    """A question with its explanation, and no plot.

    Attributes
    ----------
    prediction : Prediction
    """

    def __init__(self, question: Question | Text) -> None:
        super().__init__(css_class="flh2-quiz")
        self.guard(lambda: self._ask(question))()

    def _ask(self, question: Question | Text) -> None:
        self.prediction = Prediction(question)
        words, explanation = Words("flh2-afterword"), self.prediction.question.explanation
        self.watch(self.prediction, lambda: words.set_trait("value", explanation), "committed")
        more = question.more_questions() if isinstance(question, Text) else []
        self.fill([self.prediction, words, *map(Quiz, more)])


# TODO-MERGED One step of a lesson: predict, see, understand.


class Step(Frame):
    """A `Frame` between a question and its explanation.

    Until the student commits to an answer, the controls and the explanation are hidden and `revealed`
    is false: `update` should then draw the setting, but not the answer. Committing calls `update`.

    Parameters
    ----------
    question
        A `Text` with the parts ``Question`` and ``Explanation``, or a `Question`.
    unchanged
        Whether the inputs are those that the question is about. If not, the step is revealed at once,
        and one sentence stands in for the question and the explanation.

    Attributes
    ----------
    prediction : Prediction
    """

    def __init__(self, question: Question | Text, css_class: str = "", *, unchanged: bool = True) -> None:
        text = question if isinstance(question, Text) else None
        super().__init__(f"flh2-step {css_class}", text=text, unchanged=unchanged)
        self.prediction = Prediction(question)
        self._more_questions = text.more_questions() if text else []
        self._explanation = Words("flh2-explanation")
        if unchanged:
            self.prediction.observe(lambda _: self._is_usable and self.guard(self._reveal)(), "committed")
        else:
            self.add_class("flh2-revealed")

    @property
    def revealed(self) -> bool:
        """Whether the student has committed to an answer, or there is no question."""
        return not self.unchanged or self.prediction.committed is not None

    def follow_answers(self, settings: Sequence[Mapping[ipw.Widget, Any]]) -> None:
        """Give each answer values for the controls, so that the plots show the case of its reply."""

        def chosen() -> None:
            shown = self.prediction.shown or 0
            if self.unchanged and shown < len(settings):  # a lecturer may add an answer
                self.set(settings[shown])

        self.prediction.observe(lambda _: self._is_usable and self.guard(chosen)(), "shown")

    @property
    def _is_open(self) -> bool:
        return self.revealed

    def _around(self, parts: list[ipw.Widget]) -> list[ipw.Widget]:
        return [self.prediction, *parts, self._explanation]

    def _reveal(self) -> None:
        self.add_class("flh2-revealed")
        self._explanation.value = self.prediction.question.explanation
        self.children = [*self.children, *map(Quiz, self._more_questions)]
        self._place_parts()
        self._inputs_changed()

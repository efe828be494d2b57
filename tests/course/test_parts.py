"""The parts that lessons are made of."""

import base64
import io
import re
import threading

import ipywidgets as ipw
import numpy as np
import pytest
from PIL import Image

import flh2edu as fl
from flh2edu.course import (
    Answer,
    BandControl,
    Challenge,
    GainPlot,
    Picture,
    Prediction,
    Question,
    Step,
    checked_model,
    error_html,
    slider,
    tolerant,
)
from flh2edu.widgets import BandSlider, BodePlot, PolePlot

from .reading import assert_changed, on_page, parts, settle, verdict

QUESTION = Question("2 + 2?", (Answer("5", "One too many."), Answer("4", "Just so.", True)), "By counting.")


class Square(Step):
    def __init__(self):
        super().__init__(QUESTION)
        self.x = slider("x", range(-1, 5), 2)
        self.lay_out([self.x], [])

    def update(self):
        x = self.x.value
        if self.revealed:
            self.compute(lambda: self.square(x), lambda y: self.report({"square": str(y)}))

    def square(self, x):
        if x < 0:
            raise fl.Flh2Error("Too low.")
        return x * x


class ReachThree(Challenge):
    def __init__(self):
        super().__init__("Reach 3.")
        self.x, self.gate = slider("x", range(5), 0), threading.Event()
        self.gate.set()
        self.lay_out([self.x], [])

    def update(self):
        x = self.x.value
        self.compute(self.gate.wait, lambda _: self.judge(x == 3, f"That is {x}."))


@pytest.mark.parametrize("keys", [(False, False), (True, True)])
def test_a_question_needs_exactly_one_right_answer(keys):
    with pytest.raises(fl.Flh2Error, match="exactly one"):
        Question("?", tuple(Answer("a", "b", key) for key in keys))


def test_nothing_is_given_away_before_the_commitment():
    step = Square()
    parts(step, ipw.RadioButtons)[0].index = 1
    assert not any(secret in on_page(step) for secret in ("Just so", "too many", "counting", "square"))
    parts(step, ipw.Button)[0].click()
    assert step.wait(10)
    assert all(secret in on_page(step) for secret in ("Right", "Just so", "counting", "square"))


def test_committing_needs_a_choice():
    prediction = Prediction(QUESTION)
    parts(prediction, ipw.Button)[0].click()
    assert prediction.committed is None
    assert "Choose an answer" in prediction.message.value


def test_other_replies_can_be_read_but_the_first_answer_stands():
    prediction = Prediction(QUESTION)
    prediction.commit(0)
    assert "One too many" in on_page(prediction)
    prediction.commit(1)
    assert "Just so" in on_page(prediction)
    assert prediction.committed == 0


def test_reset_restores_the_controls_and_keeps_the_prediction():
    step = Square()
    assert settle(step, x=4) == "square 16"
    step.reset()
    assert step.revealed
    assert settle(step) == "square 4"


def test_a_failure_is_a_sentence_and_passes():
    step = Square()
    settle(step)
    step.x.value = -1
    assert step.wait(10)
    assert "Too low." in step.message.value
    assert "flh2-busy" not in step._dom_classes
    assert "square" not in on_page(step)
    assert settle(step, x=3) == "square 9"


def test_a_verdict_is_for_the_present_settings():
    challenge = ReachThree()
    assert verdict(challenge, x=2) == "✗ Not yet. That is 2."
    challenge.gate.clear()
    challenge.x.value = 3
    challenge.check()
    assert challenge.verdict.value == ""
    challenge.gate.set()
    assert challenge.wait(10)
    assert "Solved" in challenge.verdict.value


def test_a_band_is_never_empty_whatever_the_browser_sends():
    control = BandControl(range(6), (1, 3))
    for low in range(6):
        for high in range(6):
            control.set_state({"index": [low, high]})
            assert 0 <= control.value[0] < control.value[1] <= 5
            assert control.value == control.index


def test_dragging_a_grip_moves_the_band_to_the_nearest_stop():
    plot, control = GainPlot(fl.examples.two_modes(), x=(0.5, 5)), BandControl(range(6), (1, 3))
    control.shade(plot)
    grips = plot.figure.marks[-1]
    grips.x = np.array([1.0, 3.8])
    assert control.value == (1, 4)
    grips.x = np.array([0.1, 9.0])
    assert control.value == (0, 5)


def test_a_gain_plot_reaches_a_sharp_peak():
    assert GainPlot(fl.examples.two_modes()).original.y.max() == pytest.approx(
        20 * np.log10(124.65), abs=0.01
    )


def test_a_missing_drawing_is_a_sentence(tmp_path):
    assert "cannot be read" in Picture(tmp_path / "gone.svg").message.value


def test_a_failed_computation_does_not_keep_the_last_verdict():
    challenge = ReachThree()
    assert "Solved" in verdict(challenge, x=3)
    challenge.compute(lambda: fl.Band(2, 1), print)
    assert challenge.wait(10)
    challenge.check()
    assert "no result" in challenge.verdict.value


def test_a_png_is_shown_and_an_unknown_kind_of_picture_is_named(tmp_path):
    Image.new("RGB", (3, 2)).save(tmp_path / "Rig.PNG")
    source = re.search(
        r'<img src="data:image/png;base64,(.*?)" alt="Rig">', on_page(Picture(tmp_path / "Rig.PNG"))
    )
    assert Image.open(io.BytesIO(base64.b64decode(source[1]))).size == (3, 2)
    (tmp_path / "rig.tif").write_bytes(b"II*\0\xff\xfe")
    assert "Save it as" in Picture(tmp_path / "rig.tif").message.value


class Truncate(Step):
    @tolerant
    def __init__(self, G, unchanged=True):
        super().__init__(QUESTION, unchanged=unchanged)
        state = self.hold(checked_model(G), 2, (0, 1.7), ["gawronski"])
        self.lay_out([lambda: BandSlider(state)], [BodePlot(state), lambda: PolePlot(state)])

    def show_results(self, results):
        self.report({"error": error_html(results["gawronski"])})


def test_a_step_builds_and_reduces_nothing_more_until_it_is_revealed_and_resets_its_state():
    step = Truncate(fl.examples.two_modes())
    assert step.wait(10)
    assert not step.state.answers
    assert not parts(step, BandSlider | PolePlot)
    assert settle(step) == "error 5.2%"  # the paper's Table 1
    assert parts(step, PolePlot)
    parts(step, BandSlider)[0].state.band = (1.7, 2.2)
    assert step.wait(10)
    assert "unstable" in step._readout.value
    step.reset()
    assert settle(step) == "error 5.2%"
    assert "flh2-busy" not in step._dom_classes


def test_other_inputs_drop_the_question_even_if_a_program_answers_it():
    step = Truncate(fl.examples.two_modes(), unchanged=False)
    step.prediction.commit(1)
    assert_changed(step)
    assert not any(secret in on_page(step) for secret in ("2 + 2", "Just so", "counting"))


def test_a_model_that_a_step_cannot_use_gets_a_sentence_that_stays():
    step = Truncate(fl.StateSpace.from_tf([1], [1, -1, 2]))
    step.prediction.commit(0)
    step.reset()
    assert "needs a stable model" in step.message.value
    with pytest.raises(TypeError):
        Truncate()


def test_the_key_is_marked_only_after_the_commitment():
    prediction = Prediction(QUESTION)
    choices = parts(prediction, ipw.RadioButtons)[0]
    assert not choices._dom_classes
    prediction.commit(0)
    assert choices._dom_classes == ("flh2-key-1",)
    assert "The right answer is “4”." in on_page(prediction)

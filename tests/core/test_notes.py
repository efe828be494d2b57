"""A note keeps its quantities, so that each reader gets them in their own unit."""

import math
import pickle

import numpy as np
import pytest
import scipy.signal

import flh2edu as fl
from flh2edu.core import Argument, Frequency, Note, Poles, Wording

HERTZ = Wording("Hz", math.tau, converts_poles=True, controls={"give tame=False": "untick “tame”"})


@pytest.mark.parametrize(
    ("quantity", "in_radians", "in_hertz"),
    [
        (Frequency(100 * math.pi), "314.2 rad/s", "50 Hz"),
        (fl.Band.from_hz([(0, 1), (4, math.inf)]), "[0, 6.28319] ∪ [25.1327, ∞) rad/s", "[0, 1] ∪ [4, ∞) Hz"),
        (Poles(math.tau * np.array([0, -1 + 2j, -1 - 2j])), "-6.283 ± 12.57i, 0", "-1 ± 2i, 0 Hz"),
        (Argument("give tame=False"), "give tame=False", "untick “tame”"),
        ("{a} at 3 rad/s, give tame=False", *["{a} at 3 rad/s, give tame=False"] * 2),
    ],
)
def test_a_quantity_is_worded_for_its_reader_and_a_text_stays_text(quantity, in_radians, in_hertz):
    note = Note("See {it}.", it=quantity)
    assert str(note) == f"See {in_radians}."
    assert HERTZ.of(note) == f"See {in_hertz}."
    assert HERTZ.of(Note("f.csv: {cause}", cause=fl.Flh2Error(note))) == f"f.csv: See {in_hertz}."


def test_an_error_keeps_its_quantities_when_it_passes_between_processes():
    with pytest.raises(fl.Flh2Error, match=r"π/dt = 31.4159 rad/s") as caught:
        fl.h2_norm(fl.StateSpace([[0.5]], [1], [1], dt=0.1), (0, 20 * math.pi))
    text = HERTZ.of(pickle.loads(pickle.dumps(caught.value)))
    assert "reaches 10 Hz" in text
    assert "1/(2 dt) = 5 Hz" in text


def test_the_notes_of_data_and_of_their_fit_are_strings_and_their_records_convert():
    omega = math.tau * np.concatenate([np.linspace(0, 1, 30), np.linspace(5, 6, 30)])
    data = fl.FrequencyData(omega, 1 / (1j * omega + 1))
    for holder in (data, fl.reduce(data, 1)):
        assert {type(note) for note in holder.notes} == {str}
        assert any("a gap on [1, 5] Hz" in HERTZ.of(note) for note in holder.note_records)


def test_what_a_conversion_assumed_is_still_told_after_pickling():
    G = fl.core.as_model(scipy.signal.StateSpace(np.diag([0.5, 0.1]), [[1], [1]], [[1, 1]], 0, dt=True))
    result = fl.reduce(pickle.loads(pickle.dumps(G)), 1, method="balanced")
    assert "no sample time" in " ".join(result.notes)

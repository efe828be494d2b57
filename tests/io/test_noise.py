"""The noise that a file states, against values worked out by hand."""

import math

import numpy as np
import pytest
import scipy.io

from flh2edu.io import OpenQuestion, load

pytestmark = pytest.mark.filterwarnings("ignore::flh2edu.io.AssumptionWarning")

# The first value is 3 + 4i, so |H| = 5; with a coherence of 0.8, σ = 5 √(0.2/1.6).
AT_08 = 5 / math.sqrt(8)
PER_DB, PER_DEGREE = 5 * math.log(10) / 20, 5 * math.pi / 180
PARTS = ("Re,Im", "3,4")
OHMS = ("Re Z (Ohm),Im Z (Ohm)", "3,4")
DECIBELS = ("Gain (dB),Phase (deg)", f"{20 * math.log10(5)},30")
LINEAR = ("|H|,Phase (rad)", "5,0.5")


def table(response, headings, cells, above=""):
    return f"{above}f (Hz),{response[0]},{headings}\n1,{response[1]},{cells}\n2,{response[1]},{cells}\n"


@pytest.mark.parametrize(
    ("response", "headings", "cells", "noise"),
    [
        *((PARTS, heading, "0.8", AT_08) for heading in ("Coherence", "coh", "Kohärenz", "γ²", "gamma^2")),
        (DECIBELS, "Magnitude-squared coherence", "0.8", AT_08),
        (PARTS, "Coherence (%)", "80", AT_08),
        (PARTS, "Coherence", "80", AT_08),
        (PARTS, "Coherence", "1.0001", 0),
        *((PARTS, heading, "0.2", 0.2) for heading in ("std", "Std. Dev.", "σ", "sigma_H", "noise")),
        *((PARTS, heading, "0.04", 0.2) for heading in ("Variance", "var(H)", "σ²")),
        (PARTS, "Std (%)", "2", 0.1),
        (PARTS, "Re std,Im std", "0.3,0.4", 0.5),
        (PARTS, "var Re,var Im", "0.09,0.16", 0.5),
        (PARTS, "Coherence,Standard deviation", "0.8,0.2", 0.2),
        (OHMS, "std Z (mOhm)", "200", 0.2),
        (OHMS, "var Z (mOhm^2)", "40000", 0.2),
        (LINEAR, "Magnitude std,Phase std", "0.3,0.08", 0.5),
        (LINEAR, "Magnitude std", "0.3", 0.3 * math.sqrt(2)),
        (LINEAR, "Gain std (dB),Phase std (deg)", "0.1,2", math.hypot(0.1 * PER_DB, 2 * PER_DEGREE)),
        (DECIBELS, "Gain std,Phase std", "0.1,2", math.hypot(0.1 * PER_DB, 2 * PER_DEGREE)),
        (DECIBELS, "std (dB),std (deg)", "0.1,2", math.hypot(0.1 * PER_DB, 2 * PER_DEGREE)),
        (("Re,std,Im", "3,0.3,4"), "std", "0.4", 0.5),
    ],
)
def test_each_form_gives_the_deviation_of_a_complex_sample(stored, response, headings, cells, noise):
    data = load(stored(table(response, headings, cells)))
    assert abs(data.response[0].item()) == pytest.approx(5)
    assert data.noise[0].item() == pytest.approx(noise)
    assert [headings.split(",")[-1] in note for note in data.notes] == [True]


@pytest.mark.parametrize(
    ("response", "heading", "is_noted"),
    [
        *((PARTS, heading, False) for heading in ("Zsig (V)", "Err", "Var1", "Freq std", "Noise floor")),
        (PARTS, "Temperature std", True),
        (OHMS, "sigma (S/m)", True),
        (DECIBELS, "std", True),
    ],
)
def test_what_only_looks_like_noise_is_not_used(stored, response, heading, is_noted):
    data = load(stored(table(response, heading, "0.5")))
    assert data.noise is None
    assert any("not taken as noise" in note for note in data.notes) == is_noted


def test_sigma_may_be_the_response(stored):
    data = load(stored("f (Hz),Re sigma,Im sigma\n1,3,4\n2,1,1\n"))
    assert (data.response[0].item(), data.noise) == (3 + 4j, None)


@pytest.mark.parametrize(
    ("above", "averages"),
    [
        ("Averages,16\n", 16),
        ("# Number of averages: 16\n", 16),
        ("# Hann window, 16 averages, 2 V\n", 16),
        ("Averaging time: 16\n", 1),
        ("Averages: 16\nAverages: 4\n", 1),
    ],
)
def test_averages_lower_the_noise(stored, above, averages):
    data = load(stored(table(PARTS, "Coherence", "0.8", above)))
    assert data.noise[0].item() == pytest.approx(AT_08 / math.sqrt(averages))


def test_the_noise_stays_with_its_row(stored):
    data = load(stored("f (Hz),Re,Im,Coherence\n4,0,0,0\n3,3,4,\n2,3,4,0.8\n1,3,4,1\n"))
    assert data.noise.ravel() == pytest.approx([0, AT_08, np.nan, np.inf], nan_ok=True)


@pytest.mark.parametrize(("heading", "cell"), [("Coherence", "1.2"), ("Coherence", "-0.1"), ("std", "-1")])
def test_impossible_values_are_refused_unless_the_column_is_unused(stored, heading, cell):
    path = stored(table(PARTS, heading, cell))
    with pytest.raises(OpenQuestion, match=f"'{heading}' (holds {cell}, but|has negative)") as caught:
        load(path)
    assert load(path, roles=caught.value.choices[0]).noise is None


def test_the_noise_is_scaled_as_the_response_is(stored):
    path = stored(table(("Re (kOhm),Im (kOhm)", "3,4"), "std (kOhm)", "0.2"))
    assert load(path, scale="kOhm=1000").noise[0].item() == pytest.approx(200)
    path = stored(table(("Vin (V),Vout (V),Phase (deg)", "2,10,0"), "Vout std (V)", "0.2"))
    assert load(path, roles="Vin (V)=input").noise[0].item() == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("headings", "cells", "noise"),
    [
        ("coh y2,coh y1", "1,0.8", [AT_08, 0]),
        ("Coherence,Coherence", "0.8,1", [AT_08, 0]),
        ("std y2", "0.2", [np.nan, 0.2]),
    ],
)
def test_each_channel_has_its_own_noise(stored, headings, cells, noise):
    path = stored(table(("re y1,im y1,re y2,im y2", "3,4,6,8"), headings, cells))
    assert load(path).noise[0].ravel() == pytest.approx(noise, nan_ok=True)
    assert load(path, name="y2").noise[0].item() == pytest.approx(noise[1])


def test_one_column_beside_two_channels_belongs_to_neither(stored):
    data = load(stored(table(("re y1,im y1,re y2,im y2", "3,4,6,8"), "Coherence", "0.8")))
    assert data.noise is None
    assert "not clear which response" in data.notes[0]


def test_variables_of_a_mat_file(tmp_path):
    path, response = tmp_path / "run.mat", np.full((2, 1, 3), 3 + 4j)
    variance = np.array([[[0.04] * 3], [[0.09] * 3]])
    scipy.io.savemat(path, {"run": {"f_Hz": [1, 2, 3], "H": response, "varH": variance}, "sigma": [1, 2]})
    assert load(path).noise[0].ravel() == pytest.approx([0.2, 0.3])
    scipy.io.savemat(path, {"f_Hz": [1, 2, 3], "H": response[0, 0], "coh": [0.8] * 3, "nAverages": 4})
    assert load(path).noise[0].item() == pytest.approx(AT_08 / 2)

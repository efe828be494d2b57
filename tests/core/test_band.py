from math import inf, nan, pi

import pytest

import flh2edu as fl


def test_intervals_are_sorted_and_merged():
    band = fl.Band([(5, inf), (0, 1), (1, 2), (6, 7)])
    assert band.intervals == ((0, 2), (5, inf))
    assert band.contains([0, 3, 5]).tolist() == [True, False, True]
    assert fl.Band(band) == band
    assert fl.Band((1, 2)) == fl.Band(1, 2)
    assert fl.Band() == fl.Band(0, inf)
    assert fl.Band.from_hz(1, inf) == fl.Band(2 * pi, inf)


@pytest.mark.parametrize(
    ("band", "words"),
    [
        ((2, 1), "reversed"),
        ((1, 1), "empty"),
        ((inf, inf), "empty"),
        ([], "empty"),
        ((-1, 1), "negative"),
        ((0, nan), "NaN"),
        (3, "not a band"),
        ("12", "not a band"),
        ((1, 2, 3), "not a band"),
        ((0, 1j), "not a band"),
        ([(0, 1), 2], "not a band"),
    ],
)
def test_bad_bands_are_named(band, words):
    with pytest.raises(fl.Flh2Error, match=words):
        fl.h2_norm(([[-1]], [1], [1]), band)


def test_a_discrete_band_ends_at_the_nyquist_frequency():
    delay = fl.StateSpace([[0]], [1], [1], dt=0.1)
    assert fl.h2_norm(delay, (5 * pi, inf)) == pytest.approx(0.5**0.5)
    with pytest.raises(fl.Flh2Error, match="31.4159"):
        fl.h2_norm(delay, (0, 40))

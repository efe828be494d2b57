import pytest

import flh2edu as fl
from flh2edu.io import read_poles, write_poles


@pytest.mark.parametrize(
    ("text", "poles"),
    [
        ("", []),
        ("0,0", [0, 0]),
        ("0,0,-1,-2.5,3", [0, 0, -1, -2.5, 3]),
        ("−1 ± 2i; 3e2J", [-1 + 2j, 300j]),
        ("[0, (-1+2j)]", [0, -1 + 2j]),
    ],
)
def test_poles_are_read_as_people_write_them(text, poles):
    assert read_poles(text) == poles


@pytest.mark.parametrize("text", ["-0,5", "1,000", "0 0", "1+1", "2*3", "nan", "inf", "abs(1)"])
def test_what_is_no_list_of_poles_is_refused(text):
    with pytest.raises(fl.Flh2Error, match="comma"):
        read_poles(text)


def test_written_poles_keep_every_digit():
    poles = [0, 1 / 3, -0.1 + 6.02e23j, 7j, -1e-30]
    assert read_poles(write_poles(poles)) == poles

"""Universal Files, written here from the format's description of data set 58."""

import math

import numpy as np
import pytest

from flh2edu.core import Flh2Error
from flh2edu.io import OpenQuestion, load

pytestmark = pytest.mark.filterwarnings("ignore::flh2edu.io.AssumptionWarning")

H = np.array([3 + 4j, 1 - 2j, -0.5j])
EVEN, UNEVEN = [10, 15, 20], [10, 20, 80]
TIME, SPECTRUM, FRF, COHERENCE, MULTIPLE_COHERENCE = 1, 3, 4, 6, 26


def record(values=H, kind=FRF, rsp=(1, 3), ref=(1, 3), f=EVEN, binary=False, unit="Hz", title="NONE"):
    """One function in single precision."""
    is_complex = np.iscomplexobj(values)
    columns = [np.real(values), np.imag(values)] if is_complex else [values]
    numbers = np.column_stack(columns if f is EVEN else [f, *columns]).ravel()
    lines = ["    -1", f"    58b{1:6}{2:6}{11:12}{4 * len(numbers):12}" if binary else "    58"]
    lines += [title, *["NONE"] * 4]
    points = "".join(f" {'NONE':10}{node:10}{direction:4}" for node, direction in (rsp, ref))
    lines.append(f"{kind:5}{0:10}{0:5}{0:10}{points}")
    lines.append(f"{5 if is_complex else 2:10}{len(values):10}{f is EVEN:10}{10:13.5e}{5:13.5e}{0:13.5e}")
    lines += [f"{code:10}{0:5}{0:5}{0:5} {'NONE':20} {unit if code else 'NONE':20}" for code in (18, 0, 0, 0)]
    text = "".join(f"{x:13.5e}" + "\n" * (k % 6 == 0 or k == len(numbers)) for k, x in enumerate(numbers, 1))
    body = numbers.astype("<f4").tobytes() if binary else text.encode()
    return "\n".join([*lines, ""]).encode() + body + b"    -1\n"


@pytest.fixture
def file(tmp_path):
    def write(*records, name="test.uff"):
        (tmp_path / name).write_bytes(b"".join(records))
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", ["test.uff", "test.UNV", "test.txt"])
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("f", [EVEN, UNEVEN])
def test_one_response_among_other_records(file, name, binary, f):
    others = record([1.0, 2, 3], TIME, binary=binary) + record(2 * H, SPECTRUM, binary=binary)
    data = load(file(others, record(f=f, binary=binary), name=name))
    assert data.omega / (2 * np.pi) == pytest.approx(f)
    assert data.response.ravel() == pytest.approx(H)
    assert (data.measured_in, data.noise, data.notes) == ("Hz", None, ())


def test_blanks_and_returns_at_the_ends_of_lines(file):
    assert load(file(record().replace(b"\n", b"  \r\n"))).response.ravel() == pytest.approx(H)


def test_the_records_own_unit(file):
    data = load(file(record(unit="rad/s")))
    assert (data.omega.tolist(), data.measured_in) == (EVEN, "rad/s")
    with pytest.raises(OpenQuestion, match="unit of the frequency"):
        load(file(record(unit="order")))


def test_records_make_a_matrix_by_node_and_direction(file):
    points = {(10, 1): 3, (2, -3): 2, (2, 1): 1}
    records = [record(k * H * j, rsp=point, ref=(j, 3)) for j in (7, 5) for point, k in points.items()]
    path = file(*records)
    assert load(path).response[0] == pytest.approx(H[0] * np.outer([1, 2, 3], [5, 7]))
    assert load(path, name="2-z/7+z, 10+X/5+Z").response[0].ravel() == pytest.approx([14 * H[0], 15 * H[0]])


@pytest.mark.parametrize(
    ("second", "name"),
    [
        ({}, "1+Z/1+Z #2"),
        ({"rsp": (2, 3), "ref": (2, 3)}, "2+Z/2+Z"),
        ({"rsp": (2, 3), "f": UNEVEN}, "2+Z/1+Z"),
    ],
)
def test_records_that_make_no_matrix_are_asked_about(file, readings, second, name):
    found = readings(file(record(), record(2 * H, **second)))
    assert found.keys() == {"1+Z/1+Z", name}
    assert found[name].response.ravel() == pytest.approx(2 * H)


@pytest.mark.parametrize("kind", [COHERENCE, MULTIPLE_COHERENCE])
def test_a_coherence_gives_the_noise_of_its_own_channel(file, kind):
    coherence = record([0.8, 1, 0], kind, rsp=(2, 3), title="Coherence, 4 averages")
    data = load(file(record(), coherence, record(rsp=(2, 3))))
    assert np.isnan(data.noise[:, 0]).all()
    assert data.noise[:, 1, 0] == pytest.approx([5 / math.sqrt(32), 0, np.inf])
    assert data.notes == ("The noise is taken from its coherence records, with 4 averages.",)


def test_an_impossible_coherence_is_asked_about(file, readings):
    found = readings(file(record(), record([0.8, 1.5, 1], COHERENCE)))
    assert found["coherence=unused"].noise is None


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (record([1.0, 2, 3], TIME), "no frequency response"),
        (record([1.0, 2, 3]), "phase is missing"),
        (record() + record(rsp=(2, 3))[:-30], "cut short"),
        (record()[:-34] + b"\n    -1\n", "cut short"),
    ],
    ids=range(4),
)
def test_what_cannot_be_used_is_named(file, contents, message):
    with pytest.raises(Flh2Error, match=message):
        load(file(contents))

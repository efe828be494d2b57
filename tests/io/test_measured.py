"""Measured responses, against the formulas that the files were written from."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io

from flh2edu.core import Flh2Error, FrequencyData, StateSpace
from flh2edu.io import OpenQuestion, load

pytestmark = pytest.mark.filterwarnings("ignore::flh2edu.io.AssumptionWarning")

F = np.array([0.5, 1.25, 20, 300, 1500.5])
W = 2 * np.pi * F
H = 900 / (100 - W**2 + 3j * W)
RE, IM, MAG, DB, DEG, RAD = H.real, H.imag, abs(H), 20 * np.log10(abs(H)), np.angle(H, True), np.angle(H)
MATRIX = H[:, None, None] * np.array([[1, 2j], [3, -4]])


def rows(*columns, gap=","):
    return "".join(gap.join(f"{x:.12g}" for x in row) + "\n" for row in zip(*columns, strict=True))


def is_h(data, response=H):
    expected = np.reshape(response, (len(W), 1, 1)) if np.ndim(response) == 1 else response
    return data.omega == pytest.approx(W) and data.response == pytest.approx(expected, rel=1e-9)


@pytest.fixture
def file(tmp_path):
    def write(contents, name="sweep.csv", encoding="utf-8"):
        if isinstance(contents, dict):
            scipy.io.savemat(tmp_path / "sweep.mat", contents)
            return tmp_path / "sweep.mat"
        (tmp_path / name).write_bytes(contents.encode(encoding))
        return tmp_path / name

    return write


def asked(path, **answers):
    with pytest.raises(OpenQuestion) as caught:
        load(path, **answers)
    return caught.value


@pytest.mark.parametrize(
    ("headings", "columns"),
    [
        ("Frequency (Hz),Real,Imaginary", (F, RE, IM)),
        ("f_Hz,re,im", (F, RE, IM)),
        ("omega [rad/s],Re{H},Im{H}", (W, RE, IM)),
        ("w_rad_s,H_imag,H_real", (W, IM, RE)),
        ("Angular frequency (rad·s⁻¹),|H|,∠H (rad)", (W, MAG, RAD)),
        ("freqHz,magdB,phaseDeg", (F, DB, DEG)),
        ("freqhz,magdb,phaserad", (F, DB, RAD)),
        ("Phase (°),Gain [dB],Freq [kHz]", (DEG, DB, F / 1e3)),
        ("f/MHz,20log10|H| (dB),arg(H)/degrees", (F / 1e6, DB, DEG)),
        ("f/mHz,Magnitude (linear),Phase (radians)", (F * 1e3, MAG, RAD)),
        ("FREQ(HZ),S21(DB),S21(DEG)", (F, DB, DEG)),
        ("Frequenz in Hz,Betrag in dB,Phase in °", (F, DB, DEG)),
        ("Fréquence (Hz),Partie réelle (re),Partie imaginaire", (F, RE, IM)),
        ("Frequency (Hz),Z' (Ω),-Z'' (Ω),Time (s)", (F, RE, -IM, F)),
        ("Hz,dB,deg", (F, DB, DEG)),
        ("Frequency (rpm),Betrag (dB),Phase (Grad)", (60 * F, DB, DEG)),
        ("omega (1/s),Gain (dB) S21,Phase (deg) S21", (W, DB, DEG)),
        ("ω / s⁻¹,re,im", (W, RE, IM)),
        ("log10(f/Hz),re,im", (np.log10(F), RE, IM)),
        ("ln(omega) [rad/s],re,im", (np.log(W), RE, IM)),
        ("f (Hz),Vin (V),Vout (V),Gain (V/V),Phase (deg)", (F, F, F * MAG, MAG, DEG)),
        ("f (Hz),Vout (V),Phase (deg)", (F, MAG, DEG)),
        ("Frequency,Magnitude,Phase\nHz,dB,deg", (F, DB, DEG)),
        ("f (Hz),ω (rad/s),Real,Imag,Range,Temperature (°C)", (F, W, RE, IM, F, F)),
        ("Frequency (Hz),Frequency response magnitude (dB),Frequency response phase (deg)", (F, DB, DEG)),
        (",Frequency (Hz),real (m/s²/N),imag (m/s²/N),PSD (g²/Hz)", (range(5), F, RE, IM, F)),
    ],
)
def test_headings_as_people_write_them(file, headings, columns):
    data = load(file(f"{headings}\n{rows(*columns)}"))
    assert is_h(data)
    assert not [note for note in data.notes if "gap" not in note]


@pytest.mark.parametrize(
    ("headings", "columns", "unused"),
    [
        ("#, Frequency (Hz), Amplitude (Vpp), Gain (dB), Phase (°)", (range(5), F, F, DB, DEG), "Amplitude"),
        ("freq/Hz,Re(Z)/Ohm,-Im(Z)/Ohm,|Z|/Ohm,Phase(Z)/deg", (F, RE, -IM, MAG, DEG), None),
        (
            "Frequency (Hz),Trace 1: Gain: Real,Trace 1: Gain: Imaginary,Trace 1: Gain: Magnitude (dB),"
            "Trace 2: Gain: Real,Trace 2: Gain: Imaginary,Trace 2: Gain: Phase (°)",
            (F, RE, IM, DB, RE, IM, DEG),
            None,
        ),
    ],
)
def test_headings_as_instruments_write_them(file, headings, columns, unused):
    data = load(file(f"{headings}\n{rows(*columns)}", encoding="cp1252"))
    assert is_h(data)
    left_out = [note.partition(";")[2] for note in data.notes if "gap" not in note]
    assert unused in left_out[0] if unused else not left_out


TABLE = "Frequency (Hz),Gain (dB),Phase (deg)\n" + rows(F, DB, DEG)
LAYOUTS = {
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": TABLE.replace(",", "\t").replace(".", ","),
    "spaces": TABLE.replace(",", " "),
    "savetxt": "# " + TABLE.replace(",", " "),
    "savetxt with commas in the header": "# f [Hz], mag [dB], phase [deg]\n" + rows(F, DB, DEG, gap=" "),
    "aligned": "Frequency in Hz    Gain in dB    Phase in deg\n" + rows(F, DB, DEG, gap="   "),
    "settings above": "Sweep 3\nStart frequency,10,Hz\nRange,1,2\nPoints,5\n\n" + TABLE,
    "a block": "!CSV A.01.01\nBEGIN CH1_DATA\n" + TABLE + "END\n",
    "empty rows and columns": "".join(f",{line},,\n,,,,\n" for line in TABLE.splitlines()),
    "typographic minus": TABLE.replace("-", "−").replace("\n", "\r\n"),
    "wide digits": TABLE.replace("5", "５").replace(".", "．"),
    "a column of remarks": "".join(f"{line},fine\n" for line in TABLE.splitlines()),
    "complex as Python": "f (Hz),H\n" + "".join(f"{f},{h}\n" for f, h in zip(F, H, strict=True)),
    "complex as MATLAB": "f (Hz),H\n" + rows(F + 0j, H).replace("j", "i"),
    "LTspice": "Freq. (Hz)\tV(out)\n"
    + "".join(f"{f:e}\t({a:.14e}dB,{b:.14e}°)\n" for f, a, b in zip(F, DB, DEG, strict=True)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tables_as_programs_lay_them_out(file, layout):
    assert is_h(load(file(LAYOUTS[layout])))


def test_every_missing_unit_is_asked_for_in_turn(file):
    path, answers = file("omega,gain,phase\n" + rows(F, DB, DEG)), {}
    for keyword, answer in {"frequency_unit": "Hz", "magnitude_unit": "dB", "phase_unit": "deg"}.items():
        question = asked(path, **answers)
        assert (question.keyword, answer in question.choices) == (keyword, True)
        assert f"{keyword}= (or --{keyword.replace('_', '-')})" in str(question)
        answers[keyword] = answer
    assert is_h(load(path, **answers))
    assert asked(path, frequency_unit="bpm").keyword == "frequency_unit"


@pytest.mark.parametrize(
    ("headings", "keyword"),
    [
        ("f (10^3 Hz),re,im", "frequency_unit"),
        ("f (mhz),re,im", "frequency_unit"),
        ("f (THz),re,im", "frequency_unit"),
        ("w (rad/sample),re,im", "frequency_unit"),
        ("log(f/Hz),re,im", "roles"),
        ("Speed (rpm),re,im", "frequency"),
        ("x,re,im", "frequency"),
        ("f (Hz),magnitude,phase (deg)", "magnitude_unit"),
        ("f (Hz),dB,phase (π rad)", "phase_unit"),
        ("f (Hz),dB,phase (mrad)", "phase_unit"),
        ("f (Hz),dB,phase lag (deg)", "columns"),
        ("f (Hz),S11 (dB),S21 (deg)", "columns"),
        ("f (Hz),dB,coherence", "columns"),
    ],
)
def test_nothing_unclear_is_guessed(file, headings, keyword):
    assert asked(file(f"{headings}\n{rows(F, DB, DEG)}")).keyword == keyword


def test_a_magnitude_in_a_physical_unit_is_linear_unless_the_caller_knows_better(file):
    path = file("f (Hz),Magnitude (m/N),Phase (deg)\n" + rows(F, MAG, DEG))
    assert is_h(load(path))
    assert is_h(load(path, magnitude_unit="dB"), 10 ** (MAG / 20) * np.exp(1j * RAD))


def test_an_answer_never_overrules_a_heading(file):
    with pytest.raises(Flh2Error, match="says Hz, not rad/s"):
        load(file(TABLE), frequency_unit="rad/s")


def test_a_table_without_headings(file):
    with pytest.raises(Flh2Error, match="one matrix. Give the folder"):
        load(file("-1,0\n0,-2\n", "A.csv"))
    path = file(rows(F, DB, -DEG))
    assert "frequency, dB, phase" in asked(path).choices
    assert asked(path, columns="Hz, dB").keyword == "columns"
    assert is_h(load(path, columns="Hz, dB, -deg"))
    assert is_h(load(file({"data": np.c_[W, RE, IM], "n": 5}), columns="rad/s, re, im"))


@pytest.mark.parametrize("label", ["S{0}{1}", "H({0},{1})", "in{1}_out{0}", "y{0} u{1}"])
def test_numbered_channels_make_a_matrix(file, label):
    places = [(1, 0), (0, 0), (0, 1), (1, 1)]
    headings = [f'"{label.format(i + 1, j + 1)} {part} (m/s2)"' for i, j in places for part in ("re", "im")]
    columns = [part(MATRIX[:, i, j]) for i, j in places for part in (np.real, np.imag)]
    path = file(f"f (Hz),{','.join(headings)}\n{rows(F, *columns)}")
    assert is_h(load(path, roles="first number=output" if label[0] == "H" else None), MATRIX)
    assert is_h(load(path, name=label.format(2, 1)), 3 * H)


def test_other_channels_are_chosen_by_name(file):
    path = file("f (Hz),tip dB,root dB,tip deg,root deg\n" + rows(F, DB, DB + 20, DEG, DEG))
    assert asked(path).choices == ("tip", "root")
    assert is_h(load(path, name="root"), 10 * H)
    assert is_h(load(path, name="root, tip"), H[:, None, None] * [[10], [1]])


@pytest.mark.parametrize(
    ("line", "message"),
    [("7,l2,3", "Line 3: 'l2' is not a number"), ("7,1,2,3", "Line 3 has 4 cells"), ("x,1,2", "Line 3: 'x'")],
)
def test_a_slip_is_an_error_with_its_line(file, line, message):
    first, second, rest = TABLE.split("\n", 2)
    with pytest.raises(Flh2Error, match=message):
        load(file(f"{first}\n{second}\n{line}\n{rest}"))


def test_missing_values_get_a_note(file):
    data = load(file("f (Hz),re,im\n0,,\n" + rows(F[::-1], RE[::-1], IM[::-1]) + "7,NaN,1\n8,1,#DIV/0!\n9,1"))
    assert is_h(data)
    assert "4 of the 9 points" in data.notes[0]


@pytest.mark.slow
def test_a_hundred_thousand_points(tmp_path):
    f = np.linspace(1, 50, 100_000)
    np.savetxt(tmp_path / "long.txt", np.c_[f, 1 / f, -f], "%.9g", header="Hz re im")
    data = load(tmp_path / "long.txt")
    assert np.allclose(data.response.ravel(), 1 / f - 1j * f)
    assert data.notes == ()


def test_a_workbook(tmp_path):
    workbook = openpyxl.Workbook()
    for row in [["Beam; run 2"], [], ["Frequency\n(Hz)", "Real", "Imag"], *np.c_[F, RE, IM].tolist()]:
        workbook.active.append(row)
    workbook.save(tmp_path / "sweep.xlsx")
    assert is_h(load(tmp_path / "sweep.xlsx"))
    workbook.create_sheet("Notes").append(["text"])
    workbook.save(tmp_path / "sweep.xlsx")
    assert asked(tmp_path / "sweep.xlsx").choices == ("Sheet", "Notes")
    assert is_h(load(tmp_path / "sweep.xlsx", sheet="Sheet"))


@pytest.mark.parametrize(
    ("variables", "response"),
    [
        ({"f_Hz": F, "H": H, "t": np.arange(9.0)}, H),
        ({"run": {"freqHz": F[:, None], "mag_dB": DB[None, None], "phase_deg": DEG}}, H),
        ({"f_Hz": F, "H": MATRIX}, MATRIX),
        ({"f_Hz": F, "H": np.moveaxis(MATRIX, 0, -1)}, MATRIX),
    ],
)
def test_variables_of_a_mat_file(file, variables, response):
    assert is_h(load(file(variables)), response)


def test_beside_a_model_a_response_must_be_asked_for(file):
    path = file({"A": -1, "B": 1, "C": 1, "f_Hz": F, "H": H})
    assert isinstance(load(path), StateSpace)
    assert is_h(load(path, name="H"))
    with pytest.raises(Flh2Error, match="a model and no measurement"):
        load(file({"A": -1, "B": 1, "C": 1}), frequency_unit="Hz")


def test_the_public_measurement(data):
    path = data / "measured/case1.mat"
    assert "Freq_domain" in asked(path).question
    assert "The response is Hf_chan_2" in load(path, frequency_unit="Hz").notes[0]
    measured, stored = load(path, name="Hf_chan_2", frequency_unit="Hz"), scipy.io.loadmat(path)
    assert (type(measured), measured.noise) == (FrequencyData, None)
    assert stored["Hf_coh_chan_2"].max() > 1.2  # so it is no coherence, whatever its name
    assert ["'Hf_coh_chan_2' holds 1.25" in note for note in measured.notes] == [True]
    assert measured.omega == pytest.approx(2 * np.pi * 0.3125 * np.arange(1601), rel=1e-12)
    assert np.array_equal(measured.response[:, 0], stored["Hf_chan_2"])
    spectrum = load(path, name="Hf_Cross_Spec_chan_2", frequency_unit="Hz")
    assert np.array_equal(spectrum.response[:, 0], stored["Hf_Cross_Spec_chan_2"])


@pytest.mark.parametrize("filename", ["measured.mat", "measured.csv"])
def test_what_octave_wrote(filename):
    answers = {"frequency_unit": "rad/s"} if filename.endswith("mat") else {"columns": "rad/s, H"}
    data = load(Path(__file__).parent / "octave" / filename, **answers)
    assert data.response.ravel() == pytest.approx(1 / (1 + 1j * np.array([1, 2, 4])))


def two_port(*order):
    return rows(F, *(part(MATRIX[:, i, j]) for i, j in order for part in (np.real, np.imag)), gap=" ")


BY_COLUMN = (0, 0), (1, 0), (0, 1), (1, 1)
VERSION_2 = "[Version] 2.0\n# Hz {} RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"


@pytest.mark.parametrize(
    ("name", "text", "response"),
    [
        ("a.s1p", "! A comment\n# kHz S DB R 50\n" + rows(F / 1e3, DB, DEG, gap=" "), H),
        ("a.S1P", "# ma hz\n" + rows(F, MAG, DEG, gap="\t"), H),
        ("a.s1p", "# Hz Z RI R 75\n" + rows(F, RE, IM, gap=" "), 75 * H),
        ("a.s1p", "# Hz Y RI R 75\n" + rows(F, RE, IM, gap=" "), H / 75),
        ("a.s2p", "# Hz S RI R 50\n" + two_port(*BY_COLUMN) + "1 0.7 0.6 69 0.4\n", MATRIX),
        ("a.ts", VERSION_2.format("Z") + f"[Network Data]\n{two_port(*BY_COLUMN)}[End]\n", MATRIX),
        (
            "a.ts",
            VERSION_2.format("S")
            + "[Matrix Format] Lower\n[Network Data]\n"
            + two_port((0, 0), (1, 0), (1, 1)),
            H[:, None, None] * [[1, 3], [3, -4]],
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 9 else "",
)
def test_touchstone(file, name, text, response):
    data = load(file(text, name))
    assert is_h(data, response)
    assert data.notes == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (two_port(*BY_COLUMN), "lacks the line with its units"),
        ("# Hz S RI R 50\n" + "".join(two_port(*BY_COLUMN).splitlines(True)[::-1]), "do not rise"),
        ("# Hz S RI R 50\n" + two_port(*BY_COLUMN)[:-40], "cut short"),
        ("# THz S RI R 50\n" + two_port(*BY_COLUMN), "'thz' has no meaning"),
    ],
    ids=range(4),
)
def test_touchstone_that_would_be_misread(file, text, message):
    with pytest.raises(Flh2Error, match=message):
        load(file(text, "a.s2p"))


def test_touchstone_is_never_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    (tmp_path / "a.s2p").write_bytes(pickle.dumps(Trap(), 2) + b"\n# Hz S RI R 50\n")
    with pytest.raises(Flh2Error):
        load(tmp_path / "a.s2p")
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("heading", "gain"), [("|H|^2", 10), ("Magnitude squared", 10), ("|H| (m/s^2/N)", 100)]
)
def test_a_squared_magnitude_is_not_taken_for_the_magnitude(tmp_path, heading, gain):
    (path := tmp_path / "power.csv").write_text(f"f (Hz),{heading},phase (deg)\n1,100,0\n2,25,-45\n3,4,-90\n")
    with warnings.catch_warnings(action="ignore"):
        assert load(path).response[0].item() == pytest.approx(gain)

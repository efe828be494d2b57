"""A measurement is read in silence or asked about, and each answer gives the numbers worked out by hand."""

import cmath
import math

import numpy as np
import pytest

from flh2edu.core import Flh2Error
from flh2edu.io import AssumptionWarning, OpenQuestion, load

pytestmark = pytest.mark.filterwarnings("ignore::flh2edu.io.AssumptionWarning")

TURN = 2 * math.pi
LEVELS = "\n1,40,0\n2,20,0"
PARTS = "\n1,2,500\n2,1,400"
RE_IM = "f (Hz),Re,Im\n"
EITHER = {"dB": 100, "linear": 40}


def polar(heading, above=""):
    return f"{above}f (Hz),{heading},Phase (deg){LEVELS}"


@pytest.mark.parametrize(
    ("contents", "firsts"),
    [
        *((polar(heading), EITHER) for heading in ("Magnitude", "Amplitude (counts)", "|H| (Pegel)")),
        (polar("Magnitude", "# Magnitude in dB\n"), EITHER),
        (polar("|H|", "# all levels in dB\n"), EITHER),
        (polar("|H|", "Hz,dB,deg\n"), EITHER),
        ({"f_Hz": [1, 2], "abs": [40, 20], "phase_deg": [0, 0], "mag_unit": "dB"}, {"": 100}),
        ({"f_Hz": [1, 2], "mag": [40, 20], "phase": [90, 0], "units": ["Hz", "dB", "deg"]}, {"": 100j}),
        ({"f_Hz": [1, 2], "re": [4, 2], "im": [0, 0], "unit": "kOhm"}, {"kOhm=1000": 4000, "kOhm=1": 4}),
        ({"f_Hz": [1, 2], "re": [4, 2], "im": [0, 0], "unit": "counts"}, {"unit=unused": 4}),
        ({"f_Hz": [1, 2], "re": [4, 2], "im": [0, 0], "temp": 20, "temp_unit": "C"}, {"": 4}),
        (polar("Gain (linear)", "# gain in dB\n"), EITHER),
        (
            polar("Gain (dB)", "Linear sweep in 2 steps\nStart frequency (kHz),0.001\nStop,0.002,kHz\n"),
            {"": 100},
        ),
        (
            "f (Hz),|H|,Phase shift (ms)\n1,1,250\n2,1,5",
            {"Phase shift (ms)=lag": -1j, "Phase shift (ms)=lead": 1j},
        ),
        ("f/Hz;|G|/dB;phi/°\n1,000;20,000;-90,000\n2,000;18,403;-93,690", {"": -10j}),
        (polar("ln|H|"), EITHER | {"ln": math.exp(40), "log10": 1e40}),
        (polar("Power gain (linear)"), EITHER | {"squared": 40**0.5}),
        *(
            (polar(heading), {"": 100})
            for heading in ("Magnitude (DBFS)", "Amplitude (дБ)", "|H| (dbfs)", "|H| (Dezibel)")
        ),
        *(
            (polar(heading), {"": 40})
            for heading in ("|H|", "|Z|/Ohm", "Magnitude (m/N)", "|H| (-)", "abs(H)")
        ),
        (polar("1/|H|"), EITHER | {"reciprocal": 1 / 40}),
        (polar("|H|", "# all values x 10^3\n"), {f"x 10^3={k:g}": 40 * k for k in (1000, 0.001, 1)}),
        (polar("|H|^2"), {"": 40**0.5}),
        (polar("Magnitude (%)"), {"%=0.01": 0.4, "%=100": 4000, "%=1": 40}),
        (polar("|Z| (kOhm)"), {"kOhm=1000": 40_000, "kOhm=1": 40}),
        ("f (Hz),Re (mm/kN),Im (mm/kN)" + PARTS, {"mm/kN=1e-06": 2e-6 + 5e-4j, "mm/kN=1": 2 + 500j}),
        ("f (Hz),Re Z (kOhm),Im Z (Ohm)" + PARTS, {"": 2000 + 500j}),
        ("f (Hz),Re Gm,Im Gm" + PARTS, {"": 2 + 500j}),
        ("f (Hz),Re (x10^3),Im (x10^3)" + PARTS, {f"x10^3={k:g}": k * (2 + 500j) for k in (1000, 0.001, 1)}),
        (
            "f (Hz),|H|,Phase (rad)\n1,1,-10\n2,1,-45\n3,1,-80",
            {"deg": cmath.rect(1, math.radians(-10)), "rad": cmath.rect(1, -10)},
        ),
        (
            "f (Hz),|H|,Phase (rad)\n1,1,-45\n2,1,-47",
            {"deg": cmath.rect(1, -math.pi / 4), "rad": cmath.rect(1, -45)},
        ),
        (
            "f (Hz),|H|,Phase (rad)\n" + "".join(f"{k},1,{-k}\n" for k in range(1, 60)),
            {"": cmath.rect(1, -1)},
        ),
        (RE_IM + "1,2,1\n2,1,1\n1,4,1\n2,3,1", {"1": 2 + 1j, "2": 4 + 1j, "all": 3 + 1j}),
        (RE_IM + "1,2,1\n1,4,1\n2,1,1\n2,3,1", {"1": 2 + 1j, "2": 4 + 1j, "all": 3 + 1j}),
        (RE_IM + "1,2,1\n2,1,1\n3,1,1\n1.5,4,1\n2.5,3,1", {"1": 2 + 1j, "2": 4 + 1j, "all": 2 + 1j}),
        (RE_IM + "1,2,1\n2,1,1\n1,2,1\n2,1,1", {"": 2 + 1j}),
        (RE_IM + "3,1,1\n4,1,1\n1,2,1\n2,1,1", {"": 2 + 1j}),
        (RE_IM + "1,9.91E37,9.91E37\n2,1,1\n3,1,2", {"": 1 + 1j}),
        (RE_IM + "0,0,0\n0,0,0\n1,2,1\n2,1,1", {"": 2 + 1j}),
        (RE_IM + "0,0,0\n1,1,1\n2,2,1", {"": 0}),
        (
            "1,5,1\n" + RE_IM + "2,2,1\n3,1,1",
            {"rows above the headings=points": 5 + 1j, "rows above the headings=unused": 2 + 1j},
        ),
        (
            "f (Hz),Re H12,Im H12,Re H11,Im H11\n1,2,0,3,0\n2,1,1,1,1",
            {"first number=output": [[3, 2]], "first number=input": [[3], [2]]},
        ),
        (
            {"f_Hz": [1, 2, 3], "re": [[1, 2]] * 3, "im": [[0, 1]] * 3},
            {"channels=outputs": [[1], [2 + 1j]], "channels=inputs": [[1, 2 + 1j]]},
        ),
        (
            "f (Hz),Re,Im,Magnitude (dB),Phase (deg)\n1,2,1,20,90\n2,1,1,0,0",
            {"response": 2 + 1j, "response in polar form": 10j},
        ),
        ("f (Hz),Re,Im,Magnitude (dB),Phase (deg)\n1,0,10,20,90\n2,1,0,0,0", {"": 10j}),
        (
            "f (Hz),Magnitude out (lin),Phase in (deg)" + LEVELS,
            {"Magnitude out (lin) with Phase in (deg)=one response": 40},
        ),
        ("f in Hz,Amplitude in V,Phase shift in deg" + LEVELS, {"": 40}),
    ],
)
def test_each_answer_gives_its_first_value(stored, readings, contents, firsts):
    found = readings(stored(contents))
    assert found.keys() == firsts.keys()
    for answers, first in firsts.items():
        assert found[answers].response[0] == pytest.approx(np.atleast_2d(first)), answers


@pytest.mark.parametrize(
    ("heading", "answer", "omega"),
    [
        ("f (10^3 rad/s)", "1000 rad/s", 1000),
        ("f (krad/s)", "1000 rad/s", 1000),
        ("f (Hz x 10^3)", "0.001 Hz", TURN / 1000),
        ("f (Hz) x1000", "1000 Hz", TURN * 1000),
        ("f (10³ Hz)", "1000 Hz", TURN * 1000),
        ("f (k Hz)", "1000 Hz", TURN * 1000),
        ("f (THz)", "1e+12 Hz", TURN * 1e12),
        ("f (rpm)", "", TURN / 60),
        ("f (1/min)", "rpm", TURN / 60),
        ("f (krpm)", "1000 rpm", TURN * 1000 / 60),
        ("# all frequencies in kHz\nf (Hz)", "kHz", TURN * 1000),
        ("log f (Hz)", "log f (Hz)=log10", TURN * 10),
        ("log f (Hz)", "log f (Hz)=frequencies", TURN),
        ("f (MHZ)", "", TURN * 1e6),
        ("omega (Hz)", "", TURN),
    ],
)
def test_a_factor_on_the_frequency_is_not_passed_over(stored, readings, heading, answer, omega):
    found = readings(stored(f"{heading},Re,Im{PARTS}"))
    assert found[answer].omega[0] == pytest.approx(omega)
    assert found[answer].measured_in == ("rad/s" if "rad" in heading else "Hz")


@pytest.mark.parametrize(("unit", "size"), [("10^-3 rad", 0.001), ("mrad", 0.001), ("π rad", math.pi)])
def test_a_factor_on_the_phase_is_not_passed_over(stored, readings, unit, size):
    found = readings(stored(f"f (Hz),|H|,Phase ({unit})\n1,1,0.5\n2,1,0.7"))
    assert found[f"{size} rad"].response[0].item() == pytest.approx(cmath.rect(1, 0.5 * size))


@pytest.mark.parametrize(
    ("rows", "thousands"),
    [
        ('500,2,1\n"1,000",1,1\n"2,000",1,2', "point"),
        ("500 2 1\n1,000 1 1\n2,000 1 2", "point"),
        ("500;2;1\n1.000;1;1\n2.000;1;2", "comma"),
        ("500\t2\t1\n1.000\t1\t1\n2.000\t1\t2", "comma"),
    ],
)
def test_a_mark_that_may_group_thousands_is_asked_about(stored, readings, rows, thousands):
    found = readings(stored(RE_IM + rows))
    assert found.pop(thousands).omega / TURN == pytest.approx([500, 1000, 2000])
    assert found.popitem()[1].omega / TURN == pytest.approx([1, 2, 500])


def test_one_such_mark_in_a_long_table_is_found(stored):
    rows = "".join(f"{k};2;1\n" for k in range(1, 998)) + "1.000;2;1\n1001;2;1\n"
    assert load(stored(RE_IM + rows), decimal="comma").omega[-2] == pytest.approx(1000 * TURN)
    with pytest.raises(OpenQuestion, match="decimal"):
        load(stored(RE_IM + rows))


def test_a_sweep_in_another_unit_is_not_read_in_the_headings(stored, readings):
    found = readings(stored(RE_IM + "1,2,1\n2,1,1\n# run 2, kHz\n3,4,1\n4,3,1"))
    assert found["1"].omega / TURN == pytest.approx([1, 2])
    assert found["2; kHz"].omega / TURN == pytest.approx([3000, 4000])
    assert "all" not in found


def test_rows_in_no_order_are_one_sweep(stored):
    for seed in range(20):
        f = np.random.default_rng(seed).permutation(30) + 1
        data = load(stored(RE_IM + "".join(f"{k},{k},1\n" for k in f)))
        assert (data.response.real.ravel().tolist(), data.notes) == ([*range(1, 31)], ())


def test_a_sample_time_beside_a_response_is_asked_about(stored, readings):
    found = readings(stored({"f_Hz": [1, 2], "re": [1, 2], "im": [0, 1], "Ts": 0.1}))
    assert [data.dt for data in found.values()] == [None, 0.1]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (RE_IM + "1,2,1\n2,1,1\n3,OVLD,OVLD", 4),
        (RE_IM + "1,OVLD,OVLD\n2,1,1\n3,1,1", 2),
        (RE_IM + "1,2,1\n2,1,1\n3;1;1\n4;1;1", "[24]"),
        ("f (Hz),Re,Im,coherence\n500,2,1,1\n1,000,2,1", 3),
        ("f (Hz),Re,Im,coherence\n500,2,1,1\n1,500,2,1\n2,500,2,1", 3),
        (RE_IM + "1,2,1\n2,1,1\n3,OVLD", 4),
        (RE_IM + "1,(2),(1)\n2,(1),(1)", 3),
    ],
)
def test_no_row_is_lost_or_shifted(stored, text, line):
    with pytest.raises(Flh2Error, match=f"[Ll]ine {line}"):
        load(stored(text))


def test_a_row_of_units_that_starts_like_a_comment(stored, data, tmp_path):
    table = "OCVCURVE\tTABLE\n\tPt\tT\tVf\n\t#\ts\tV\n" + "\t0\t0.5\t0.1\n" * 5
    table += "ZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\tIdc\n\t#\ts\tHz\tohm\tohm\tA\n"
    measured = load(stored(table + "\t0\t1\t1000\t11\t-10\t0\n\t1\t3\t100\t60\t-50\t0\n"))
    assert measured.omega / TURN == pytest.approx([100, 1000])
    assert (measured.response.ravel().tolist(), measured.notes) == ([60 - 50j, 11 - 10j], ())
    (tmp_path / "gamry.txt").write_bytes((data / "measured/exampleDataGamry.DTA").read_bytes())
    measured = load(tmp_path / "gamry.txt")
    assert (len(measured.omega), measured.omega[0] / TURN) == pytest.approx((72, 0.0158898))
    assert measured.response[0].item() == 17007.49 - 6635.557j


def test_ports_that_are_modes_are_named(tmp_path):
    (tmp_path / "a.ts").write_text(
        "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
        "[Mixed-Mode Order] C1,2 D1,2\n[Network Data]\n1 0.1 0 0.2 0 0.3 0 0.4 0\n2 0.1 0 0.2 0 0.3 0 0.4 0\n"
    )
    with pytest.warns(AssumptionWarning, match="1 is differential, 2 is common"):
        assert load(tmp_path / "a.ts").response[0].tolist() == [[0.4, 0.3], [0.2, 0.1]]


def test_a_table_as_wide_as_is_allowed(stored):
    headings = "f (Hz)," + ",".join(f"re y{k},im y{k}" for k in range(1, 500))
    values = ",".join(f"{k:.18e},1" for k in range(1, 500))
    path = stored(headings + "".join(f"\n{f},{values}" for f in range(1, 21)))
    assert load(path).response[0].ravel().tolist() == [k + 1j for k in range(1, 500)]


@pytest.mark.parametrize(
    ("units", "answer"),
    [
        ({"f_unit": "kHz"}, ""),
        ({"units": {"frequency": "kHz"}}, ""),
        ({"f": {"values": [1, 2], "unit": "kHz"}}, ""),
        ({"freq_unit": "kc"}, "kHz"),
    ],
)
def test_a_variable_gives_the_unit_of_the_frequencies(stored, readings, units, answer):
    found = readings(stored({"f": [1, 2], "re": [4, 2], "im": [0, 0]} | units))
    assert found[answer].omega[0] == pytest.approx(1000 * TURN)


@pytest.mark.parametrize(
    ("source", "output", "gain"),
    [
        ("Input (V)", "Output amplitude (V)", 3),
        ("Vin (V)", "Vout (V)", 3),
        ("Vin (V)", "Amplitude (V)", 3),
        ("Vin amplitude (V)", "Vout (V)", 3),
        ("Vin amplitude (V)", "Vout amplitude (V)", 3),
        ("U_e / V", "U_a / V", 3),
        ("CH1 (V)", "CH2 (V)", 3),
        ("Vin (Vpp)", "Vout (Vrms)", 3 * 8**0.5),
        ("Force (N)", "Displacement amplitude (m)", 3),
        ("Force (N)", "Acceleration (m/s^2)", 3),
        ("Shaker (N)", "Amplitude (g)", 3),
        ("Channel 1 Magnitude (dB)", "Channel 2 Magnitude (dB)", 10 ** (4 / 20)),
    ],
)
def test_an_input_beside_an_output_is_asked_about_and_divides_it(stored, readings, source, output, gain):
    found = readings(stored(f"f (Hz),{source},{output},Phase (deg)\n1,2,6,90\n2,1,1,0"))
    assert found.keys() == {f"{source}=input", f"{source}=unused"}
    assert found[f"{source}=input"].response.ravel()[0] == pytest.approx(gain * 1j)


def test_an_input_may_have_a_phase_or_be_one_number(stored):
    headings = "f (Hz),Input amplitude (V),Input phase (deg),Output amplitude (V),Output phase (deg)"
    path = stored(headings + "\n1,2,30,6,120\n2,1,0,1,0")
    data = load(path, name="output", roles="Input amplitude (V)=input")
    assert data.response.ravel() == pytest.approx([3j, 1])
    path = stored({"f_Hz": [1, 2], "Vin": 2, "Vout": [6, 4], "phase_deg": [90, 0]})
    data = load(path, roles="Vin=input", magnitude_unit="linear")
    assert data.response.ravel() == pytest.approx([3j, 2])

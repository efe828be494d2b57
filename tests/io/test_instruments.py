"""Small files in the layouts of instruments and simulators, all of one response that is known by hand."""

import numpy as np
import pytest

from flh2edu.core import Flh2Error
from flh2edu.io import OpenQuestion, load

pytestmark = pytest.mark.filterwarnings("ignore::flh2edu.io.AssumptionWarning")

F = np.array([10.0, 100, 1000])
Z = np.array([109 - 10j, 60 - 50j, 11 - 10j])


def rows(pattern, response=Z):
    """A line for each frequency, from a pattern with the names below."""
    text = ""
    for k, (f, z) in enumerate(zip(F, response, strict=True)):
        polar = {"mag": abs(z), "db": 20 * np.log10(abs(z)), "deg": np.angle(z, True), "rad": np.angle(z)}
        numbers = {"f": f, "re": z.real, "im": z.imag, "neg": -z.imag, "y": 1 / z, "e": 0.01 * z} | polar
        text += pattern.format(k=k, **numbers) + "\n"
    return text


PLAIN = rows("{f},{re},{im}")
WAITING = "OCVCURVE\tTABLE\t9\n\tPt\tT\tVf\tOver\n\t#\ts\tV\tbits\n" + "\t0\t0.5\t0.1\t....\n" * 9
CURVE = "ZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\tZsig\tZmod\tZphz\n\t#\ts\tHz\tohm\tohm\tV\tohm\t°\n"
CURVE += rows("\t{k}\t{k}\t{f}\t{re}\t{im}\t1\t{mag:.2f}\t{deg:.1f}")
ABORTED = "STOPPED\tTOGGLE\tT\tStopped by the user\nFRACURVE\tTABLE\t2\n"
TWO_FORMS = "freq/Hz\tRe(Z)/Ohm\t-Im(Z)/Ohm\t|Z|/Ohm\tPhase(Z)/deg\t<I>/mA\t|Ewe|/V\t|I|/A\t"
TWO_FORMS += "Re(Y)/Ohm-1\tIm(Y)/Ohm-1\t|Y|/Ohm-1\tPhase(Y)/deg\t\n"
TWO_FORMS += rows("{f}\t{re}\t{neg}\t{mag}\t{deg}\t0.1\t0.02\t0.001\t{y.real}\t{y.imag}\t0.01\t3")
SETTINGS = (
    "Range : min = -1.50 V, max = 1.50 V\nfi        1.000\nunit fi   kHz\nStarted 01/02/2020 10:11:12\n"
)
PAGE = "Index   frequency       v(out)\n------------------------------\n"
PRINTED = rows("{k}\t{f:e}\t{re:e},\t{im:e}\t").splitlines(True)
LEVELS = "* Sweep at -12.0 dBFS\n* Smoothing: None\n*\n"

FILES = {
    "after another table.DTA": WAITING + "EOC\tQUANT\t0.1\tOpen Circuit (V)\n" + CURVE,
    "decimal commas.DTA": (WAITING + CURVE).replace(".", ","),
    "before a narrower table.DTA": CURVE + ABORTED + "\tPt\tT\tV\tI\n\t#\ts\tV\tA\n" + "\t0\t1\t2\t3\n" * 9,
    "before a table as wide.DTA": CURVE
    + ABORTED
    + "\tPt\tT\tVf\tIm\tVu\tSig\tAch\tTemp\n\t#\ts\tV\tA\tV\tV\tV\tdeg C\n"
    + "\t0\t1\t2\t3\t4\t5\t6\t7\n" * 9,
    "with the admittance.mpt": SETTINGS * 5 + TWO_FORMS,
    "with the admittance and commas.mpt": (SETTINGS * 5 + TWO_FORMS).replace(".", ","),
    "with both signals.par": "<Segment1>\nDefinition=Point #, Frequency(Hz), E Real, E Imag, I Real, I Imag, "
    + "Z Real, Z Imag, Z2 Real, Z2 Imag, AC Amplitude, 0\n"
    + rows("{k},{f},{e.real},{e.imag},0.01,0,{re},{im},0,0,0.02")
    + "</Segment1>\n<Graph1>\nXAxisName=Frequency (Hz)\nHeight=200\n",
    "headings in one string.z": '"Raw Data"\n0,2,0,1,10,1000\n3\n'
    + "\"  Freq (Hz)   Ampl   Z'(a)   Z''(b)   Err\"\n"
    + rows("{f}, 0.01, {re}, {im}, 2"),
    "a double prime.txt": "Freq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg\n\n"
    + rows("{f}, {re}, {im}, {mag}, {deg}"),
    "a quoted double prime.csv": 'f/Hz,Z\'/ohm,"Z""/ohm"\n' + PLAIN,
    "a bare double prime.txt": "f/Hz Z' -Z\"\n" + rows("{f} {re} {neg}"),
    "a rest first.txt": "Potential (V)\tFrequency (Hz)\tZre (ohms)\tZim (ohms)\t|Vac| (V)\t|Iac| (A)\t\n"
    + "3.4\t0\t0\t0\t0\t0\t\n" * 2
    + rows("3.4\t{f}\t{re}\t{im}\t0.01\t0.1\t"),
    "a count below the headings.P00": "t = 7.5 s\n f/Hz \t Z'/Ohm \t -Z''/Ohm \t\n 3 \n"
    + rows(" {f}\t {re}\t {neg}\t"),
    "short words.txt": "Frequency (Hz)\t Zre\t Zimg\n" + rows("{f}\t {re}\t {im}"),
    "Cartesian.txt": "Freq.\tV(out)\n" + rows("{f:e}\t{re:e},{im:e}"),
    "one step.txt": "Freq.\tV(out)/V(in)\nStep Information: R=1K  (Step: 3/3)\n"
    + rows("{f:e}\t({db:.9e}dB,{deg:.9e}°)"),
    "pages.out": "Circuit: filter\n"
    + PAGE
    + "".join(PRINTED[:2])
    + "\f\n"
    + PAGE
    + PRINTED[2]
    + "Total time 0.1\n",
    "sound.txt": LEVELS
    + "* Freq(Hz) SPL(dB) Phase(degrees)\n* left front speaker\n"
    + rows("{f} {db} {deg}"),
    "sound with commas.txt": LEVELS + "* Freq(Hz), SPL(dB), Phase(degrees)\n" + rows("{f}, {db}, {deg}"),
    "impedance.txt": LEVELS + "* Freq(Hz) Z(Ohms) Phase(degrees)\n" + rows("{f} {mag} {deg}"),
    "headings in a sentence.txt": "# f_Hz<TAB>gain_dB<TAB>phase_deg — as it was, with 2 points added\n"
    + rows("{f}\t{db}\t{deg}"),
    "a lead-in.dat": "# Columns: f_Hz re im\n" + rows("{f} {re} {im}"),
    "quoted.txt": '"Transfer function"\n  "Hz"  "Mag (dB)"  "deg"\n' + rows("{f}, {db}, {deg}"),
    "bare.frd": rows("{f} {db} {deg}"),
    "remarks.FRD": "* on the axis\n; by the door\n" + rows("{f}\t{db}\t{deg}"),
    "no units.frd": "Freq Mag Phase\n" + rows("{f} {db} {deg}"),
    "its own units.frd": "Freq(Hz) Mag(linear) Phase(rad)\n" + rows("{f} {mag} {rad}"),
    "bare.zma": LEVELS + rows("{f} {mag} {deg}"),
    "two traces.csv": "Level (dBm): 4\nFrequency (Hz),TR1: Gain (Real),TR1: Gain (Imag),TR1: Gain (dB),"
    + "TR2: Gain (Real),TR2: Gain (Imag),TR2: Gain (Degree)\n"
    + rows("{f},{re},{im},{db},{re},{im},{deg}"),
    "a block for each part.csv": f"BEGIN CH1\nFreq(Hz),S21(DB)\n{rows('{f},{db}')}END\n\n"
    + f"BEGIN CH2\nFreq(Hz),S21(DEG)\n{rows('{f},{deg}')}END\n",
    "unrelated angles.mpt": "freq/Hz,Re(Z)/Ohm,-Im(Z)/Ohm,|Ewe|/V,|I|/A,Loss Angle(Delta)/deg\n"
    + rows("{f},{re},{neg},1,1,5"),
    "ohms alone.txt": "Freq[Hz]  Ohm  Phase[Deg]\n" + rows("{f} {mag} {deg}"),
    "ohms within.csv": "Frequency(Hz), |Z|(Ohm)-data, theta-z(deg)-data\n" + rows("{f}, {mag}, {deg}"),
    "stars for blanks.txt": "f (Hz)\tGain (dB)\tPhase (deg)\n5\t*\t*\n" + rows("{f}\t{db}\t{deg}"),
    "R and X.csv": "f (Hz),R,X\n" + PLAIN,
    "series and parallel.csv": "f (Hz),Rp (Ohm),Xp (Ohm),Rs (Ohm),Xs (Ohm)\n" + rows("{f},1,2,{re},{im}"),
    "R and X in both forms.csv": "f (Hz),Rs,Xs,Zmag,Theta\n" + rows("{f},{re},{im},{mag},{deg}"),
    "reactance.csv": "f (Hz),Resistance (Ohm),-Reactance (Ohm)\n" + rows("{f},{re},{neg}"),
    "lock-in.csv": "f (Hz),X (V),Y (V),R (V),Theta (deg)\n" + rows("{f},{re},{im},{mag},{deg}"),
    "primes in words.csv": "f_Hz,Z_prime,Z_double_prime\n" + PLAIN,
    "primes after two letters.csv": "f (Hz),Zs' [Ohms],Zs'' [Ohms]\n" + PLAIN,
    "the drive's amplitude.csv": "f (Hz),Ampl (mV),Z' (Ohm),Z'' (Ohm),|Z| (Ohm),Phase\n"
    + rows("{f},10,{re},{im},{mag},{deg}"),
    "whole lines in quotes.csv": '"f (Hz),re,im,"\n' + rows('"{f},{re},{im},"'),
    "units in cells.csv": "Frequency,Gain,Phase\n" + rows("{f} Hz,{db} dB,{deg}°"),
    "units in cells alone.txt": rows("{f} Hz {db} dB {rad} rad").replace("1000.0 Hz", "1 kHz"),
    "units in cells and commas.csv": "f (Hz);Gain;Phase\n" + rows("{f}Hz;{db}dB;{deg} deg").replace(".", ","),
    "settings with units.csv": f"f (Hz),re,im\n{PLAIN}Start,10 Hz,Stop,1 kHz\n",
    "a loop gain.txt": "Freq.\t-V(fb)/V(x)\n" + rows("{f:e}\t({db:.9e}dB,{deg:.9e}°)"),
    "a transistor's current.txt": "Freq.\tIc(Q1)\n" + rows("{f:e}\t({db:.9e}dB,{deg:.9e}°)"),
    "no gain at first.txt": "Freq.\tV(out)\n0.0\t(-1.#INF000e+000dB,0.0°)\n" + rows("{f}\t({db}dB,{deg}°)"),
    "Magn.txt": "Freq (Hz)  Magn (ohm)  Phs (deg)\n" + rows("{f} {mag} {deg}"),
    "Imp.txt": "Freq[Hz]  Imp[Ohm]  Phase[deg]\n" + rows("{f} {mag} {deg}"),
    "R and X beside Y.csv": "f (Hz),Rs (Ohm),X (Ohm),Y (S)\n" + rows("{f},{re},{im},1"),
    "settings below.csv": f"f (Hz),re,im\n{PLAIN}END\nCursors\nA,1,2,3,4\n",
}


@pytest.fixture
def file(tmp_path):
    def write(text, name="sweep.txt"):
        (tmp_path / name).write_bytes(text.encode("cp1252"))
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", FILES)
def test_the_table_is_found_and_its_headings_are_known(file, name):
    data = load(file(FILES[name], name))
    assert data.omega == pytest.approx(2 * np.pi * F)
    assert data.response.ravel() == pytest.approx(Z)
    assert (data.measured_in, data.noise, data.scattering) == ("Hz", None, False)


@pytest.mark.parametrize(
    "headings", ["Re(Z),Im(-Z)", "Z_real,minus_Z_imag", "Zreal,NegZimag", "Impedance Z',Impedance -Z''"]
)
def test_a_minus_in_any_form_changes_the_sign(file, headings):
    assert load(file(f"f (Hz),{headings}\n" + rows("{f},{re},{neg}"))).response.ravel() == pytest.approx(Z)


def test_a_sign_in_doubt_is_asked_about(file, readings):
    with pytest.raises(OpenQuestion, match="sign of 'Z imag negative'"):
        load(file("f (Hz),Z real,Z imag negative\n" + PLAIN))
    headings = "f / Hz,neg. Phase / °,Z / Ohm,Z' / Ohm,Z'' / Ohm\n"  # its imaginary part has a silent minus
    found = readings(file(headings + rows("{f},{deg},{mag},{re},{im}", Z.conj()).replace(",-", ",")))
    assert found["response in polar form"].response.ravel() == pytest.approx(Z)


def test_what_is_beside_an_impedance_is_noted_and_can_be_asked_for(file):
    assert "The response is z ohm" in load(file(TWO_FORMS)).notes[0]
    assert load(file(TWO_FORMS), name="y ohm").response.ravel() == pytest.approx(1 / Z)


def test_directions_are_not_taken_for_an_impedance_and_its_admittance(file, readings):
    path = file("f (Hz),Y re,Y im,Z re,Z im\n" + rows("{f},1,2,{re},{im}"))
    assert readings(path).keys() == {"y", "z"}


@pytest.mark.parametrize("pattern", ["{f:e}\t{re:e},{im:e}", "{f:e}\t({db:.9e}dB,{deg:.9e}°)"])
def test_a_step_is_asked_for_by_its_label(file, pattern):
    steps = [f"Step Information: F={k}kHz  (Run: {k}/2)\n{rows(pattern, k * Z)}" for k in (1, 2)]
    path = file("Freq.\tV(out)\n" + "".join(steps))
    with pytest.raises(OpenQuestion, match=r"1: Step Information: F=1kHz .*2: Step Information: F=2kHz"):
        load(path)
    assert load(path, sweep="2").response.ravel() == pytest.approx(2 * Z)


def test_only_a_simulators_signal_shows_that_the_frequency_is_in_hertz(file):
    table = rows("{f:e}\t{re:e},{im:e}")
    assert "read as Hz" in load(file(f"Freq.\tV(out)\n{table}")).notes[0]
    assert load(file(f"Freq.\tV(out)\n{table}"), frequency_unit="rad/s").omega == pytest.approx(F)
    for headings in ("Freq.\tV(mV)", "Freq.\tH", "w\tV(out)"):
        with pytest.raises(OpenQuestion, match="unit of the frequency"):
            load(file(f"{headings}\n{table}"))


def test_a_simulators_phase_may_be_in_either_unit(file, readings):
    found = readings(file("frequency vdb(out) vp(out)\n" + rows("{f} {db} {rad}")))
    assert found.keys() == {"deg", "rad"}
    assert found["rad"].response.ravel() == pytest.approx(Z)


def test_a_gain_and_phase_in_one_cell_are_no_complex_number(file):
    with pytest.raises(Flh2Error):
        load(file("f (Hz)\tmag,phase\n" + rows("{f}\t{mag},{deg}")))


@pytest.mark.parametrize("mark", ["", "# "])
def test_two_tables_of_responses_are_asked_about(file, readings, mark):
    second = f"{mark}f (kHz),dB,deg\n1,20,90\n2,0,0\n"
    found = readings(file(f"{mark}f (Hz),re,im\n{PLAIN}{second}"))
    assert found["table=1"].response.ravel() == pytest.approx(Z)
    assert found["table=2"].response.ravel() == pytest.approx([10j, 1])
    assert found["table=2"].omega == pytest.approx([2000 * np.pi, 4000 * np.pi])


@pytest.mark.parametrize("gap", [",", " "])
def test_words_that_may_head_another_table_are_asked_about(file, readings, gap):
    found = readings(file(f"f_Hz,re,im\n{PLAIN}time,U,I\n2000,1,2\n3000,1,2\n".replace(",", gap)))
    points = {answer: len(data.omega) for answer, data in found.items()}
    assert points == {"rows below line 5=points": 5, "rows below line 5=unused": 3}


@pytest.mark.parametrize(
    "other", ["t,U\n0,1\n1,1\n", "t,U,I,T\n0,1,2,3\n1,1,2,3\n", "t,U,I\ns,V,A\n0,1,2\n1,1,2\n"]
)
def test_a_sweep_that_goes_on_below_another_table_is_asked_about(file, readings, other):
    *start, end = PLAIN.splitlines(True)
    kept, dropped = readings(file("f (Hz),re,im\n" + "".join(start) + other + end)).values()
    assert kept.response.ravel() == pytest.approx(Z)
    assert dropped.response.ravel() == pytest.approx(Z[:2])


@pytest.mark.parametrize(
    "headings", ["Rp,Xp", "Rs,Xp", "Parallel resistance,Parallel reactance", "R (Ohm),X (mm)"]
)
def test_not_every_r_and_x_make_an_impedance(file, headings):
    with pytest.raises(OpenQuestion, match="show no frequency response"):
        load(file(f"f (Hz),{headings}\n{PLAIN}"))


def test_no_layout_is_offered_that_moves_the_frequency(file):
    with pytest.raises(OpenQuestion) as caught:
        load(file("Z1,Z2,f (Hz)\n" + rows("{re},{im},{f}")))
    assert not caught.value.choices


@pytest.mark.parametrize(("unit", "last"), [("kHz", "2000 Hz"), ("Hz", "2"), ("Hz", "2 dB")])
def test_units_in_cells_must_agree(file, unit, last):
    with pytest.raises(Flh2Error, match="differ in their unit"):
        load(file(f"f ({unit}),re,im\n" + rows("{f} Hz,{re},{im}") + f"{last},1,2\n"))


def test_a_row_with_spaces_for_some_tabs_is_not_read_out_of_step(file):
    with pytest.raises(Flh2Error, match="Line 5 has 4 cells, not 5"):
        load(file("Pt\tf (Hz)\tre\tim\tV\n" + rows("{k}\t{f}\t{re}\t{im}\t1") + "3 2000\t10\t-5\t1\n"))


@pytest.mark.parametrize("headings", ["Trace Real,Trace Imag", "|H|,Phase (deg)"])
def test_a_trace_that_is_filled_up_with_zeros_is_asked_about(file, headings):
    path = file(f"f (Hz),{headings}\n" + "".join(f"{k},{k},0\n" for k in range(1, 9)))
    with pytest.raises(OpenQuestion, match="only zeros") as caught:
        load(path)
    assert load(path, roles=caught.value.choices[0]).response.ravel() == pytest.approx(range(1, 9))


@pytest.mark.parametrize("phase", [0, 90])
def test_a_simulators_output_beside_its_input_takes_one_answer(file, readings, phase):
    found = readings(file("Freq.\tV(out)\tV(in)\n" + rows(f"{{f}}\t({{db}}dB,{{deg}}°)\t(20dB,{phase}°)")))
    assert found["V(in)=input"].response.ravel() == pytest.approx(Z / (10j if phase else 10))
    assert found["V(in)=unused"].response.ravel() == pytest.approx(Z)


def test_radians_in_a_polar_cell_are_not_taken_for_degrees(file):
    with pytest.raises(Flh2Error, match="is not a number"):
        load(file("f (Hz)\tH\n" + rows("{f}\t({db:.1f}dB,{rad:.1f}rad)")))


def test_the_sign_of_a_permittivitys_second_part_is_asked_about(file):
    with pytest.raises(OpenQuestion, match="sign of"):
        load(file("f (Hz),Eps',Eps''\n" + rows("{f},{re},{neg}")))


def test_sizes_above_a_table_without_headings(file):
    assert load(file(f"3,1\n# run 1\n{PLAIN}"), columns="Hz, re, im").response.ravel() == pytest.approx(Z)


def test_a_row_of_failed_readings_is_no_label(file):
    with pytest.raises(Flh2Error, match="Line 5: 'OVLD'"):
        load(file(f"f (Hz),re,im\n{PLAIN}OVLD,OVLD,OVLD\n2000,1,2\n"))


@pytest.mark.parametrize("text", ["Hz\0\0\0\0freq\0\0", "x = [1 2; 3 4];\n"])
def test_an_unknown_ending_needs_the_text_of_a_measurement(file, text):
    with pytest.raises(Flh2Error, match="type of file cannot be read"):
        load(file(text, "sweep.xyz"))


@pytest.mark.parametrize("comment", ["! Port impedance is 50 ohm", "! Port[3] = unused", "! Gamma is small"])
def test_a_comment_changes_nothing_in_a_touchstone_file(file, comment):
    numbers = "1 0.1 0 0.8 -0.1 0.8 -0.1 0.2 0\n2 0.1 0.1 0.7 -0.2 0.7 -0.2 0.2 0.1\n"
    data = load(file(f"{comment}\n# Hz S RI R 50\n{numbers}", "a.s2p"))
    assert data.response[0].tolist() == [[0.1, 0.8 - 0.1j], [0.8 - 0.1j, 0.2]]


@pytest.mark.parametrize(("kind", "name"), [("S", None), ("S", "S21"), ("S", "S11, S21"), ("Z", None)])
def test_only_s_parameters_are_scattering_parameters(file, kind, name):
    path = file(f"# Hz {kind} RI R 50\n" + rows("{f} 0.1 0 0.2 0 0.3 0 0.4 0"), "a.s2p")
    assert load(path, name).scattering == (kind == "S")


# The points, the lowest frequency in Hz, and the first value there, as other readers give them.
PUBLIC = [
    ("20160829_ident.mat", {"name": "frf.Pv"}, 423, 0.1, 1.0061770 + 0.5634339j),
    ("exampleData.csv", {"columns": "Hz, real, imaginary"}, 66, 0.0031623, 0.04949990 - 0.02043870j),
    ("exampleDataGamry.DTA", {}, 72, 0.0158898, 17007.49 - 6635.557j),
    ("exampleDataZPlot.z", {}, 21, 3000, 613.68 - 137.13j),
    ("exampleDataCHInstruments.txt", {}, 73, 0.1, 5685 - 15860j),
    ("measurement.uff", {}, 9999, 1.0002, 0.1455487 + 0.1032686j),
    ("siglent_dm.csv", {}, 143, 10, 6.690811e-6 + 5.778383e-4j),
    ("ltspice_dm.txt", {}, 181, 1, 7.246648e-8 + 5.540602e-5j),
    ("ring_slot.s2p", {}, 201, 75e9, -0.5037232 + 0.4578448j),
    ("rew_woofer.txt", {}, 961, 20, -1088.118 + 4042.560j),
]


@pytest.mark.parametrize(("name", "answers", "points", "lowest", "first"), PUBLIC)
def test_public_measurements(data, name, answers, points, lowest, first):
    measured = load(data / "measured" / name, **answers)
    assert (len(measured.omega), measured.measured_in, measured.noise) == (points, "Hz", None)
    assert measured.omega[0] == pytest.approx(2 * np.pi * lowest)
    assert measured.response[0, 0, 0] == pytest.approx(first)


def test_one_answer_settles_a_table_without_headings(data):
    with pytest.raises(OpenQuestion) as caught:
        load(data / "measured/exampleData.csv")
    assert "Hz, real, imaginary" in caught.value.choices

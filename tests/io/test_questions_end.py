"""Whatever a file holds, taking the offered answers ends in a result or in a plain error."""

import random

import pytest

from flh2edu.core import Flh2Error
from flh2edu.io import OpenQuestion, load

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::flh2edu.io.AssumptionWarning")

FILES = 250
MOST_QUESTIONS = 20
FREQUENCIES = ["f", "f (Hz)", "omega (1/s)", "log f", "log10(f/Hz)", "Speed (rpm)", "f (10^3 Hz)", "x"]
MAGNITUDES = ["Gain (dB)", "Gain (V/V)", "mag", "|Z| (kOhm)", "Vout (mV)", "Output", "Amplitude (%)", "ln|H|"]
PHASES = ["phase", "Phase (Grad)", "Phase (rad)", "Phase shift (ms)", "Phase (π)"]
OTHERS = ["Vin (V)", "Input", "Input (dBV)", "Force (kN)", "Re", "Im", "Input phase (deg)", "coherence"]
TITLES = ["", "", "# frequency in kHz", "all values x 10^3", "gain in dB", "phase in rad", "linear magnitude"]
CELLS = ["0", "1", "2", "3", "-4", "0.5", "1.250", "400", "1e308", "nan"]
MODELS = [
    {"A": [[0.5]], "B": [1], "C": [1]},
    {"A": [[0, 1], [-4, -0.5]], "B": [0, 1], "C": [1, 0]},
    {"M": [[1]], "K": [[4]], "B": [1], "C": [1]},
    {"num": [1], "den": [1, 2]},
    {"f": [1, 2, 3], "mag": [3, 2, 1], "phase": [0, -1, -2]},
    {"f_Hz": [1, 2, 2], "re": [3, 2, 1], "im": [0, -1, -2]},
]
NUMBERS = ["Ts", "dt", "fs", "K", "E", "D", "d", "tau", "scale", "B1", "Vin", "h"]
UNIT_NAMES = ["unit", "Ts_unit", "TimeUnit", "f_unit", "mag_unit", "phase_units", "A_unit", "remark"]
UNITS = ["ms", "s", "ticks", "kHz", "dB", "deg", "kOhm", "linear", "", "a, b=c", ["ms", "min"], ["Hz", "x"]]


def table(generator):
    headings = [generator.choice(names) for names in (FREQUENCIES, MAGNITUDES, PHASES)]
    headings += generator.sample(OTHERS, generator.randrange(3))
    rows = [";".join(generator.choices(CELLS, k=len(headings))) for _ in range(generator.randrange(2, 6))]
    return "\n".join([generator.choice(TITLES), ";".join(headings), *rows])


def variables(generator):
    numbers = {
        name: generator.choice([-1, 0, 0.1, 5]) for name in generator.sample(NUMBERS, generator.randrange(3))
    }
    units = {name: generator.choice(UNITS) for name in generator.sample(UNIT_NAMES, generator.randrange(3))}
    return numbers | units | generator.choice(MODELS)


@pytest.mark.parametrize("make", [table, variables])
@pytest.mark.slow
def test_answering_ends(stored, make):
    loaded = 0
    for seed in range(FILES):
        generator = random.Random(seed)
        contents = make(generator)
        path, answers = stored(contents), {}
        for _ in range(MOST_QUESTIONS):
            try:
                load(path, **answers)
                loaded += 1
                break
            except OpenQuestion as error:
                question = error
            except Flh2Error:
                break
            if not question.choices:
                break
            assert answers.get(question.keyword) not in question.choices, (contents, answers)
            answers[question.keyword] = generator.choice(question.choices)
        else:
            pytest.fail(f"The questions on {contents} go on after {answers}.")
    assert loaded > FILES / 3


@pytest.mark.parametrize(
    ("variables", "finding"),
    [
        (dict.fromkeys(["A1", "B1", "C1", "A2", "B2", "C2"], [[-1]]), "It holds several models."),
        (
            {"A": [[-1]], "B": [[1]], "C": [[1]], "Ts": -1},
            "The model is discrete, but its sample time is not stored.",
        ),
    ],
)
def test_a_question_says_apart_what_was_found(stored, variables, finding):
    with pytest.raises(OpenQuestion) as raised:
        load(stored(variables))
    assert raised.value.finding == finding
    assert raised.value.question.startswith(f"{finding} W")

"""The standard formats of instruments: Touchstone for network analysers, and UFF for modal tests.

The packages scikit-rf and pyuff parse them. This module adds checks that they lack, and turns their results
into columns or samples. Only the text parser of scikit-rf is used, because skrf.Network(path) would first try
to unpickle the file.
"""

import io
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flh2edu.core import AnyNote, Flh2Error

from ._channels import Column
from ._columns import MeasuredTable, RawColumn
from ._headings import read_heading
from ._measured import Measurement, unit_shown
from ._noise import InvalidSpread, count_averages, from_coherence, noise_note
from ._questions import DAMAGED, UNUSED, Answers, OpenQuestion
from ._table import PLAIN_SIGNS, head, read_text
from ._units import omega_of

# ---- Touchstone

TOUCHSTONE_ENDING = re.compile(r"\.([ghsyz](\d+)p|ts)")
OPTION_LINE = re.compile(r"^[ \t]*#(.*)", re.MULTILINE)
# The words of the option line, such as "# Hz S RI R 50". The first in each tuple is the format's default.
FREQUENCY_UNITS = ("ghz", "mhz", "khz", "hz")
PARAMETERS = ("s", "y", "z", "g", "h")
NUMBER_FORMS = ("ma", "db", "ri")
PORT_MODES = {"S": "single-ended", "D": "differential", "C": "common"}
MOST_PORTS = 30  # their 900 parameters are within the limit on a measurement's columns
NOISE_COLUMNS = 5  # the columns of the table of noise parameters that may end a two-port file


class _TouchstoneOptions(NamedTuple):
    """The line "# Hz S RI R 50", in lower case."""

    unit: str
    parameter: str
    form: str
    resistances: list[str]


def read_touchstone(path: Path, notes: list[AnyNote]) -> MeasuredTable:
    """The frequencies and each parameter as columns, with headings such as S21."""
    from skrf.io.touchstone import Touchstone

    # scikit-rf takes some comments for one simulator's data, and fails on others that start like them.
    text = "\n".join(line.partition("!")[0] for line in read_text(path).translate(PLAIN_SIGNS).splitlines())
    ports = [*re.findall(r"(?i)\[number of ports\]\s*(\d+)", text), *re.findall(r"\d+", path.suffix)]
    if max(map(int, ports), default=0) > MOST_PORTS:
        raise Flh2Error(f"It has more than {MOST_PORTS} ports. Export only those that you need.")
    options = _read_options(text, notes)

    file = io.StringIO(_for_scikit_rf(text, options))
    file.name = f"network{path.suffix}"
    network = Touchstone(file)
    frequencies, values = network.get_sparameter_arrays()
    if network.noise is not None and network.noise.shape[1] != NOISE_COLUMNS:
        # The parser has mistaken a fall in frequency for the start of the noise parameters.
        raise Flh2Error("Its frequencies do not rise, as those of a two-port file must. Sort its lines.")
    if len(frequencies) < 2 or network.frequency_nb not in (None, len(frequencies)):
        raise Flh2Error(f"It has too few frequencies, or {DAMAGED}")
    if options.parameter != "s" and not network.version.startswith("2"):
        values = _denormalised(values, options)
    if re.search(r"(?im)^\s*\[mixed-mode order\]", text):
        modes = ", ".join(f"{port} is {PORT_MODES[mode]}" for port, mode in enumerate(network.port_modes, 1))
        notes.append(f"Its ports are modes, and may be in another order than the file's: {modes}.")

    gap = " " if values.shape[1] > 9 else ""  # from ten ports on, S111 could mean S1 11 or S11 1
    columns = [RawColumn("frequency (Hz)", frequencies)]
    for i, j in np.ndindex(values.shape[1:]):
        columns.append(RawColumn(f"{options.parameter.upper()}{i + 1}{gap}{j + 1}", values[:, i, j]))
    return MeasuredTable(columns, network=True, scattering=options.parameter == "s")


def _read_options(text: str, notes: list[AnyNote]) -> _TouchstoneOptions:
    line = OPTION_LINE.search(text)
    if line is None:
        raise Flh2Error(
            "It lacks the line with its units, such as: # Hz S RI R 50. Add that above the numbers."
        )
    words = line[1].lower().split()

    def choice(known: tuple[str, ...]) -> str:
        return next((word for word in words if word in known), known[0])

    unit = choice(FREQUENCY_UNITS)
    parameter = choice(PARAMETERS)
    form = choice(NUMBER_FORMS)
    rest = [word for word in words if word not in (unit, parameter, form)]
    keyword, *resistances = rest or ["r", "50"]
    if keyword != "r":
        raise Flh2Error(
            f"{keyword[:20]!r} has no meaning in its line of units. Write that like: # Hz S RI R 50"
        )
    if unit not in words or form not in words:
        notes.append(
            f"Its line of units is incomplete, and was read as {unit.upper()} and {form.upper()}, "
            "as Touchstone prescribes."
        )
    return _TouchstoneOptions(unit, parameter, form, resistances)


def _for_scikit_rf(text: str, options: _TouchstoneOptions) -> str:
    """The text with its parameters declared as S parameters, so that scikit-rf does not convert them."""
    line = " ".join(["#", options.unit, "s", options.form, "r", *options.resistances])
    text = OPTION_LINE.sub(lambda _: line, text)
    # A triangular matrix is symmetric, so the order of S21 and S12 must not matter.
    if re.search(r"(?i)\[matrix format\]\s*(lower|upper)", text):
        text = text.replace("21_12", "12_21")
    return text


def _denormalised(values: np.ndarray, options: _TouchstoneOptions) -> np.ndarray:
    """Z in ohms or Y in siemens. Version 1 stores Z/R and Y·R, where R is the reference resistance."""
    if options.parameter not in ("y", "z") or len(options.resistances) != 1:
        raise Flh2Error("Its parameters are normalised in a way that is not read. Export S parameters.")
    resistance = float(options.resistances[0])
    return values * resistance if options.parameter == "z" else values / resistance


# ---- The Universal File, whose data set 58 holds one function in each record

UNIVERSAL_ENDINGS = (".uff", ".unv")
FIRST_SET = rb"\s*? {4}-1 *\r?\n {2,4}\d{2,4}(b| *\r?\n)"
FUNCTION_SET = 58
FUNCTION_SET_START = rb"-1\s*[\r\n]\s*58(?:b| *[\r\n])"
# pyuff recognises the delimiter -1 only with no spaces after it, or padded to 80 columns.
PADDED_DELIMITER = rb"(?m)^(    -1) +(?=\r?$)"
# The format's numbers for the types of function.
RESPONSES = (4, 5)  # a frequency response, and a transmissibility
COHERENCE = 6
MULTIPLE_COHERENCE = 26
ABSCISSA_UNITS = {0: "Hz", 18: "Hz", 19: "rpm"}  # 0 is "unknown", and 18 "frequency"
AXES = ("", "X", "Y", "Z", "RX", "RY", "RZ")
TEXT_FIELDS = ("id1", "id2", "id3", "id4", "id5")
SAME_FREQUENCY = 1e-5  # the format keeps six digits of a frequency


class _MeasuringPoint(NamedTuple):
    """Where a structure is measured or driven. Points sort by their node, and then by their axis."""

    node: int
    axis: int
    direction: int  # the axis, with a sign
    entity: str

    def __str__(self) -> str:
        if not 0 < self.axis < len(AXES):
            return str(self.node)
        return f"{self.node}{'-' if self.direction < 0 else '+'}{AXES[self.axis]}"


class _Record(NamedTuple):
    """One function of frequency, between a response point and a reference point."""

    type: int
    output: _MeasuringPoint
    input: _MeasuringPoint
    frequencies: np.ndarray
    unit: str
    values: np.ndarray
    remarks: str

    @property
    def name(self) -> str:
        """A name such as 12-Z/1+Z, for the response at node 12 along −Z to the input at node 1 along Z."""
        return f"{self.output}/{self.input}"

    def has_frequencies_of(self, other: "_Record") -> bool:
        if len(self.frequencies) != len(other.frequencies) or self.unit.lower() != other.unit.lower():
            return False
        return np.allclose(self.frequencies, other.frequencies, rtol=SAME_FREQUENCY, atol=0)


def is_universal(path: Path) -> bool:
    """Whether a file has the extension or the first bytes of a Universal File."""
    return path.suffix.lower() in UNIVERSAL_ENDINGS or bool(re.match(FIRST_SET, head(path)))


def read_universal(path: Path, answers: Answers, notes: list[AnyNote]) -> Measurement:
    """The responses as a matrix, with a row for each response point and a column for each reference."""
    records = _read_records(path)
    responses = [record for record in records if record.type in RESPONSES]
    if not responses:
        raise Flh2Error(
            "It holds no frequency response (data set 58 with function type 4). Export the FRFs, and not "
            "only time records, spectra or modes."
        )
    grid = _arrange_records(responses, answers.get("name"))
    if not all(np.iscomplexobj(record.values) for row in grid for record in row):
        raise Flh2Error("Its frequency response is real, so the phase is missing. Export complex values.")
    first = grid[0][0]
    heading = read_heading(f"frequency ({first.unit})")
    omega = omega_of(Column(heading, first.frequencies), answers)
    response = np.moveaxis(np.array([[record.values for record in row] for row in grid]), -1, 0)
    noise = np.full(response.shape, np.nan)
    if answers.stated("roles", "coherence") != UNUSED:
        try:
            for i, j in np.ndindex(response.shape[1:]):
                noise[:, i, j] = _record_noise(grid[i][j], records, notes)
        except InvalidSpread as error:
            raise error.question("coherence", answers) from None
    return Measurement(omega, response, unit_shown(answers.get("frequency_unit", heading.unit)), noise)


def _read_records(path: Path) -> list[_Record]:
    """The responses and the coherences."""
    import pyuff

    contents = re.sub(PADDED_DELIMITER, rb"\1", path.read_bytes())
    records = []
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.uff")
        copy.write_bytes(contents)
        file = pyuff.UFF(str(copy))
        numbers = np.flatnonzero(file.get_set_types() == FUNCTION_SET).tolist()
        # pyuff silently skips a truncated set.
        if len(numbers) != len(re.findall(FUNCTION_SET_START, contents)):
            raise Flh2Error(f"It {DAMAGED}")
        for number in numbers:
            header = file.read_sets(number, header_only=True)
            if header["func_type"] in (*RESPONSES, COHERENCE, MULTIPLE_COHERENCE):
                records.append(_record(file.read_sets(number)))
    return records


def _record(fields: dict[str, Any]) -> _Record:
    """A record from the fields that pyuff gives."""

    def point(side: str) -> _MeasuringPoint:
        direction = fields[f"{side}_dir"]
        return _MeasuringPoint(fields[f"{side}_node"], abs(direction), direction, fields[f"{side}_ent_name"])

    unit = fields["abscissa_axis_units_lab"].strip("[]() ")
    if unit.upper() in ("", "NONE"):
        unit = ABSCISSA_UNITS.get(fields["abscissa_spec_data_type"], "unknown")
    points = fields["num_pts"]
    record = _Record(
        type=fields["func_type"],
        output=point("rsp"),
        input=point("ref"),
        frequencies=fields["x"][:points],
        unit=unit,
        values=fields["data"][:points],
        remarks="\n".join(fields[key] for key in TEXT_FIELDS),
    )
    if len(record.values) < points or fields["data"][points:].any():  # zeros may fill the last line
        raise Flh2Error(f"Its record {record.name} {DAMAGED}")
    return record


def _arrange_records(responses: list[_Record], name: str | None) -> list[list[_Record]]:
    """The responses that `name` lists, as one column. Without `name`, all responses if they fill a matrix."""
    named: dict[str, _Record] = {}
    for number, record in enumerate(responses, 1):
        key = f"{record.name} #{number}" if record.name in named else record.name
        named[key] = record
    if name is None:
        places = {(record.output, record.input): record for record in responses}
        outputs = sorted({record.output for record in responses})
        inputs = sorted({record.input for record in responses})
        is_matrix = len(responses) == len(places) == len(outputs) * len(inputs)
        if is_matrix and _share_frequencies(responses):
            return [[places[output, input] for input in inputs] for output in outputs]
        finding = "It holds several responses that make no one matrix."
        raise OpenQuestion("Which is meant?", "name", named, finding=finding)
    spellings = {key.lower(): record for key, record in named.items()}
    keys = [key.strip() for key in name.lower().split(",")]
    if not all(key in spellings for key in keys):
        raise OpenQuestion(f"It has no response {name!r}.", "name", named)
    chosen = [spellings[key] for key in keys]
    if not _share_frequencies(chosen):
        finding = "Those responses have different frequencies."
        raise OpenQuestion("Which one is meant?", "name", named, finding=finding)
    return [[record] for record in chosen]


def _share_frequencies(records: list[_Record]) -> bool:
    return all(record.has_frequencies_of(records[0]) for record in records)


def _record_noise(response: _Record, records: list[_Record], notes: list[AnyNote]) -> np.ndarray | float:
    """A response's standard deviation, or NaN if the file has no coherence for it."""
    coherence = _coherence_of(response, records)
    if coherence is None or not coherence.has_frequencies_of(response) or not coherence.values.any():
        return np.nan
    averages = count_averages(f"{response.remarks}\n{coherence.remarks}")
    noise = from_coherence(f"coherence {coherence.name}", coherence.values.real, response.values, averages)
    note = noise_note(["its coherence records"], averages)
    if note not in notes:
        notes.append(note)
    return noise


def _coherence_of(response: _Record, records: list[_Record]) -> _Record | None:
    """The multiple coherence of the response point, or else the coherence of the same two points.

    The multiple coherence is preferred: if several inputs act at once, the other inputs lower the ordinary
    coherence although they are not noise. If a response was measured several times, its k-th record goes with
    the k-th coherence.
    """
    same_output = [record for record in records if record.output == response.output]
    same_points = [record for record in same_output if record.input == response.input]
    repeats = [record for record in same_points if record.type in RESPONSES]
    multiple = [record for record in same_output if record.type == MULTIPLE_COHERENCE]
    ordinary = [record for record in same_points if record.type == COHERENCE]
    index = next(k for k, record in enumerate(repeats) if record is response)
    for coherences in (multiple, ordinary):
        if len(coherences) == len(repeats):
            return coherences[index]
    return None

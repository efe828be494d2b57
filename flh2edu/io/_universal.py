"""The frequency responses in a Universal File (UFF), whose data set 58 holds one function in each record.

The package pyuff does the reading.
"""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from flh2edu.core import Flh2Error

from ._channels import Column
from ._files import head
from ._headings import read_heading
from ._measured import Measurement
from ._noise import UnfitSpread, count_averages, from_coherence, noise_note
from ._questions import DAMAGED, UNUSED, Answers, OpenQuestion
from ._units import omega_of

ENDINGS = (".uff", ".unv")
FIRST_SET = rb"\s*? {4}-1 *\r?\n {2,4}\d{2,4}(b| *\r?\n)"
FUNCTION_SET = rb"-1\s*[\r\n]\s*58(?:b| *[\r\n])"
PADDED_DELIMITER = rb"(?m)^(    -1) +(?=\r?$)"  # pyuff knows one only if it is bare, or fills 80 columns
FUNCTION = 58
# The format's numbers for the types of function.
RESPONSES = (4, 5)  # a frequency response, and a transmissibility
COHERENCE, MULTIPLE_COHERENCE = 6, 26
ABSCISSA_UNITS = {0: "Hz", 18: "Hz", 19: "rpm"}  # 0 is "unknown", and 18 "frequency"
DIRECTIONS = ("", "X", "Y", "Z", "RX", "RY", "RZ")
SAME_FREQUENCY = 1e-5  # the format keeps six digits of a frequency

Record = dict[str, Any]


def is_universal(path: Path) -> bool:
    return path.suffix.lower() in ENDINGS or bool(re.match(FIRST_SET, head(path)))


def read_universal(path: Path, answers: Answers, notes: list[str]) -> Measurement:
    """The responses as a matrix, with a row for each response point and a column for each reference."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.uff")
        copy.write_bytes(re.sub(PADDED_DELIMITER, rb"\1", path.read_bytes()))
        records = _records(copy)
    responses = [record for record in records if record["func_type"] in RESPONSES]
    if not responses:
        raise Flh2Error(
            "It holds no frequency response (data set 58 with function type 4). Export the FRFs, and not "
            "only time records, spectra or modes."
        )
    grid = _arrange(responses, answers.get("name"))
    used = [record for row in grid for record in row]
    if not all(np.iscomplexobj(record["data"]) for record in used):
        raise Flh2Error("Its frequency response is real, so the phase is missing. Export complex values.")
    heading = read_heading(f"frequency ({_abscissa_unit(used[0])})")
    omega = omega_of(Column(heading, used[0]["x"]), answers, "")
    response = np.moveaxis(np.array([[record["data"] for record in row] for row in grid]), -1, 0)
    noise = np.full(response.shape, np.nan)
    if answers.stated("roles", "coherence") != UNUSED:
        try:
            for i, j in np.ndindex(response.shape[1:]):
                noise[:, i, j] = _noise(grid[i][j], records, notes)
        except UnfitSpread as error:
            raise error.question("coherence", answers) from None
    unit = answers.get("frequency_unit", heading.unit)
    return Measurement(omega, response, "rad/s" if "rad" in unit.lower() else "Hz", noise)


def _records(path: Path) -> list[Record]:
    """The responses and coherences. pyuff passes over a record that is cut short, so they are counted."""
    import pyuff

    file = pyuff.UFF(str(path))
    numbers = np.flatnonzero(file.get_set_types() == FUNCTION).tolist()
    if len(numbers) != len(re.findall(FUNCTION_SET, path.read_bytes())):
        raise Flh2Error(f"It {DAMAGED}")
    records = []
    for number in numbers:
        if file.read_sets(number, header_only=True)["func_type"] in (
            *RESPONSES,
            COHERENCE,
            MULTIPLE_COHERENCE,
        ):
            record = file.read_sets(number)
            points = record["num_pts"]
            if len(record["data"]) < points or record["data"][points:].any():  # zeros may fill the last line
                raise Flh2Error(f"Its record {_name(record)} {DAMAGED}")
            records.append(record | {"x": record["x"][:points], "data": record["data"][:points]})
    return records


def _arrange(responses: list[Record], name: str | None) -> list[list[Record]]:
    named: dict[str, Record] = {}
    for number, record in enumerate(responses, 1):
        named[f"{_name(record)} #{number}" if _name(record) in named else _name(record)] = record
    if name is None:
        places = {(_point(record, "rsp"), _point(record, "ref")): record for record in responses}
        outputs, inputs = (sorted(set(points)) for points in zip(*places, strict=True))
        is_matrix = len(responses) == len(places) == len(outputs) * len(inputs)
        if is_matrix and all(_same_frequencies(record, responses[0]) for record in responses):
            return [[places[output, input] for input in inputs] for output in outputs]
        raise OpenQuestion(
            "It holds several responses that make no one matrix. Which is meant?", "name", named
        )
    spellings = {key.lower(): record for key, record in named.items()}
    keys = [key.strip() for key in name.lower().split(",")]
    if not all(key in spellings for key in keys):
        raise OpenQuestion(f"It has no response {name!r}.", "name", named)
    if not all(_same_frequencies(spellings[key], spellings[keys[0]]) for key in keys):
        raise OpenQuestion("Those responses have different frequencies. Which one is meant?", "name", named)
    return [[spellings[key]] for key in keys]


def _point(record: Record, side: str) -> tuple[int, int, int, str]:
    """The node and direction of the response ("rsp") or the reference ("ref"), as a key to sort by."""
    direction = record[f"{side}_dir"]
    return record[f"{side}_node"], abs(direction), direction, record[f"{side}_ent_name"]


def _name(record: Record) -> str:
    """Such as 12-Z/1+Z, for the response at node 12 along −Z and the reference at node 1 along Z."""
    points = []
    for side in ("rsp", "ref"):
        node, axis, direction, _ = _point(record, side)
        sign = "-" if direction < 0 else "+"
        points.append(f"{node}{sign}{DIRECTIONS[axis]}" if 0 < axis < len(DIRECTIONS) else str(node))
    return "/".join(points)


def _abscissa_unit(record: Record) -> str:
    label = record["abscissa_axis_units_lab"].strip("[]() ")
    if label.upper() in ("", "NONE"):
        return ABSCISSA_UNITS.get(record["abscissa_spec_data_type"], "unknown")
    return label


def _same_frequencies(a: Record, b: Record) -> bool:
    if len(a["x"]) != len(b["x"]) or _abscissa_unit(a).lower() != _abscissa_unit(b).lower():
        return False
    return np.allclose(a["x"], b["x"], rtol=SAME_FREQUENCY, atol=0)


def _noise(response: Record, records: list[Record], notes: list[str]) -> np.ndarray | float:
    """From the multiple coherence of the response point, or else the coherence of the same two points."""
    same_output = [record for record in records if _point(record, "rsp") == _point(response, "rsp")]
    same_points = [record for record in same_output if _point(record, "ref") == _point(response, "ref")]
    repeats = [record for record in same_points if record["func_type"] in RESPONSES]
    # With several inputs at once, the others lower the ordinary coherence although they are no noise.
    coherences = [record for record in same_output if record["func_type"] == MULTIPLE_COHERENCE]
    if len(coherences) != len(repeats):
        coherences = [record for record in same_points if record["func_type"] == COHERENCE]
    if len(coherences) != len(repeats):
        return np.nan
    coherence = coherences[[record is response for record in repeats].index(True)]
    if not _same_frequencies(coherence, response) or not coherence["data"].any():
        return np.nan
    averages = count_averages("\n".join(r[f"id{k}"] for r in (response, coherence) for k in range(1, 6)))
    noise = from_coherence(
        f"coherence {_name(coherence)}", coherence["data"].real, response["data"], averages
    )
    if (note := noise_note(["its coherence records"], averages)) not in notes:
        notes.append(note)
    return noise

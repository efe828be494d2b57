"""A network's parameters from a Touchstone file. The package scikit-rf does the reading.

Only its parser of text is used: skrf.Network(path) would first try to unpickle the file.
"""

import io
import re
from pathlib import Path

import numpy as np

from flh2edu.core import Flh2Error

from ._columns import MeasuredTable
from ._files import read_text
from ._questions import DAMAGED
from ._table import PLAIN_SIGNS

ENDING = re.compile(r"\.([ghsyz](\d+)p|ts)")
OPTION_LINE = re.compile(r"^[ \t]*#(.*)", re.MULTILINE)
OPTIONS = (("ghz", "mhz", "khz", "hz"), ("s", "y", "z", "g", "h"), ("ma", "db", "ri"))  # the default is first
MOST_PORTS = 30


def read_touchstone(path: Path, notes: list[str]) -> MeasuredTable:
    """The frequencies and each parameter as columns, with headings such as S21."""
    from skrf.io.touchstone import Touchstone

    # scikit-rf takes some comments for one simulator's data, and fails on others that start like them.
    text = "\n".join(line.partition("!")[0] for line in read_text(path).translate(PLAIN_SIGNS).splitlines())
    ports = [*re.findall(r"(?i)\[number of ports\]\s*(\d+)", text), *re.findall(r"\d+", path.suffix)]
    if max(map(int, ports), default=0) > MOST_PORTS:
        raise Flh2Error(f"It has more than {MOST_PORTS} ports. Export only those that you need.")
    if not (line := OPTION_LINE.search(text)):
        raise Flh2Error(
            "It lacks the line with its units, such as: # Hz S RI R 50. Add that above the numbers."
        )
    words = line[1].lower().split()
    unit, parameter, form = (next((word for word in words if word in known), known[0]) for known in OPTIONS)
    rest = [word for word in words if word not in (unit, parameter, form)] or ["r", "50"]
    if rest[0] != "r":
        raise Flh2Error(
            f"{rest[0][:20]!r} has no meaning in its line of units. Write that like: # Hz S RI R 50"
        )
    if unit not in words or form not in words:
        notes.append(
            f"Its line of units is incomplete, and was read as {unit.upper()} and {form.upper()}, "
            "as Touchstone prescribes."
        )
    # Called S, the parameters come back as they are stored. Half a matrix has no order of its own.
    text = OPTION_LINE.sub(lambda _: f"# {unit} s {form} {' '.join(rest)}", text)
    if re.search(r"(?i)\[matrix format\]\s*(lower|upper)", text):
        text = text.replace("21_12", "12_21")
    file = io.StringIO(text)
    file.name = f"network{path.suffix}"
    network = Touchstone(file)
    frequencies, values = network.get_sparameter_arrays()
    if network.noise is not None and network.noise.shape[1] != 5:  # noise starts where the frequency falls
        raise Flh2Error("Its frequencies do not rise, as those of a two-port file must. Sort its lines.")
    if len(frequencies) < 2 or network.frequency_nb not in (None, len(frequencies)):
        raise Flh2Error(f"It has too few frequencies, or {DAMAGED}")
    if parameter != "s" and not network.version.startswith("2"):  # version 1 stores them relative to R
        if parameter in "gh" or len(rest) != 2:
            raise Flh2Error("Its parameters are normalised in a way that is not read. Export S parameters.")
        values = values * float(rest[1]) if parameter == "z" else values / float(rest[1])
    if re.search(r"(?im)^\s*\[mixed-mode order\]", text):
        kinds = {"S": "single-ended", "D": "differential", "C": "common"}
        modes = ", ".join(f"{port} is {kinds[mode]}" for port, mode in enumerate(network.port_modes, 1))
        notes.append(f"Its ports are modes, and may be in another order than the file's: {modes}.")
    gap = " " if values.shape[1] > 9 else ""
    parameters = [
        (f"{parameter.upper()}{i + 1}{gap}{j + 1}", values[:, i, j]) for i, j in np.ndindex(values.shape[1:])
    ]
    columns = [("frequency (Hz)", frequencies), *parameters]
    return MeasuredTable(columns, network=True, scattering=parameter == "s")

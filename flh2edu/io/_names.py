"""What the names of a file's variables say: which of them make up a model, and which give another's unit.

The matrices of one model have names that differ in one letter: A, B, C; Ad, Bd, Cd; plant_a, plant_b,
plant_c. The fields of a struct count as variables with names such as plant.A. A unit is a variable with
text in it, such as Ts_unit = "ms" or units.f = "kHz".
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from flh2edu.core import Flh2Error

from ._questions import UNUSED, Answers, OpenQuestion, Unusable, check_states, listing

Variables = Mapping[str, Any]  # a file may hold anything: arrays, sparse matrices, numbers, text, `Unusable`
Shape = tuple[int, int]

TIME_NAMES = ("Ts", "dt", "sample_time", "sampling_time", "SampleTime")
SECONDS = {
    "ns|nanoseconds?": 1e-9,
    "[uµμ]s|usec|microseconds?": 1e-6,
    "ms|msecs?|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "days?": 86400.0,
}
UNIT_WORD = re.compile(r"(?i:units?|einheit(en)?|uom)(?![a-z])")
NO_UNIT = re.compile(r"|-|1|si|mks|none", re.IGNORECASE)  # units that need no conversion


class ModelForm(NamedTuple):
    """A way to write a model: the symbols that identify it, and those that may go with them."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


FIRST_ORDER = ModelForm(("A", "B"), ("C", "D", "E"))
SECOND_ORDER = ModelForm(("M", "K", "B"), ("C", "Cp", "Cv", "D", "E"))
PACKED = ModelForm(("ABCD", "nx"))
TRANSFER_FUNCTION = ModelForm(("num", "den"))
ZEROS_AND_POLES = ModelForm(("zpk_z", "zpk_p", "zpk_k"))
FORMS = (FIRST_ORDER, SECOND_ORDER, PACKED, TRANSFER_FUNCTION, ZEROS_AND_POLES)


@dataclass(frozen=True)
class FoundModel:
    """One model in a file. Its variables are called prefix + symbol + suffix, as plant_Ad is."""

    form: ModelForm
    prefix: str
    suffix: str
    names: dict[str, str]  # the file's name for each of the symbols A, B, ..., and Ts
    # Variables near this model that hold the sample time of another model.
    foreign_times: set[str] = field(default_factory=set)

    @property
    def main(self) -> str:
        """The name of the variable that identifies the model, which is usually A."""
        return self.names[self.form.required[0]]

    @property
    def label(self) -> str:
        """What the user calls the model with ``name=``."""
        return (self.prefix + self.suffix).strip("_-./ ") if self.prefix else self.main

    @property
    def has_matrices(self) -> bool:
        """Whether each of the model's matrices is a variable of its own."""
        return self.form in (FIRST_ORDER, SECOND_ORDER)

    @property
    def states_per_row(self) -> int:
        """The states for each row of the main matrix: a position and a velocity in a second-order model."""
        return 2 if self.form is SECOND_ORDER else 1

    @property
    def is_named_discrete(self) -> bool:
        return self.suffix.strip("_-. ").lower() in ("d", "disc", "discrete")

    @property
    def has_capitals(self) -> bool:
        return self.main[len(self.prefix)].isupper()

    def is_near(self, name: str) -> bool:
        """Whether a variable is in the model's struct or folder, or in a parent or child of that."""
        return name.startswith(scope_of(self.prefix)) or self.prefix.startswith(scope_of(name))

    def short_name(self, name: str) -> str:
        """A variable's name without its struct or folder, and without the prefix of the model's names."""
        name = name.removeprefix(self.prefix)
        return name.removeprefix(scope_of(name))


def find_models(names: Collection[str]) -> list[FoundModel]:
    """All models that variables with these names make up."""
    found = list(_candidates(names))
    # If M and K share their B with an A, then A was built from them, and they are not a second model.
    inputs = {model.names["B"] for model in found if model.form is FIRST_ORDER}
    found = [model for model in found if model.form is not SECOND_ORDER or model.names["B"] not in inputs]
    complete = [model for model in found if model.form is not FIRST_ORDER or "C" in model.names]
    if complete:
        found = complete
    # If the file has both A and Ad, its sample time belongs to Ad.
    taken = {model.names.get("Ts") for model in found if model.is_named_discrete}
    for model in found:
        if not model.is_named_discrete and model.names.get("Ts", "") in taken:
            model.foreign_times.add(model.names.pop("Ts"))
    return found


def choose_model(variables: Variables, name: str | None, responses: Collection[str] = ()) -> FoundModel:
    """The model called `name`, or the only one. A question also offers the file's stored `responses`."""
    found = find_models(variables)
    if not found and not responses:
        raise Flh2Error(_why_no_model(variables))
    choices = [model.label for model in found]
    if len(set(choices)) < len(choices):
        choices = [model.main for model in found]
    choices += responses
    if name is None:
        if len(choices) > 1:
            raise OpenQuestion("Which is meant?", "name", choices, finding="It holds several models.")
        return found[0]
    chosen = [model for model in found if name in (model.main, model.label)]
    if not chosen:
        chosen = [model for model in found if name.lower() in (model.main.lower(), model.label.lower())]
    if len(chosen) != 1:
        raise OpenQuestion(f"It holds no one model called {name!r}.", "name", choices)
    return chosen[0]


def check_declared_states(shapes: Mapping[str, tuple[int, ...]], name: str | None) -> None:
    """Refuse a model with too many states, from the shapes that a file declares for its dense matrices."""
    for model in find_models(shapes):
        if model.has_matrices and name in (None, model.main, model.label):
            check_states(model.states_per_row * min(shapes[model.main], default=0))


def scope_of(name: str) -> str:
    """The struct or folder in a variable's name, with its last dot or slash: "plant." for plant.A."""
    return name[: max(name.rfind("."), name.rfind("/")) + 1]


def shape_of(value: Any) -> Shape | None:
    """The rows and columns of a variable. None if it is not a matrix of numbers."""
    if scipy.sparse.issparse(value):
        return value.shape if value.ndim == 2 else None
    if not isinstance(value, float | np.ndarray) or np.asarray(value).dtype.kind not in "iufc":
        return None
    rows, columns, *more = np.atleast_2d(value).shape
    return None if more else (rows, columns)


def _candidates(names: Collection[str]) -> Iterator[FoundModel]:
    """The models that the names could make up.

    Each letter A in each name is tried as the symbol A: plant_A needs a plant_B, for example. The first
    symbol of each other form, such as M or num, is tried in the same way.
    """
    spellings = {name.lower(): name for name in names} | {name: name for name in names}
    for name in names:
        for form in FORMS:
            for match in re.finditer(form.required[0], name, re.IGNORECASE):
                if model := _gather(form, match, spellings):
                    yield model


def _gather(form: ModelForm, match: re.Match[str], spellings: Mapping[str, str]) -> FoundModel | None:
    """The model whose names differ from the matched name only in the symbol. None if one is missing."""
    prefix = match.string[: match.start()]
    suffix = match.string[match.end() :]

    def look_up(name: str) -> str | None:
        return spellings.get(name) or spellings.get(name.lower())

    main, *others = form.required + form.optional
    names = {main: match.string}
    for symbol in others:
        written = symbol.lower() if match.group().islower() else symbol
        if name := look_up(prefix + written + suffix):
            names[symbol] = name
        elif symbol in form.required:
            return None
    if form is FIRST_ORDER and "C" not in names:  # discretising does not change C and D: Ad, Bd, C, D
        unchanged = {}
        for symbol in "CD":
            if name := look_up(prefix + symbol):
                unchanged[symbol] = name
        names = unchanged | names
    places = [(prefix, suffix), (prefix, ""), (scope_of(prefix), ""), ("", "")]  # the nearest first
    times = (look_up(before + word + after) for before, after in places for word in TIME_NAMES)
    if time := next(filter(None, times), None):
        names["Ts"] = time
    return FoundModel(form, prefix, suffix, names)


def _why_no_model(variables: Variables) -> str:
    if not variables:
        return "It holds no variables at all. Save the matrices A, B, C and D in it."
    for name, value in variables.items():
        if isinstance(value, Unusable) and value.damaged:
            return f"{listing([name])} {value.reason}"
    return (
        f"It holds no model, only {listing(variables)}. A model needs matrices called A, B and C (or Ad, "
        "Bd, Cd; plant_A, ...), M, K, B and C, num and den, or a MATLAB ss, tf or zpk object. "
        "A measurement needs frequencies, and a response that is complex or has names such as mag "
        "and phase."
    )


# ---- Variables that name a unit


class UnitVariable(NamedTuple):
    """A variable whose text is a unit."""

    name: str
    subject: str  # the rest of its name, in lower case, which says what it is the unit of
    text: str

    def is_near(self, name: str) -> bool:
        """Whether the unit is in a variable's struct or folder, or in a parent or child of that."""
        own = scope_of(UNIT_WORD.split(self.name)[0])
        other = scope_of(name)
        return own.startswith(other) or other.startswith(own)

    def ask(self, options: list[str], words: str, answers: Answers) -> str:
        """Which of the options the unit stands for, or UNUSED. If the caller has not said, ask."""
        if answers.is_unused_by_default(self.name):
            return UNUSED
        return answers.role(
            self.name, [*options, UNUSED], words, finding=f"{self.name} is {self.text[:30]!r}."
        )


def unit_variables(variables: Variables) -> list[UnitVariable]:
    """The variables with "unit" in their name, or with a unit of time as their text.

    A variable that holds a list of texts gives one entry for each.
    """
    found = []
    for name, value in variables.items():
        for text in _texts(value):
            if NO_UNIT.fullmatch(text):
                continue
            # A single letter such as "s" or "h" may mean anything, so it counts only if the name says "unit".
            if UNIT_WORD.search(name) or (len(text) > 1 and seconds_in(text)):
                found.append(UnitVariable(name, subject_of(name), text))
    return found


def subject_of(name: str) -> str:
    """A name without its structs and the word "unit": plant.Ts_unit and units.Ts both give "ts"."""
    parts = [re.sub(r"[\W_]", "", UNIT_WORD.sub("", part)) for part in re.split(r"[./]", name)]
    return next(filter(None, reversed(parts)), "").lower()


def seconds_in(unit: str) -> float | None:
    """The seconds in a unit of time, such as "ms". None if the text is no such unit."""
    return next((size for words, size in SECONDS.items() if re.fullmatch(words, unit.lower())), None)


def _texts(value: Any) -> list[str]:
    if isinstance(value, str):
        return [value.strip()]
    if not isinstance(value, np.ndarray) or value.dtype.kind != "U":
        return []
    texts = value.ravel().tolist()
    if value.dtype.itemsize == np.dtype("U1").itemsize:  # one text, stored letter by letter
        return ["".join(texts).strip()]
    return [text.strip() for text in texts]

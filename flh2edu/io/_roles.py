"""What each variable of a file is to its model.

The usual names have their usual roles wherever the sizes leave no doubt. Any other variable is asked
about if it could change the model: its size fits a role, and its name suggests that role, or the model
lacks it. The rest of a saved workspace is passed over.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from flh2edu.core import Flh2Error

from ._names import Found, find_models
from ._questions import OTHERS, UNUSED, Answers, Unusable, argument
from ._unit_variables import unit_variables

INPUTS, OUTPUTS, VELOCITIES, FEEDTHROUGH = "inputs", "outputs", "velocity outputs", "feedthrough"
COLLOCATED = "inputs and outputs"  # C is the transpose of B
MASS, DAMPING = "mass", "damping"
GAIN = "gain"  # a factor on the whole response
ALPHA, BETA, RATIO = "damping per mass", "damping per stiffness", "damping ratio"

# The letters and the words by which a name suggests a role.
SIGNS = {
    INPUTS: ("BE", "input|disturb"),
    OUTPUTS: ("C", "output"),
    FEEDTHROUGH: ("D", "feed_?thr|direct"),
    MASS: ("EM", "mass|descriptor"),
}
DELAY = re.compile(r".*(delay|dead_?time|totzeit|latency).*|tau(_?d)?|t_?d|(time_?)?lag", re.IGNORECASE)
FACTOR = re.compile(r"([A-EKM]_?)?(scale|scaling|scale_?factor|factor|multiplier)(_?[A-EKM])?", re.IGNORECASE)
NO_MATRIX = re.compile(r"x_?(0|init\w*)|version|n[xuy]?", re.IGNORECASE)  # an initial state, or a count

Shape = tuple[int, int]


def assign_roles(variables: Mapping[str, Any], found: Found, answers: Answers, loose: bool) -> dict[str, str]:
    """The role of each variable that is used, other than A, M and K. The usual names come first.

    If the variables are `loose` files or sheets, each was put there on purpose, and its name is not judged.
    """
    roles = _Roles(variables, found, answers)
    if found.layout == "state space":
        roles.take_first_order()
    elif found.layout == "second order":
        roles.take_second_order()
    roles.take_strays(loose)
    if found.layout in ("state space", "second order"):
        roles.require_outputs()
    return {name: role for name, role in roles.given.items() if role != UNUSED}


def shape_of(value: Any) -> Shape | None:
    """None for what is not a matrix of numbers."""
    if scipy.sparse.issparse(value):
        return value.shape if value.ndim == 2 else None
    if not isinstance(value, float | np.ndarray) or np.asarray(value).dtype.kind not in "iufc":
        return None
    rows, columns, *more = np.atleast_2d(value).shape
    return None if more else (rows, columns)


class _Roles:
    def __init__(self, variables: Mapping[str, Any], found: Found, answers: Answers) -> None:
        self.variables, self.found, self.answers = variables, found, answers
        self.second_order = found.layout == "second order"
        self.has_matrices = self.second_order or found.layout == "state space"
        self.n = (self.shape(found.main) or (0, 0))[0]
        self.given: dict[str, str] = {}

    def shape(self, name: str | None) -> Shape | None:
        return shape_of(self.variables.get(name or ""))

    def having(self, *roles: str) -> list[str]:
        return [name for name, role in self.given.items() if role in roles]

    def stated(self, name: str) -> str | None:
        return self.answers.stated("roles", name, rivals=self.variables)

    def take(self, name: str | None, usual: str, doubts: tuple[str, ...] = ()) -> None:
        """Give a variable its usual role, unless the caller says otherwise, or there are other readings."""
        if name is None:
            return
        if self.stated(name) not in (None, usual):
            self.ask(name, self.fitting(name))
        elif doubts and self.stated(name) is None:
            self.ask(name, [role for role in self.fitting(name) if role in (usual, *doubts)])
        else:
            self.given[name] = usual

    def ask(self, name: str, options: list[str], stray: bool = False) -> None:
        stated = self.stated(name)
        if stated is not None and stated in (*self.fitting(name), UNUSED):
            self.given[name] = stated
            return
        if stray and self.answers.is_unused_by_default(name, rivals=self.variables):
            return
        offers = [(name, role) for role in (*options, UNUSED)]
        if stray and stated is None:
            offers.append((OTHERS, UNUSED))
        raise self.answers.question(self.wording(name, options), "roles", offers)

    def wording(self, name: str, options: list[str]) -> str:
        value, shape = self.variables[name], self.shape(name)
        if self.is_delay(name) and not options:
            return (
                f"{name} may be a time delay, which a model cannot hold. If it is, make states of it first, "
                "as MATLAB's pade does. Is the model to be read without it?"
            )
        if self.is_factor(name) and not options:
            return (
                f"{name} may be a factor. If it is, multiply it into the matrices first. Is the model to be "
                "read without it?"
            )
        if isinstance(value, Unusable):
            return f"{name} may belong to the model, but {value.reason} Is the model to be read without it?"
        size = "one number" if shape == (1, 1) else " × ".join(map(str, shape or ("no matrix",)))
        if not options:
            return f"{name} ({size}) fits nowhere in the model. Is the model to be read without it?"
        return f"What is {name} ({size}) to the model?"

    def take_first_order(self) -> None:
        """E ẋ = A x + B u, y = C x + D u."""
        self.take(self.found.roles["B"], INPUTS)
        self.take(self.found.roles.get("C"), OUTPUTS)
        self.take(self.same_case("D"), FEEDTHROUGH)
        E = self.same_case("E")
        shape = self.shape(E)
        if E is None or (
            shape is not None and (0 in shape or shape[0] != shape[1] or shape[0] == 1 < self.n)
        ):
            return
        # One number may be Young's modulus, and in a sampled model Ed is often the disturbances' input.
        doubtful = shape == (self.n, self.n) and (self.n == 1 or self.found.named_discrete)
        self.take(E, MASS, (INPUTS,) if doubtful and self.matters(E, MASS) else ())

    def take_second_order(self) -> None:
        """M q̈ + damping q̇ + K q = B u. The damping goes by any of the names E, D and C."""
        B, C, Cp, Cv, D, E = map(self.found.roles.get, ("B", "C", "Cp", "Cv", "D", "E"))
        square = (self.n, self.n)
        self.take(B, INPUTS)
        self.take(Cp, OUTPUTS)
        self.take(Cv, VELOCITIES)
        if Cp is None and self.shape(C) != square:
            self.take(C, OUTPUTS)
        if self.shape(E) == square:
            self.take(E, DAMPING, (INPUTS,) if self.shape(D) == square or self.n == 1 else ())
        if D is not None:
            self.take_d(D)
        if C is not None and self.shape(C) == square:
            if not self.having(DAMPING):
                self.take(C, DAMPING, () if Cp and self.n > 1 else (OUTPUTS,))
            elif Cp is None:
                self.take(C, OUTPUTS)

    def take_d(self, D: str) -> None:
        fitting = self.fitting(D)
        square = self.shape(D) == (self.n, self.n)
        if self.having(DAMPING) or DAMPING not in fitting or not (square or self.matters(D, DAMPING)):
            self.take(D, FEEDTHROUGH)
        elif square and (FEEDTHROUGH not in fitting or not self.matters(D, DAMPING)):
            self.take(D, DAMPING)
        else:
            self.take(D, DAMPING, (FEEDTHROUGH, RATIO))

    def same_case(self, letter: str) -> str | None:
        """A d or an e beside A, B and C may be any parameter."""
        name = self.found.roles.get(letter)
        position = len(self.found.prefix)
        return name if name and name[position].isupper() == self.found.capital else None

    def take_strays(self, loose: bool) -> None:
        core = {self.found.roles.get(letter) for letter in ("A", "M", "K", "Ts", "ABCD", "nx", "num", "den")}
        core |= {unit.name for unit in unit_variables(self.variables)}  # they are read with the time
        strays = [name for name in self.variables if name not in core and name not in self.given]
        of_others = {
            name
            for model in find_models(self.variables)
            if model.main != self.found.main
            for name in model.roles.values()
            if name not in self.found.roles.values()
            and name.removeprefix(self.found.prefix) not in ("D", "d")
        }
        # The size of a feedthrough depends on all the others, and what is stated comes before what is asked.
        strays.sort(key=lambda name: (self.stated(name) == FEEDTHROUGH, self.stated(name) is None))
        for name in strays:
            if self.stated(name) is not None:
                self.ask(name, self.fitting(name))
            elif name not in of_others and self.found.is_near(name):
                self.examine(name, loose)

    def examine(self, name: str, loose: bool) -> None:
        """Ask about a variable without a role, if it could change the model."""
        core, shape = self.found.core(name), self.shape(name)
        unreadable = isinstance(self.variables[name], Unusable)
        if self.is_delay(name) or self.is_factor(name):
            self.ask(name, [GAIN] if GAIN in self.fitting(name) else [], stray=True)
            return
        if (
            not self.has_matrices
            or DELAY.fullmatch(core)
            or NO_MATRIX.fullmatch(core)
            or (shape is None and not unreadable)
        ):
            return
        suggested = [role for role in SIGNS if self.is_open(role) and self.suggests(name, role)]
        if MASS in suggested and shape == (self.n, self.n) and not self.matters(name, MASS):
            return
        wanted = [*suggested, *self.lacking()]
        if loose and shape != (1, 1) and not set(suggested) & set(self.fitting(name)):
            wanted += filter(self.is_open, SIGNS)
        options = [role for role in self.fitting(name) if role in wanted and self.matters(name, role)]
        # These must not be dropped even if they fit nowhere: the model's own D or E, and D of added signals.
        own = name in self.found.roles.values() or (FEEDTHROUGH in suggested and self.is_extended())
        if (
            options
            or (unreadable and suggested)
            or (own and self.matters(name, MASS if suggested else UNUSED))
        ):
            self.ask(name, options, stray=True)

    def is_delay(self, name: str) -> bool:
        """Beside a transfer function, L and theta are the usual names of a dead time."""
        core, value = self.found.core(name), self.variables[name]
        if not DELAY.fullmatch(core) and (self.has_matrices or core not in ("L", "theta")):
            return False
        written = isinstance(value, str) and bool(re.search("[1-9]", value))
        return written or isinstance(value, Unusable) or self.matters(name, UNUSED)

    def is_factor(self, name: str) -> bool:
        core = self.found.core(name)
        named = FACTOR.fullmatch(core) or (not self.has_matrices and core.lower() in ("k", "gain"))
        return bool(named) and self.shape(name) == (1, 1) and self.matters(name, MASS)

    def is_extended(self) -> bool:
        return len(self.having(INPUTS)) > 1 or len(self.having(OUTPUTS)) > 1

    def is_open(self, role: str) -> bool:
        """A model can always have more inputs and outputs, but it has one mass and one feedthrough."""
        if role == MASS:
            return not self.second_order and not self.having(MASS)
        return role != FEEDTHROUGH or not self.having(FEEDTHROUGH) or self.is_extended()

    def lacking(self) -> list[str]:
        """The roles that a model of this kind nearly always has, and this one has not."""
        lacking = []
        if self.second_order and not self.having(DAMPING):
            lacking += [DAMPING, ALPHA, BETA, RATIO]
        if (self.second_order or self.having(MASS)) and not self.having(OUTPUTS, VELOCITIES, COLLOCATED):
            lacking += [OUTPUTS]
        return lacking

    def suggests(self, name: str, role: str) -> bool:
        letters, words = SIGNS[role]
        core = self.found.core(name)
        if re.search(words, core, re.IGNORECASE):
            return True
        for letter in letters:
            own = letter if self.found.capital else letter.lower()
            if re.fullmatch(rf"(?i:{letter}(\d*|_?mat(rix)?))|{own}[a-z]\d*", core):
                return True
            if own in re.split(r"[\W_]", core):
                return True
            # A workspace is full of numbers and square matrices, so those need a closer name.
            if letter in "BCD" and core.startswith(own) and self.shape(name) not in (None, (1, 1)):
                return True
        return False

    def fitting(self, name: str) -> list[str]:
        """The roles that a variable's size allows. A vector may be a diagonal, and may lie either way."""
        shape, n = self.shape(name), self.n
        if not self.has_matrices and self.is_factor(name):
            return [GAIN]
        if shape is None or 0 in shape or not self.has_matrices:
            return []
        vector = sorted(shape) == [1, n]
        number = shape == (1, 1)
        square = shape == (n, n) or vector
        signals = (self.count(OUTPUTS, name), self.count(INPUTS, name))
        fits = {
            MASS: not self.second_order and (square or (number and name == self.found.roles.get("E"))),
            DAMPING: self.second_order and (square or number),
            **dict.fromkeys((ALPHA, BETA, RATIO), self.second_order and number),
            FEEDTHROUGH: shape == signals or (1 in shape and shape[::-1] == signals),
            INPUTS: shape[0] == n or vector,
            OUTPUTS: shape[1] == n or vector,
            VELOCITIES: self.second_order and (shape[1] == n or vector),
            COLLOCATED: name == self.found.roles["B"],
        }
        return [role for role, fit in fits.items() if fit]

    def count(self, role: str, without: str) -> int:
        """The number of inputs or of outputs so far. Before any output is known, a square C would have n."""
        names = self.having(role, COLLOCATED) or (self.having(VELOCITIES) if role == OUTPUTS else [])
        shapes = [self.shape(name) or (0, 0) for name in names if name != without]
        return sum(rows * columns for rows, columns in shapes) // self.n if shapes and self.n else self.n

    def matters(self, name: str, role: str) -> bool:
        """Whether it would change the model: it is not zero, a unit mass, or a copy of what is used."""
        value, shape = self.variables[name], self.shape(name)
        if shape is None or 0 in shape:
            return False
        nonzero = _count_nonzero(value)
        if role == MASS and nonzero == min(shape) == max(shape):
            diagonal = value.diagonal() if scipy.sparse.issparse(value) else np.atleast_2d(value).diagonal()
            return not np.all(diagonal == 1)
        copies = [other for other in self.having(role) if self.shape(other) == shape]
        return nonzero > 0 and all(_count_nonzero(value != self.variables[other]) for other in copies)

    def require_outputs(self) -> None:
        if self.having(OUTPUTS, VELOCITIES, COLLOCATED) or self.n == 0:
            return
        B = self.found.roles["B"]
        if OUTPUTS in self.lacking() and self.given[B] == INPUTS and self.fitting(B):
            raise self.answers.question(
                f"The output matrix C is missing. Is it the transpose of {B}, as is usual for a circuit?",
                "roles",
                [(B, COLLOCATED)],
            )
        if all(1 in (self.shape(name) or ()) for name in (self.found.main, B)) and not self.second_order:
            raise Flh2Error(
                f"If {B} and {self.found.main} are the coefficients of a transfer function, call them num "
                "and den; for a digital filter, pad them with zeros at the end to one length, and add Ts. "
                "If they are matrices, the output matrix C is missing."
            )
        raise Flh2Error(
            "The output matrix C is missing. Add it; the identity makes every state an output. If it has "
            f"another name, say so in {argument('roles')}, as in H={OUTPUTS}."
        )


def _count_nonzero(value: Any) -> int:
    return int(np.count_nonzero(value.data if scipy.sparse.issparse(value) else value))

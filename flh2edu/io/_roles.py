"""The role of each variable of a file in its model: inputs, outputs, mass, damping, and so on.

The usual names, such as B and C, get their usual roles wherever the sizes leave no doubt. The user is asked
about any other variable that could change the model. That is so if its size fits a role, and either its name
suggests that role or the model still lacks it. The rest of a saved workspace is ignored.
"""

import math
import re
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from flh2edu.core import Flh2Error, Note

from ._names import (
    FIRST_ORDER,
    SECOND_ORDER,
    FoundModel,
    Shape,
    Variables,
    find_models,
    shape_of,
    unit_variables,
)
from ._questions import OTHERS, UNUSED, Answers, OpenQuestion, Unusable, argument

# The roles, in the words that the caller writes.
INPUTS = "inputs"
OUTPUTS = "outputs"
VELOCITIES = "velocity outputs"
COLLOCATED = "inputs and outputs"  # C is the transpose of B
FEEDTHROUGH = "feedthrough"
MASS = "mass"
DAMPING = "damping"
DAMPING_PER_MASS = "damping per mass"  # α in Rayleigh's damping α M + β K
DAMPING_PER_STIFFNESS = "damping per stiffness"  # β
DAMPING_RATIO = "damping ratio"  # the same for all modes
GAIN = "gain"  # a factor on the whole response
DAMPING_NUMBERS = (DAMPING_PER_MASS, DAMPING_PER_STIFFNESS, DAMPING_RATIO)


class _UsualName(NamedTuple):
    """The letters and the words by which a name suggests a role."""

    letters: str
    words: str


USUAL_NAMES = {
    INPUTS: _UsualName("BE", "input|disturb"),
    OUTPUTS: _UsualName("C", "output"),
    FEEDTHROUGH: _UsualName("D", "feed_?thr|direct"),
    MASS: _UsualName("EM", "mass|descriptor"),
}
FIXED_SYMBOLS = ("A", "M", "K", "Ts", "ABCD", "nx", "num", "den")  # these can have no other role
DELAY = re.compile(r".*(delay|dead_?time|totzeit|latency).*|tau(_?d)?|t_?d|(time_?)?lag", re.IGNORECASE)
FACTOR = re.compile(r"([A-EKM]_?)?(scale|scaling|scale_?factor|factor|multiplier)(_?[A-EKM])?", re.IGNORECASE)
NO_MATRIX = re.compile(r"x_?(0|init\w*)|version|n[xuy]?", re.IGNORECASE)  # an initial state, or a count
ONE_NUMBER = (1, 1)
WITHOUT_IT = "Is the model to be read without it?"


def assign_roles(
    variables: Variables, found: FoundModel, answers: Answers, *, are_files: bool
) -> dict[str, str]:
    """The role of each variable that is used, other than A, M and K. The usual names come first.

    `are_files` says that the variables are files or sheets. Each was then put there on purpose, so the user
    is asked about it even if its name suggests no role.
    """
    assignment = _RoleAssignment(variables, found, answers)
    if found.form is FIRST_ORDER:
        assignment.assign_first_order()
    elif found.form is SECOND_ORDER:
        assignment.assign_second_order()
    assignment.assign_extras(are_files=are_files)
    if found.has_matrices:
        assignment.require_outputs()
    return {name: role for name, role in assignment.roles.items() if role != UNUSED}


class _RoleAssignment:
    """The roles that have been given so far, on which those of the remaining variables depend."""

    def __init__(self, variables: Variables, found: FoundModel, answers: Answers) -> None:
        self.variables = variables
        self.found = found
        self.answers = answers
        self.is_second_order = found.form is SECOND_ORDER
        self.n, _ = self.shape(found.main) or (0, 0)
        self.square = (self.n, self.n)
        self.roles: dict[str, str] = {}

    # ---- The usual names

    def assign_first_order(self) -> None:
        """E ẋ = A x + B u, y = C x + D u."""
        self.assign(self.found.names["B"], INPUTS)
        self.assign(self.found.names.get("C"), OUTPUTS)
        self.assign(self.name_in_same_case("D"), FEEDTHROUGH)
        E = self.name_in_same_case("E")
        if E is None:
            return
        if shape := self.shape(E):
            rows, columns = shape
            if rows == 0 or rows != columns or rows == 1 < self.n:
                return  # `assign_extras` deals with it later
        # A scalar E may be Young's modulus, and in a discrete model Ed is often the input matrix of
        # disturbances.
        doubtful = shape == self.square and (self.n == 1 or self.found.is_named_discrete)
        if doubtful and self.changes_model(E, MASS):
            self.assign(E, MASS, alternatives=(INPUTS,))
        else:
            self.assign(E, MASS)

    def assign_second_order(self) -> None:
        """M q̈ + damping q̇ + K q = B u. The damping matrix may be called E, D or C."""
        B, C, Cp, Cv, D, E = map(self.found.names.get, ("B", "C", "Cp", "Cv", "D", "E"))
        self.assign(B, INPUTS)
        self.assign(Cp, OUTPUTS)
        self.assign(Cv, VELOCITIES)
        if Cp is None and self.shape(C) != self.square:
            self.assign(C, OUTPUTS)
        if self.shape(E) == self.square:
            doubtful = self.shape(D) == self.square or self.n == 1
            self.assign(E, DAMPING, alternatives=(INPUTS,) if doubtful else ())
        if D is not None:
            self.assign_damping_or_feedthrough(D)
        if self.shape(C) != self.square:
            return
        if not self.names_with(DAMPING):
            doubtful = Cp is None or self.n <= 1
            self.assign(C, DAMPING, alternatives=(OUTPUTS,) if doubtful else ())
        elif Cp is None:
            self.assign(C, OUTPUTS)

    def assign_damping_or_feedthrough(self, D: str) -> None:
        fitting = self.fitting_roles(D)
        is_square = self.shape(D) == self.square
        would_damp = self.changes_model(D, DAMPING)
        if self.names_with(DAMPING) or DAMPING not in fitting or not (is_square or would_damp):
            self.assign(D, FEEDTHROUGH)
        elif is_square and (FEEDTHROUGH not in fitting or not would_damp):
            self.assign(D, DAMPING)
        else:
            self.assign(D, DAMPING, alternatives=(FEEDTHROUGH, DAMPING_RATIO))

    def name_in_same_case(self, symbol: str) -> str | None:
        """The name of a matrix, if it has the same letter case as A. Beside A, a d or e may be anything."""
        name = self.found.names.get(symbol)
        if name and name[len(self.found.prefix)].isupper() == self.found.has_capitals:
            return name
        return None

    def assign(self, name: str | None, usual: str, alternatives: tuple[str, ...] = ()) -> None:
        """Give a variable its usual role, unless the caller says otherwise, or there are alternatives."""
        if name is None:
            return
        stated = self.stated_role(name)
        if stated not in (None, usual):
            self.ask(name, self.fitting_roles(name))
        elif stated is None and alternatives:
            self.ask(name, [role for role in self.fitting_roles(name) if role in (usual, *alternatives)])
        else:
            self.roles[name] = usual

    def require_outputs(self) -> None:
        """Refuse a model without outputs. Where C = Bᵀ is likely, as for a circuit, ask the user instead."""
        if self.names_with(OUTPUTS, VELOCITIES, COLLOCATED) or self.n == 0:
            return
        B = self.found.names["B"]
        if OUTPUTS in self.lacking_roles() and self.roles[B] == INPUTS and self.fitting_roles(B):
            raise self.answers.question(
                f"Is it the transpose of {B}, as is usual for a circuit?",
                "roles",
                [(B, COLLOCATED)],
                finding="The output matrix C is missing.",
            )
        are_vectors = all(1 in (self.shape(name) or ()) for name in (self.found.main, B))
        if are_vectors and not self.is_second_order:
            raise Flh2Error(
                f"If {B} and {self.found.main} are the coefficients of a transfer function, call them num "
                "and den; for a digital filter, pad them with zeros at the end to one length, and add Ts. "
                "If they are matrices, the output matrix C is missing."
            )
        raise Flh2Error(
            Note(
                "The output matrix C is missing. Add it; the identity makes every state an output. If it has "
                "another name, say so in {roles}, as in H={role}.",
                roles=argument("roles"),
                role=OUTPUTS,
            )
        )

    # ---- The other variables

    def assign_extras(self, *, are_files: bool) -> None:
        """Give the remaining variables the roles that the caller states, and ask about those that matter."""
        settled = {self.found.names.get(symbol) for symbol in FIXED_SYMBOLS}
        settled.update(unit.name for unit in unit_variables(self.variables))  # `_time` reads these
        settled.update(self.roles)
        extras = [name for name in self.variables if name not in settled]
        # Variables with a stated role come first, and the others after them. A stated feedthrough comes last,
        # because its size depends on all inputs and outputs.
        extras.sort(key=lambda name: (self.stated_role(name) == FEEDTHROUGH, self.stated_role(name) is None))
        foreign = self.names_of_other_models()
        for name in extras:
            if self.stated_role(name) is not None:
                self.ask(name, self.fitting_roles(name))
            elif name not in foreign and self.found.is_near(name):
                self.examine(name, is_file=are_files)

    def names_of_other_models(self) -> set[str]:
        """The variables that belong only to another model. A plain D may be meant for both."""
        names: set[str] = set()
        for model in find_models(self.variables):
            if model.main != self.found.main:
                names.update(model.names.values())
        names.difference_update(self.found.names.values())
        return {name for name in names if name.removeprefix(self.found.prefix) not in ("D", "d")}

    def examine(self, name: str, *, is_file: bool) -> None:
        """Ask about a variable without a role, if it could change the model."""
        fitting = self.fitting_roles(name)
        if self.may_be_delay(name) or self.may_be_factor(name):
            self.ask(name, [GAIN] if GAIN in fitting else [], is_extra=True)
            return
        short_name = self.found.short_name(name)
        if not self.found.has_matrices or DELAY.fullmatch(short_name) or NO_MATRIX.fullmatch(short_name):
            return
        shape = self.shape(name)
        is_unreadable = isinstance(self.variables[name], Unusable)
        if shape is None and not is_unreadable:
            return

        open_roles = [role for role in USUAL_NAMES if self.has_room_for(role)]
        suggested = [role for role in open_roles if self.name_suggests(name, role)]
        if MASS in suggested and shape == self.square and not self.changes_model(name, MASS):
            return
        wanted = suggested + self.lacking_roles()
        if is_file and shape != ONE_NUMBER and set(suggested).isdisjoint(fitting):
            wanted += open_roles
        options = [role for role in fitting if role in wanted and self.changes_model(name, role)]

        # Two kinds of variable are asked about even if their size fits no role: the model's own D or E, and a
        # feedthrough for inputs or outputs that were added from further variables.
        is_own = name in self.found.names.values() or (FEEDTHROUGH in suggested and self.has_added_signals())
        would_be_lost = is_own and self.changes_model(name, MASS if suggested else UNUSED)
        if options or would_be_lost or (is_unreadable and suggested):
            self.ask(name, options, is_extra=True)

    def may_be_delay(self, name: str) -> bool:
        """Whether a variable is named like a time delay, and is not zero."""
        short_name = self.found.short_name(name)
        is_dead_time = not self.found.has_matrices and short_name in ("L", "theta")  # of a transfer function
        if not DELAY.fullmatch(short_name) and not is_dead_time:
            return False
        value = self.variables[name]
        if isinstance(value, str):
            return bool(re.search("[1-9]", value))
        return isinstance(value, Unusable) or self.changes_model(name, UNUSED)

    def may_be_factor(self, name: str) -> bool:
        """Whether a variable is named like a factor, and is a single number other than 0 and 1."""
        short_name = self.found.short_name(name)
        is_gain = not self.found.has_matrices and short_name.lower() in ("k", "gain")
        if not FACTOR.fullmatch(short_name) and not is_gain:
            return False
        return self.shape(name) == ONE_NUMBER and self.changes_model(name, MASS)

    def name_suggests(self, name: str, role: str) -> bool:
        """Whether a variable's name has the usual letter or word of a role, as B2 and B_wind have."""
        short_name = self.found.short_name(name)
        if re.search(USUAL_NAMES[role].words, short_name, re.IGNORECASE):
            return True
        for letter in USUAL_NAMES[role].letters:
            own = letter if self.found.has_capitals else letter.lower()
            if re.fullmatch(rf"(?i:{letter}(\d*|_?mat(rix)?))|{own}[a-z]\d*", short_name):
                return True
            if own in re.split(r"[\W_]", short_name):
                return True
            # Any name that starts with B, C or D counts, unless it is a scalar. This is not done for E and M,
            # since a workspace has too many scalars and square matrices for so loose a match.
            if letter in "BCD" and short_name.startswith(own) and self.shape(name) not in (None, ONE_NUMBER):
                return True
        return False

    # ---- Asking

    def stated_role(self, name: str) -> str | None:
        return self.answers.stated("roles", name, rivals=self.variables)

    def ask(self, name: str, options: list[str], *, is_extra: bool = False) -> None:
        """Give a variable the role that the caller states. If none is stated that fits, offer the options."""
        stated = self.stated_role(name)
        if stated is not None and stated in (*self.fitting_roles(name), UNUSED):
            self.roles[name] = stated
            return
        if is_extra and self.answers.is_unused_by_default(name, rivals=self.variables):
            return
        offers = [(name, role) for role in (*options, UNUSED)]
        if is_extra and stated is None:
            offers.append((OTHERS, UNUSED))
        raise self.question(name, offers, has_options=bool(options))

    def question(self, name: str, offers: list[tuple[str, str]], *, has_options: bool) -> OpenQuestion:
        value = self.variables[name]
        shape = self.shape(name)
        size = "one number" if shape == ONE_NUMBER else " × ".join(map(str, shape or ("no matrix",)))
        if not has_options and self.may_be_delay(name):
            finding = f"{name} may be a time delay, which a model cannot hold."
            words = f"If it is, make states of it first, as MATLAB's pade does. {WITHOUT_IT}"
        elif not has_options and self.may_be_factor(name):
            finding = f"{name} may be a factor."
            words = f"If it is, multiply it into the matrices first. {WITHOUT_IT}"
        elif isinstance(value, Unusable):
            finding = f"{name} may belong to the model, but {value.reason}"
            words = WITHOUT_IT
        elif not has_options:
            finding = f"{name} ({size}) fits nowhere in the model."
            words = WITHOUT_IT
        else:
            finding = ""
            words = f"What is {name} ({size}) to the model?"
        return self.answers.question(words, "roles", offers, finding=finding)

    # ---- What the sizes and the roles so far allow

    def shape(self, name: str | None) -> Shape | None:
        return shape_of(self.variables.get(name or ""))

    def names_with(self, *roles: str) -> list[str]:
        return [name for name, role in self.roles.items() if role in roles]

    def has_added_signals(self) -> bool:
        return len(self.names_with(INPUTS)) > 1 or len(self.names_with(OUTPUTS)) > 1

    def has_room_for(self, role: str) -> bool:
        """Whether another variable can take a role. A model has one mass, and one feedthrough."""
        if role == MASS:
            return not self.is_second_order and not self.names_with(MASS)
        if role == FEEDTHROUGH:
            return not self.names_with(FEEDTHROUGH) or self.has_added_signals()
        return True

    def lacking_roles(self) -> list[str]:
        """The roles that a model of this form nearly always has, but that no variable has been given yet."""
        lacking = []
        if self.is_second_order and not self.names_with(DAMPING):
            lacking += [DAMPING, *DAMPING_NUMBERS]
        has_mass = self.is_second_order or self.names_with(MASS)
        if has_mass and not self.names_with(OUTPUTS, VELOCITIES, COLLOCATED):
            lacking.append(OUTPUTS)
        return lacking

    def fitting_roles(self, name: str) -> list[str]:
        """The roles that a variable's size allows. A row or column vector may stand for a diagonal matrix."""
        if not self.found.has_matrices:
            return [GAIN] if self.may_be_factor(name) else []
        shape = self.shape(name)
        if shape is None or 0 in shape:
            return []
        rows, columns = shape
        is_vector = sorted(shape) == [1, self.n]
        is_number = shape == ONE_NUMBER
        is_square = shape == self.square or is_vector
        signals = (self.count_signals(OUTPUTS, without=name), self.count_signals(INPUTS, without=name))
        fits = {
            MASS: not self.is_second_order
            and (is_square or (is_number and name == self.found.names.get("E"))),
            DAMPING: self.is_second_order and (is_square or is_number),
            **dict.fromkeys(DAMPING_NUMBERS, self.is_second_order and is_number),
            FEEDTHROUGH: shape == signals or (1 in shape and (columns, rows) == signals),
            INPUTS: rows == self.n or is_vector,
            OUTPUTS: columns == self.n or is_vector,
            VELOCITIES: self.is_second_order and (columns == self.n or is_vector),
            COLLOCATED: name == self.found.names["B"],
        }
        return [role for role, fit in fits.items() if fit]

    def count_signals(self, role: str, without: str) -> int:
        """The number of inputs or outputs so far, not counting the variable `without`.

        If there are none yet, the result is n, as it would be for a square C.
        """
        names = self.names_with(role, COLLOCATED)
        if not names and role == OUTPUTS:
            names = self.names_with(VELOCITIES)
        entries = [math.prod(self.shape(name) or (0, 0)) for name in names if name != without]
        return sum(entries) // self.n if entries and self.n else self.n

    def changes_model(self, name: str, role: str) -> bool:
        """Whether giving a variable this role would change the model.

        It would not if the variable is zero, is an identity matrix in the role of the mass, or equals a
        variable that already has the role.
        """
        value = self.variables[name]
        shape = self.shape(name)
        if shape is None or 0 in shape:
            return False
        nonzero = _count_nonzero(value)
        if role == MASS and nonzero == min(shape) == max(shape):
            diagonal = value.diagonal() if scipy.sparse.issparse(value) else np.atleast_2d(value).diagonal()
            return not np.all(diagonal == 1)
        alike = [self.variables[other] for other in self.names_with(role) if self.shape(other) == shape]
        return nonzero > 0 and all(_count_nonzero(value != other) for other in alike)


def _count_nonzero(value: Any) -> int:
    return int(np.count_nonzero(value.data if scipy.sparse.issparse(value) else value))

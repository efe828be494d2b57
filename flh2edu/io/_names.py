"""Which of a file's variables make up a model, judged by their names.

The matrices of one model have names that differ in one letter: A, B, C; Ad, Bd, Cd; plant_a, plant_b,
plant_c. The fields of a struct count as variables with names such as plant.A.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from flh2edu.core import Flh2Error

from ._questions import OpenQuestion, Unusable, check_states, listing

# For each way to write a model: the variables that identify it, and those that may go with them.
LAYOUTS = {
    "state space": (("A", "B"), ("C", "D", "E")),
    "second order": (("M", "K", "B"), ("C", "Cp", "Cv", "D", "E")),
    "packed": (("ABCD", "nx"), ()),
    "transfer function": (("num", "den"), ()),
    "zeros and poles": (("zpk_z", "zpk_p", "zpk_k"), ()),
}
TIME_NAMES = ("Ts", "dt", "sample_time", "sampling_time", "SampleTime")


@dataclass(frozen=True)
class Found:
    """One model in a file. `roles` maps A, B, ..., and Ts to the names that the file uses for them."""

    layout: str
    prefix: str
    suffix: str
    roles: dict[str, str]
    taken: set[str] = field(default_factory=set)  # the sample times that belong to other models

    @property
    def main(self) -> str:
        """The name of the variable that identifies the model, which is usually A."""
        return self.roles[LAYOUTS[self.layout][0][0]]

    @property
    def label(self) -> str:
        """What the user calls it with ``name=``."""
        return (self.prefix + self.suffix).strip("_-./ ") if self.prefix else self.main

    @property
    def named_discrete(self) -> bool:
        return self.suffix.strip("_-. ").lower() in ("d", "disc", "discrete")

    @property
    def capital(self) -> bool:
        """Whether its matrices have capital letters."""
        return self.main[len(self.prefix)].isupper()

    def is_near(self, name: str) -> bool:
        """Whether a variable is in the model's struct or folder, in one within that, or in one around it."""
        return name.startswith(scope_of(self.prefix)) or self.prefix.startswith(scope_of(name))

    def core(self, name: str) -> str:
        """A variable's name without its struct or folder, and without the prefix of the model's names."""
        name = name.removeprefix(self.prefix)
        return name.removeprefix(scope_of(name))


def scope_of(name: str) -> str:
    """The struct or folder around a variable."""
    return name[: max(name.rfind("."), name.rfind("/")) + 1]


def find_models(names: Collection[str]) -> list[Found]:
    spellings = {name.lower(): name for name in names} | {name: name for name in names}
    found = [
        model
        for name in names
        for layout, (required, _) in LAYOUTS.items()
        for match in re.finditer(required[0], name, re.IGNORECASE)
        if (model := _gather(layout, match, spellings))
    ]
    # M and K beside A are what A was built from, not a second model.
    first_order = {model.roles["B"] for model in found if model.layout == "state space"}
    found = [m for m in found if m.layout != "second order" or m.roles["B"] not in first_order]
    found = [m for m in found if m.layout != "state space" or "C" in m.roles] or found
    # A sample time beside both A and Ad is that of Ad.
    taken = {model.roles.get("Ts") for model in found if model.named_discrete}
    for model in found:
        if not model.named_discrete and model.roles.get("Ts", "") in taken:
            model.taken.add(model.roles.pop("Ts"))
    return found


def choose_model(names: Mapping[str, Any], name: str | None, responses: Collection[str] = ()) -> Found:
    """`responses` are the names of the file's frd objects, which a question offers beside its models."""
    found = find_models(names)
    if not found and not responses:
        for key, value in names.items():
            if isinstance(value, Unusable) and "damaged" in value.reason:
                raise Flh2Error(f"{listing([key])} {value.reason}")
        raise Flh2Error(
            f"It holds no model, only {listing(names)}. A model needs matrices called A, B and C (or Ad, "
            "Bd, Cd; plant_A, ...), M, K, B and C, num and den, or a MATLAB ss, tf or zpk object. "
            "A measurement needs frequencies, and a response that is complex or has names such as mag "
            "and phase."
            if names
            else "It holds no variables at all. Save the matrices A, B, C and D in it."
        )
    labels = [model.label for model in found]
    choices = labels if len(set(labels)) == len(labels) else [model.main for model in found]
    choices = [*choices, *responses]
    if name is None:
        if len(choices) > 1:
            raise OpenQuestion("It holds several models. Which is meant?", "name", choices)
        return found[0]
    chosen = [model for model in found if name in (model.main, model.label)]
    chosen = chosen or [model for model in found if name.lower() in (model.main.lower(), model.label.lower())]
    if len(chosen) != 1:
        raise OpenQuestion(f"It holds no one model called {name!r}.", "name", choices)
    return chosen[0]


def check_order(shapes: Mapping[str, tuple[int, ...]], name: str | None) -> None:
    """Refuse a model with too many states, from the shapes that a file declares for its dense matrices."""
    for model in find_models(shapes):
        if name in (None, model.main, model.label) and model.layout in ("state space", "second order"):
            per_row = 2 if model.layout == "second order" else 1
            check_states(per_row * min(shapes[model.main], default=0))


def _gather(layout: str, match: re.Match[str], spellings: Mapping[str, str]) -> Found | None:
    """The model whose names are that of `match` with other letters in its place, if there is one."""
    prefix, suffix = match.string[: match.start()], match.string[match.end() :]
    scope = scope_of(prefix)

    def look_up(*candidates: str) -> str | None:
        return next(
            (spellings[c] for name in candidates for c in (name, name.lower()) if c in spellings), None
        )

    required, optional = LAYOUTS[layout]
    roles = {required[0]: match.string}
    for role in required[1:] + optional:
        letter = role.lower() if match.group().islower() else role
        if own := look_up(prefix + letter + suffix):
            roles[role] = own
        elif role in required:
            return None
    if layout == "state space" and "C" not in roles:  # sampling leaves C and D alone: Ad, Bd, C, D
        roles = {role: name for role in "CD" if (name := look_up(prefix + role))} | roles
    places = [(prefix, suffix), (prefix, ""), (scope, ""), ("", "")]
    if time := look_up(*(before + word + after for before, after in places for word in TIME_NAMES)):
        roles["Ts"] = time
    return Found(layout, prefix, suffix, roles)

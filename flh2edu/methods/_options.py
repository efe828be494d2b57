"""Checks of what a caller asks of `reduce`."""

import difflib
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from .._numerics import Flh2Error
from ..core import (
    CRITERIA,
    Band,
    FrequencyData,
    Multiplicative,
    Original,
    StateSpace,
    Weights,
    as_model,
    parts_of,
    positive_number,
    real_array,
    require_same_signals,
    require_same_time,
    require_stable,
    response_at,
    static_model,
    whole_number,
)
from ._filters import check_filter_order, on_each
from ._knowledge import check_knowledge
from ._notes import pole_list
from ._structure import Structure
from ._table import DEFAULT_METHODS, METHODS, Method

OPTIONS = frozenset({"tol"}).union(*(row.options for row in METHODS.values()))
_MOST_STATES = 500  # of a fit to samples, whose work grows as the fourth power of the order


def find_method(method: Any) -> tuple[str, Method]:
    """The name and the row of a method; for the caller's own function, a row made on the spot."""
    if callable(method):
        name = getattr(method, "__name__", "<").split("<")[0] or "custom"
        return name, Method(method, name, "", _fewer="that is what the function returned")
    if not isinstance(method, str) or method not in METHODS:
        raise Flh2Error(
            f"There is no method {method!r}. {_suggest(method, METHODS)}, or give f(G, order, band)."
        )
    return method, METHODS[method]


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that are set. A name that no method knows is an error."""
    for name in options.keys() - OPTIONS:
        raise Flh2Error(f"There is no option {name!r}. {_suggest(name, sorted(OPTIONS))}.")
    options = {name: value for name, value in options.items() if value is not None}
    as_without = {"match_dc": False, "stable": True}
    return {name: value for name, value in options.items() if value is not as_without.get(name)}


def least_order(model: Original, band: Band | None = None, asked: int = 0) -> int:
    """The lowest order that has room for the poles that must be kept on this band, or on any band.

    `asked` counts the states of further poles, which the caller wants kept.
    """
    return max(parts_of(model, band, 0)[1].nstates + asked, 1)


def highest_order(model: Original) -> int:
    """A model's number of states. Without a dense model it is limited by the cost, and by the data."""
    if isinstance(model, StateSpace):
        return model.nstates
    size = len(model.omega) if isinstance(model, FrequencyData) else getattr(model, "nstates", _MOST_STATES)
    return min(size, _MOST_STATES)


def check_order(order: Any, model: Original, band: Band) -> int:
    if order is None:
        raise Flh2Error(
            "No order was given. Give order=, the number of states to keep, or tol=, a relative error."
        )
    order = whole_number(order, "The order", 1)
    if order > highest_order(model) and not isinstance(model, StateSpace):
        raise Flh2Error(
            f"The order is {order}, but for {model!r} it can be at most {highest_order(model)}. Lower it."
        )
    if isinstance(model, StateSpace) and order > model.nstates:
        raise Flh2Error(
            f"The order is {order}, but the model has only {model.nstates} states. Give a lower order."
        )
    kept = parts_of(model, band, order)[1]
    if order < kept.nstates:
        raise Flh2Error(
            f"The order is {order}, but {kept.nstates} poles are unstable or on the axis and must be kept "
            f"({pole_list(kept.poles())}). Give an order of at least {kept.nstates}."
        )
    return order


def check_options(options: dict[str, Any], model: Original, band: Band) -> dict[str, Any]:
    """The options that are set, in the form that the methods take. Pages and commands check here too."""
    options = given(options)
    for name, choices in (("feedthrough", ("keep", "free")), ("effort", ("full", "quick"))):
        if name in options and not (isinstance(options[name], str) and options[name] in choices):
            raise Flh2Error(f"{name} is {options[name]!r}. Give {choices[0]!r} or {choices[1]!r}.")
    if "margin" in options:
        options["margin"] = positive_number(options["margin"], "margin", "a decay rate in 1/s", or_zero=True)
        fastest = abs(model.poles()).max(initial=0) if isinstance(model, StateSpace) else band.high
        if options["margin"] > (30 / model.dt if model.dt else 1e6 * fastest) > 0:
            raise Flh2Error("The margin is far beyond the model's fastest pole. Give a smaller decay rate.")
    for name in ("tame", "match_dc", "stable", "passive"):
        if not isinstance(options.get(name, True), bool | np.bool_):
            raise Flh2Error(f"{name} is {options[name]!r}. Give True or False.")
    if "horizon" in options:
        options["horizon"] = positive_number(options["horizon"], "horizon", "a time in seconds")
    if "tol" in options:
        options["tol"] = positive_number(options["tol"], "tol", "the relative error to reach")
        if (tol := options["tol"]) >= 1:
            raise Flh2Error(
                f"tol is {tol:g}, or {tol:.0%}, which even the model 0 meets. It is a fraction: "
                f"for {tol:g}%, give tol={tol / 100:g}."
            )
    if "filter_order" in options:
        options["filter_order"] = check_filter_order(options["filter_order"])
    if "weights" in options:
        options["weights"] = _check_weights(options["weights"], model)
    if "criterion" in options:
        _check_criterion(options["criterion"], options.get("weights"), model, band)
    if not callable(options.get("callback", print)):
        raise Flh2Error("callback is not a function. Give f(iterate), which returns true to stop.")
    if isinstance(options.get("start"), str):
        find_method(options["start"])
    elif "start" in options:
        options["start"] = as_model(options["start"])
        require_same_signals(model, options["start"], "the start")
    structure = options.get("structure", Structure())
    if not isinstance(structure, Structure):
        raise Flh2Error(
            "structure is not a Structure. Give Structure(A=mask), or Structure.tridiagonal(order)."
        )
    if band.high == np.inf and (options.get("feedthrough") == "free" or np.any(structure.D)):
        raise Flh2Error(
            "D cannot be free on a band without end, where any change of D makes the error infinite. "
            "Keep D, or give the band an upper edge."
        )
    return check_knowledge(options, model, band)


def _check_criterion(name: Any, weights: Weights | None, model: Original, band: Band) -> None:
    if not isinstance(name, str) or name not in CRITERIA:
        raise Flh2Error(f"There is no criterion {name!r}. {_suggest(name, CRITERIA)}.")
    if name != Multiplicative.name:
        return
    if not Multiplicative.exists(model, band):
        raise Flh2Error(
            f"The multiplicative criterion counts each decade alike, and the band {band} has endlessly many. "
            "Give it a lower edge above 0, and an upper edge."
        )
    for W in weights or ():
        response = abs(response_at(W, np.array([0.3 * band.low + 0.7 * band.high, band.high])))
        if W.ninputs != W.noutputs or (response * (1 - np.eye(W.ninputs))).max() > 1e-9 * response.max():
            raise Flh2Error(
                "The multiplicative criterion judges each channel by its own gain, so its weights cannot mix "
                "signals. Give one weight for each signal, or choose another criterion."
            )


def check_taken(options: dict[str, Any], name: str, row: Method, model: Original) -> dict[str, Any]:
    """The options to pass on. One that the method cannot honour is an error."""
    options = dict(options)
    if not row.optimiser and not isinstance(model, StateSpace):
        raise Flh2Error(
            f"{name} needs the matrices of a dense model, and was given {model!r}. "
            "Choose optimized or petersson, which need only samples of the response."
        )
    if name == "petersson" and options.get("criterion") == "h2":
        del options["criterion"]
    if name == "matched-dc":
        options.pop("match_dc", None)
    if "feedthrough" not in row.options and options.get("feedthrough") == row._recipe and name in METHODS:
        del options["feedthrough"]
    for option in sorted(options.keys() - row.options):
        takers = ", ".join(other for other in METHODS if option in METHODS[other].options)
        asked = f"feedthrough={options[option]!r}" if option == "feedthrough" else f"the option {option}"
        raise Flh2Error(f"{name} cannot honour {asked}. Leave it out, or choose one of: {takers}.")
    if {"weights", "filter_order"} <= options.keys():
        raise Flh2Error(
            "filter_order shapes the band's own filter, which weights replace. Give one of the two."
        )
    return options


def _suggest(word: Any, known: Any) -> str:
    near = difflib.get_close_matches(str(word).lower(), list(known), n=1)
    return (f"Did you mean {near[0]!r}? " if near else "") + f"Choose from {', '.join(known)}"


def labelled(methods: Any) -> dict[str, Any]:
    """Whatever a `methods` argument may be, as a mapping from labels to names or functions."""
    methods = DEFAULT_METHODS if methods is None else methods
    if isinstance(methods, Mapping):
        chosen = {str(label): method for label, method in methods.items()}
    else:
        chosen = {}
        for method in methods if hasattr(methods, "__iter__") and not isinstance(methods, str) else [methods]:
            name = find_method(method)[0]
            if chosen.setdefault(name, method) != method:
                raise Flh2Error(f"Two methods are named {name!r}. Give a mapping from labels to methods.")
    if not chosen:
        raise Flh2Error("There is no method to compare. Name at least one, or leave methods out.")
    for method in chosen.values():
        find_method(method)
    return chosen


def _check_weights(weights: Any, model: Original) -> Weights:
    """The pair (output weight, input weight) as stable models that fit G. None is no weight."""
    if not isinstance(weights, tuple | list) or len(weights) != 2:
        raise Flh2Error(
            "weights must be a pair (output weight, input weight). Give None for a side without one."
        )
    if model.D.size > 1 and all(isinstance(weight, Real) for weight in weights) and weights[0] != weights[1]:
        first, second = weights
        raise Flh2Error(
            "weights is a pair (output weight, input weight), so two numbers would favour no signal. To "
            f"weight two outputs give weights=([{first:g}, {second:g}], None); for two inputs, "
            f"(None, [{first:g}, {second:g}])."
        )
    checked = []
    for weight, side, axis in zip(weights, ("output", "input"), (0, 1), strict=True):
        signals, name = model.D.shape[axis], f"The {side} weight"
        W = _weight(weight, name, model.dt)
        require_same_time(model, W, f"The model and its {side} weight")
        require_stable(W, name, "Give a stable weight; move an integrator's pole a little to the left.")
        if W.D.shape == (1, 1):
            W = on_each(W, signals)
        if W.D.shape[1 - axis] != signals:
            raise Flh2Error(
                f"{name} is {W!r}, but the model has {signals} {side}s. Give a weight that connects to them."
            )
        if not (W.D.any() or (W.B.any() and W.C.any())):
            raise Flh2Error(f"{name} is zero, so every model would be as good as any other. Give another.")
        checked.append(W)
    return checked[0], checked[1]


def _weight(weight: Any, name: str, dt: float | None) -> StateSpace:
    """A model as it is; a number, a matrix, or a list of the diagonal's numbers or models, as a model."""
    if isinstance(weight, list) and any(hasattr(entry, "dt") for entry in weight):
        parts = [_weight(entry, name, dt) for entry in weight]
        if any(part.D.size > 1 or part.dt != parts[0].dt for part in parts):
            raise Flh2Error(f"{name} is a list. Give each entry one input, one output and G's sample time.")
        A, B, C, D = (block_diag(*(getattr(part, letter) for part in parts)) for letter in "ABCD")
        return StateSpace(A, B, C, D, parts[0].dt)
    if isinstance(weight, list) and len(weight) in (3, 4) and np.array(weight[0], object).ndim == 2:
        return as_model(weight)
    if weight is None or isinstance(weight, int | float | np.number | np.ndarray | list):
        gain = real_array(1 if weight is None else weight, name)
        return static_model(np.diag(gain) if gain.ndim == 1 else gain, dt)
    W = as_model(weight)
    return W if W.nstates else static_model(W.D, dt)

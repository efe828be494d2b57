"""Models of python-control, scipy.signal and pyMOR, in and out.

A peer's model is recognised by the names of its classes, so no peer is imported until it is needed.
"""

from typing import Any

import numpy as np

from ._errors import Flh2Error
from ._model import StateSpace

NO_SAMPLE_TIME = (
    "The model is discrete but has no sample time. It is taken as 1 s, so frequencies are in radians per "
    "sample. Give dt if you know it."
)


def as_model(model: Any) -> StateSpace:
    """Convert whatever stands for a linear model to a `StateSpace`.

    Parameters
    ----------
    model
        A `StateSpace`, a tuple ``(A, B, C)`` or ``(A, B, C, D)``, or a model of python-control,
        ``scipy.signal`` or pyMOR. What had to be assumed is in the result's ``notes``.

    Examples
    --------
    >>> as_model(([[-2]], [[1]], [[3]])).poles().real
    array([-2.])
    """
    if isinstance(model, StateSpace):
        return model
    if isinstance(model, tuple | list):
        if len(model) not in (3, 4):
            raise Flh2Error(
                f"A model is a tuple (A, B, C) or (A, B, C, D), but this one has {len(model)} items. Use "
                "StateSpace.from_tf(num, den) for a transfer function, and StateSpace(A, B, C, D, dt) for "
                "a sample time."
            )
        return StateSpace(*model)
    for kind in type(model).__mro__:
        convert = _CONVERTERS.get((kind.__module__.partition(".")[0], kind.__name__))
        if convert:
            return convert(model)
    if isinstance(getattr(model, "model", None), StateSpace):
        remedy = "Its .model is one."
    elif isinstance(model, str) or hasattr(model, "__fspath__"):
        remedy = "Read a file with flh2edu.load(path), or an example with flh2edu.examples.load(name)."
    else:
        remedy = (
            "Give a StateSpace, a tuple (A, B, C, D), or a linear state-space model or transfer function "
            "of python-control, scipy.signal or pyMOR."
        )
    raise Flh2Error(f"A value of type {type(model).__name__} is not a linear model. {remedy}")


def to_control(model: StateSpace) -> Any:
    """The same model as a ``control.StateSpace``."""
    try:
        import control
    except ImportError:
        raise Flh2Error("python-control is not installed. Install it with: pip install control") from None
    return control.ss(*_copies(model), model.dt or 0, remove_useless_states=False)


def to_scipy(model: StateSpace) -> Any:
    """The same model as a ``scipy.signal.StateSpace``."""
    import scipy.signal

    return scipy.signal.StateSpace(*_copies(model), **({"dt": model.dt} if model.dt else {}))


def _copies(model: StateSpace) -> list[np.ndarray]:
    return [matrix.copy() for matrix in (model.A, model.B, model.C, model.D)]


def _seconds(dt: Any) -> float | None:
    """A peer's sample time is None or 0 if continuous, and True if discrete with none given."""
    return float(dt) if dt else None


def _with_time(model: StateSpace, dt: Any) -> StateSpace:
    notes = (NO_SAMPLE_TIME,) if dt is True else ()
    return StateSpace(model.A, model.B, model.C, model.D, _seconds(dt), notes=model.notes + notes)


def _from_matrices(model: Any) -> StateSpace:
    return _with_time(StateSpace(model.A, model.B, model.C, model.D), model.dt)


def _from_control_tf(model: Any) -> StateSpace:
    return _with_time(StateSpace.from_tf(model.num, model.den, _seconds(model.dt)), model.dt)


def _from_scipy_tf(model: Any) -> StateSpace:
    numerators = [[row] for row in np.atleast_2d(model.num)]  # one row for each output
    return _with_time(StateSpace.from_tf(numerators, model.den, _seconds(model.dt)), model.dt)


def _from_scipy_zpk(model: Any) -> StateSpace:
    """A series of small sections, as the coefficients of one long polynomial would not fix its roots."""
    import scipy.signal

    if np.ndim(model.zeros) > 1:
        return _from_scipy_tf(model.to_tf())
    if len(model.zeros) > len(model.poles):
        raise Flh2Error("The model is improper: it has more zeros than poles. Add fast poles to it.")
    try:
        sections = scipy.signal.zpk2sos(model.zeros, model.poles, 1.0, analog=True)
    except ValueError:
        raise Flh2Error("Zeros and poles must be finite, and real or in complex conjugate pairs.") from None
    share = abs(model.gain) ** (1 / len(sections))
    series = StateSpace.from_tf([np.sign(model.gain)], [1])
    for section in sections:
        series = StateSpace.from_tf(share * section[:3], section[3:]) * series
    return _with_time(series, model.dt)


def _from_pymor(model: Any) -> StateSpace:
    return _with_time(StateSpace.from_descriptor(*_pymor_matrices(model, "E A B C D")), model.sampling_time)


def _from_pymor_second_order(model: Any) -> StateSpace:
    matrices = _pymor_matrices(model, "M E K B Cp Cv D")
    return _with_time(StateSpace.from_second_order(*matrices), model.sampling_time)


def _pymor_matrices(model: Any, names: str) -> list[Any]:
    from pymor.algorithms.to_matrix import to_matrix

    if model.parametric:
        raise Flh2Error(
            f"This pyMOR model depends on {', '.join(model.parameters)}. Assemble its matrices at one "
            "parameter value first."
        )
    return [to_matrix(getattr(model, name), format="dense") for name in names.split()]


_CONVERTERS = {
    ("control", "StateSpace"): _from_matrices,
    ("control", "TransferFunction"): _from_control_tf,
    ("scipy", "StateSpace"): _from_matrices,
    ("scipy", "TransferFunction"): _from_scipy_tf,
    ("scipy", "ZerosPolesGain"): _from_scipy_zpk,
    ("pymor", "LTIModel"): _from_pymor,
    ("pymor", "SecondOrderModel"): _from_pymor_second_order,
}

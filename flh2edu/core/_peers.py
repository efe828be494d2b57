"""Conversion from and to the models of other libraries ("peers"): python-control, scipy.signal and pyMOR.

A peer's model is recognised by the names of its classes, so no peer is imported until it is needed.
`make` is the class `StateSpace`. It is passed in because that class imports this module.
"""

from typing import Any

import numpy as np
import scipy.sparse

from .._numerics import Flh2Error, System
from ._checks import real_vector
from ._sparse import SparseModel
from ._transfer import from_roots

_LARGE = 5000  # states; a dense model of more takes minutes to factor
_NO_SAMPLE_TIME = (
    "The model is discrete but has no sample time. It is taken as 1 s, so frequencies are in radians per "
    "sample. Give dt if you know it."
)


def library_of(model: Any) -> str:
    """The name of the top package that defines the model's class."""
    return type(model).__module__.partition(".")[0]


def is_peer(model: Any) -> bool:
    """Whether this is a peer's model that can be converted."""
    return _converter(model) is not None


def _converter(model: Any) -> Any:
    for base in type(model).__mro__:
        library, _, _ = base.__module__.partition(".")
        if (library, base.__name__) in _CONVERTERS:
            return _CONVERTERS[library, base.__name__]
    return None


def from_peer(make: Any, model: Any) -> Any:
    """Convert another library's model to a `StateSpace`."""
    # A peer's sample time is None or 0 if continuous, and True if discrete with none given.
    given = model.sampling_time if hasattr(model, "sampling_time") else model.dt
    dt = float(given) if given else None
    G = _converter(model)(make, model, dt)
    notes = [_NO_SAMPLE_TIME] if given is True else []
    G = make(G.A, G.B, G.C, G.D, dt, notes=notes)
    vars(G)["_assumptions"] = G.notes
    if hasattr(model, "input_labels"):
        vars(G)["_names"] = {"inputs": list(model.input_labels), "outputs": list(model.output_labels)}
    return G


def as_sparse(model: Any) -> SparseModel | None:
    """Convert a pyMOR model that is large and sparse, or of second order and complex; else return None."""
    convert = _converter(model)
    if convert not in (_from_pymor, _from_pymor_second_order) or model.sampling_time:
        return None
    if convert is _from_pymor and model.order > _LARGE:
        E, A, B, C, D = _pymor_matrices(model, "E A B C D")
        return SparseModel(A, B, C, D, E) if scipy.sparse.issparse(A) else None
    if convert is _from_pymor_second_order:
        M, damping, K, *signals = _pymor_matrices(model, "M E K B Cp Cv D")
        large = 2 * model.order > _LARGE and scipy.sparse.issparse(K)
        if large or any(map(np.iscomplexobj, (M, damping, K))):
            return SparseModel.from_second_order(M, damping, K, *signals)
    return None


def to_control(model: System, names: dict[str, list[str]]) -> Any:
    """The same model as a ``control.StateSpace``."""
    try:
        import control
    except ImportError:
        raise Flh2Error("python-control is not installed. Install it with: pip install control") from None
    return control.ss(*_copies(model), model.dt or 0, remove_useless_states=False, **names)


def to_scipy(model: System) -> Any:
    """The same model as a ``scipy.signal.StateSpace``."""
    from scipy import signal

    if model.dt is None:
        return signal.StateSpace(*_copies(model))
    return signal.StateSpace(*_copies(model), dt=model.dt)


def _copies(model: System) -> list[np.ndarray]:
    return [matrix.copy() for matrix in (model.A, model.B, model.C, model.D)]


def _from_matrices(make: Any, model: Any, dt: float | None) -> Any:
    return make(model.A, model.B, model.C, model.D)


def _from_control_tf(make: Any, model: Any, dt: float | None) -> Any:
    return make.from_tf(model.num, model.den, dt)


def _from_scipy_tf(make: Any, model: Any, dt: float | None) -> Any:
    numerators = [[row] for row in np.atleast_2d(model.num)]  # one row for each output
    return make.from_tf(numerators, model.den, dt)


def _from_scipy_zpk(make: Any, model: Any, dt: float | None) -> Any:
    if np.ndim(model.zeros) > 1:
        return _from_scipy_tf(make, model.to_tf(), dt)
    zeros, poles = (np.array(roots, complex).ravel() for roots in (model.zeros, model.poles))
    gain = real_vector(model.gain, "The gain")
    if len(gain) != 1:
        raise Flh2Error(f"The model has {len(gain)} gains for one list of zeros. Give one gain.")
    return from_roots(make, zeros, poles, gain.item(), dt)


def _from_pymor(make: Any, model: Any, dt: float | None) -> Any:
    return make.from_descriptor(*_pymor_matrices(model, "E A B C D"))


def _from_pymor_second_order(make: Any, model: Any, dt: float | None) -> Any:
    G = make.from_second_order(*_pymor_matrices(model, "M E K B Cp Cv D"))
    if isinstance(G, SparseModel):
        raise Flh2Error("The model has complex matrices, so no real model is exact. Fit one with reduce.")
    return G


def _pymor_matrices(model: Any, names: str) -> list[Any]:
    from pymor.algorithms.to_matrix import to_matrix

    if model.parametric:
        raise Flh2Error(
            f"This pyMOR model depends on {', '.join(model.parameters)}. Assemble its matrices at one "
            "parameter value first."
        )
    return [to_matrix(getattr(model, name)) for name in names.split()]  # a sparse one stays sparse


_CONVERTERS = {
    ("control", "StateSpace"): _from_matrices,
    ("control", "TransferFunction"): _from_control_tf,
    ("scipy", "StateSpace"): _from_matrices,
    ("scipy", "TransferFunction"): _from_scipy_tf,
    ("scipy", "ZerosPolesGain"): _from_scipy_zpk,
    ("pymor", "LTIModel"): _from_pymor,
    ("pymor", "SecondOrderModel"): _from_pymor_second_order,
}

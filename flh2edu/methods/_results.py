"""What a reduction returns."""

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from .._numerics import Array, Flh2Error, Projected, decay_rates, largest_gain, lazy, unstable_split
from ..core import (
    CRITERIA,
    SURROGATE_TOLERANCE,
    Band,
    Criterion,
    FrequencyData,
    Multiplicative,
    PeakCriterion,
    StateSpace,
    Target,
    Weights,
    named_like,
    parts_of,
    real_vector,
    response_at,
    target_of,
    whole_peak,
    whole_target,
)
from ..figures import Series, plot_responses
from ._caveats import (
    Caveat,
    active_model,
    missed_samples,
    narrow_resonance,
    poor_channel,
    wild_gain,
    without_last,
)
from ._table import pen, pens, title

_FEWEST_POINTS = 21  # from which noise can be told from the curve
_OVERFIT = 1.5  # a fit's error is seldom this many times below the noise


@dataclass(frozen=True, eq=False, repr=False)
class Iterate:
    """A reduced model and its errors on the band, which are computed on first use.

    The original's poles on or beyond the axis are kept exactly. The relative errors divide by the whole G,
    unless a pole on the axis makes that infinite on the band: they then divide by its stable part.
    All errors are ``inf`` if the reduction has made a pole unstable, unless `keep` or `stable` asked for it.
    """

    original: Any
    band: Band
    _reduced: StateSpace | None  # what stands for the original's stable part; None after a failure
    criterion: str = field(default="h2", kw_only=True)
    _may_be_unstable: bool = field(default=False, kw_only=True)
    _whole: StateSpace | None = field(default=None, kw_only=True)  # with the kept poles, in other coordinates
    _asked_order: float = field(default=np.inf, kw_only=True)  # it decides which poles are kept
    _weights: Weights | None = field(default=None, kw_only=True)
    _tolerance: float = field(default=SURROGATE_TOLERANCE, kw_only=True)

    @lazy
    def model(self) -> StateSpace:
        """The reduced model (None if the method failed)."""
        if self._reduced is None:
            return cast(StateSpace, None)
        kept = self._parts[1]
        whole = self._whole or (self._reduced + kept if kept.nstates else self._reduced)
        return named_like(whole, self.original)

    @property
    def error(self) -> float:
        """‖G − Ĝ‖, the H2 norm on the band."""
        return float(np.sqrt(self._squares.sum()))

    @property
    def relative_error(self) -> float:
        """‖G − Ĝ‖ / ‖G‖. On a band without end it divides by ‖G − D‖."""
        return self._relative(lambda: (self.error, np.sqrt(self._target.own_squares.sum())))

    @lazy
    def relative_weighted_error(self) -> float | None:
        """‖W_out (G − Ĝ) W_in‖ / ‖W_out G W_in‖ on the band; None if no weights were given."""
        return None if self._weights is None else self._figure(Criterion, self._weights)

    @lazy
    def multiplicative_error(self) -> float:
        """The root mean square of the error as a fraction of the gain, over log ω and over the channels.

        Noisy samples count less. For a model it is NaN unless the band has two finite, positive edges.
        """
        return self._figure(Multiplicative) if Multiplicative.exists(self.original, self.band) else np.nan

    @lazy
    def weighted_multiplicative_error(self) -> float | None:
        """The same with the weights; None unless both they and that criterion were asked for."""
        if self._weights is None or self.criterion != Multiplicative.name:
            return None
        return self._figure(Multiplicative, self._weights)

    @lazy
    def relative_peak_error(self) -> float:
        """The peak of G − Ĝ on the band, divided by the peak of G there."""
        return self._relative(lambda: (self._target.peak(self._compared)[0], self._target.own_peak))

    @lazy
    def relative_weighted_peak_error(self) -> float | None:
        """The peak of W_out (G − Ĝ) W_in over that of W_out G W_in; None if no weights were given."""
        return None if self._weights is None else self._figure(PeakCriterion, self._weights)

    @property
    def figure_name(self) -> str:
        """The attribute that holds the criterion's own figure."""
        return CRITERIA[self.criterion].figure_names[self._weights is not None]

    @property
    def figure(self) -> float:
        """The error that the criterion minimises, and that `tol` bounds."""
        return getattr(self, self.figure_name)

    @lazy
    def noise_level(self) -> float | None:
        """The `figure` that the noise alone would give the true system; None unless data show that."""
        data = self.original
        if not isinstance(data, FrequencyData) or (data.noise is None and len(data.omega) < _FEWEST_POINTS):
            return None
        criterion = CRITERIA[self.criterion](self._target, self._weights)
        level = _ratio(criterion.noise(), criterion.size())
        if not self._has_errors:
            return level
        # A coarse curve looks like noise, and a coherence may be of more averages than was said. So the level
        # is at most what the fit leaves, allowing for the part of the noise that its poles and residues took.
        values = np.count_nonzero(self.band.contains(data.omega)) * data.D.size
        left = 1 - self.model.nstates * (data.ninputs + data.noutputs) / values
        return min(level, _OVERFIT * self.figure / np.sqrt(left)) if left > 0 else level

    @property
    def channel_errors(self) -> Array:
        """Each channel's own relative error, as outputs × inputs."""
        if self._reduced is None:
            return self._squares.copy()
        # Where a channel is zero but for rounding, so is the error that counts as none.
        sizes = self._target.own_squares
        noise = 1e-26 * np.minimum(sizes.max(axis=0), sizes.max(axis=1)[:, None])
        return np.sqrt(np.vectorize(_ratio)(np.where(self._squares + sizes > noise, self._squares, 0), sizes))

    @lazy
    def _parts(self) -> tuple[Any, StateSpace]:
        return parts_of(self.original, self.band, self._asked_order)

    @lazy
    def _stable_target(self) -> Target:
        return target_of(self._parts[0], self.band, self._tolerance)

    @lazy
    def _target(self) -> Target:
        """What the errors are measured against: all of G, if that is finite on the band."""
        return whole_target(self.original, self._stable_target)

    @property
    def _compared(self) -> StateSpace | None:
        """What stands for `_target`."""
        return self._reduced if self._target is self._stable_target else self.model

    @property
    def _has_errors(self) -> bool:
        return self._reduced is not None and (self._may_be_unstable or self._reduced.stable)

    @lazy
    def _squares(self) -> Array:
        if not self._has_errors:
            return np.full(self.original.D.shape, np.nan if self._reduced is None else np.inf)
        return self._target.squares(self._compared)

    def _figure(self, kind: type[Criterion], weights: Weights | None = None) -> float:
        criterion = kind(self._target, weights)
        return self._relative(lambda: (criterion.error(self._compared), criterion.size()))

    def _relative(self, pair: Callable[[], Any]) -> float:
        """The ratio of a pair of figures, which exist only for a stable result."""
        if self._reduced is None:
            return np.nan
        return _ratio(*pair()) if self._has_errors else np.inf

    def __repr__(self) -> str:
        return f"Iterate(error={self.error:.6g})"


class _Notes:
    """A field that adds the remarks on the result's figures when it is read, as those take time."""

    def __get__(self, result: "Reduction | None", owner: type) -> tuple[str, ...]:
        return () if result is None else tuple(dict.fromkeys([*warnings_of(result), *vars(result)["_notes"]]))

    def __set__(self, result: "Reduction", notes: Any) -> None:
        vars(result)["_notes"] = tuple(notes)


@dataclass(frozen=True, eq=False, repr=False)
class Reduction(Iterate):
    """The result of `reduce`: a model, its errors, and how it was found.

    Attributes
    ----------
    original, band, method
        What was asked for.
    criterion : str
        What was minimised. In a comparison it is the criterion by which every row is judged.
    status : str
        ``direct`` (no iteration), ``converged``, ``limit`` (the optimiser ran out of steps or of room),
        ``stopped`` (by the callback) or ``failed`` (only in a comparison; `reason` says why).
    history : tuple of Iterate
        An optimiser's path, from its start to the result. Each model improves on the one before.
    notes : tuple of str
        What the user should know about this result.
    """

    method: str
    status: str = "direct"
    history: tuple[Iterate, ...] = ()
    notes: _Notes = _Notes()
    _found: tuple[Caveat, ...] = field(default=(), kw_only=True)  # by the optimiser
    _vouched: int = field(default=0, kw_only=True)  # the last states of a fit, which have the poles of `keep`
    _bases: tuple[Array, Array] | None = field(default=None, kw_only=True)  # within the stable part
    _bound: Callable[[], float | None] | None = field(default=None, kw_only=True)

    @property
    def order(self) -> int:
        """The number of states of the reduced model."""
        return self.model.nstates if self.model else 0

    @property
    def reason(self) -> str:
        """Why the method failed, or an empty text."""
        return " ".join(self.notes) if self.status == "failed" else ""

    @lazy
    def peak_ratio(self) -> float:
        """Ĝ's peak gain over G's, on the whole axis. For data, G's is the largest that they show.

        Poles that do not decay are left out of both. Those that `keep` gave to a fit count only at
        the samples.
        """
        return self._relative(self._peaks)

    def _peaks(self) -> tuple[float, float]:
        target, own = self._stable_target, whole_peak(self._limited)[0]
        if not isinstance(self.original, FrequencyData):
            return own, target.overall_peak
        # Beyond their largest sample, data only show how high G may be. That counts as far as Ĝ goes there.
        omega, largest = self.original.omega, largest_gain(self.original.response).max()
        own = max(own, largest_gain(response_at(self.model, omega[self.band.contains(omega)])).max())
        return own, float(np.clip(own, largest, target.peak_beside(self._limited)))

    @lazy
    def error_bound(self) -> float | None:
        """The theorem's bound on the peak of G − Ĝ over the whole axis; None if the method has none."""
        return self._bound() if self._bound and self._reduced and self._reduced.stable else None

    @lazy
    def projection(self) -> tuple[Array, Array] | None:
        """(W, V) with Â = Wᵀ A V, B̂ = Wᵀ B, Ĉ = C V and Wᵀ V = I; None if the method is no projection."""
        if self._bases is None:
            return None
        whole = Projected(cast(StateSpace, self._reduced), *self._bases)
        if not self.original.stable:
            stable, kept = unstable_split(self.original)
            whole = whole.within(stable).beside(kept)
        return whole.W.copy(), whole.V.copy()

    @property
    def stable(self) -> bool:
        """Whether the whole reduced model is stable."""
        return self._reduced is not None and self._reduced.stable and self.order == self._reduced.nstates

    @property
    def max_real_pole(self) -> float:
        """The largest real part of a pole; for a discrete model, of log(z)/dt. Negative means stable."""
        if self._reduced is None:
            return np.nan
        poles = np.concatenate([self._reduced.poles(), self._parts[1].poles()])
        return float(-decay_rates(poles, self.original.dt).min(initial=np.inf)) + 0.0

    @property
    def changes_feedthrough(self) -> bool:
        """Whether D̂ differs from D."""
        return self._reduced is not None and not np.array_equal(self._reduced.D, self.original.D)

    def error_response(self, omega: Any) -> Array:
        """G − Ĝ at the frequencies `omega`, with shape (frequencies, outputs, inputs).

        It is NaN where G is not known: beyond its data, or off the band for a sparse model.
        """
        if self._reduced is None:
            raise Flh2Error(f"{self.method} gave no model, so there is no error to show. {self.reason}")
        return self._stable_target.error(real_vector(omega, "omega"), self._reduced)

    @lazy
    def _limited(self) -> StateSpace:
        return without_last(cast(StateSpace, self._reduced), self._vouched)

    @lazy
    def _caveats(self) -> tuple[Caveat, ...]:
        if self._reduced is None or not self._has_errors:
            return ()
        caveats = [*self._found, wild_gain(self._stable_target, self._limited)]
        if self.original.D.size > 1:
            total = (
                self.multiplicative_error if self.criterion == Multiplicative.name else self.relative_error
            )
            caveats.append(poor_channel(self.channel_errors, total))
        if isinstance(self.original, FrequencyData):
            caveats.append(narrow_resonance(self.original, self.band, self._limited))
            caveats.append(missed_samples(self.original, self.band, self._reduced, self.figure))
            caveats.append(active_model(self.original, self._reduced))
        return tuple(caveat for caveat in caveats if caveat is not None)

    def plot(self, *, channel: Any = None, hz: bool = False, phase: bool = False, zoom: bool = False) -> Any:
        """A matplotlib ``Figure`` of the response and the error. The options are `Comparison.plot`'s."""
        return plot_results({self.method: self}, channel, hz, phase, zoom)

    def __repr__(self) -> str:
        if self._reduced is None:
            return f"Reduction({self.method!r} failed: {self.reason})"
        parts = [f"method={self.method!r}", f"order={self.order}"]
        for name in dict.fromkeys([self.figure_name, "relative_error"]):
            parts.append(f"{name}={getattr(self, name):.4g}")
        parts += [f"stable={self.stable}", f"status={self.status!r}"]
        parts += [f"but {caveat.remark}" for caveat in self._caveats]
        return f"Reduction({', '.join(parts)})"


def warnings_of(result: Reduction) -> tuple[str, ...]:
    """Those of the notes that say what the headline error does not show."""
    return tuple(caveat.note for caveat in result._caveats)


def findings_of(result: Reduction) -> list[str]:
    """What the optimiser has found out about why its error is large."""
    return [caveat.note for caveat in result._found]


def remarks_on(result: Reduction) -> list[str]:
    """A few words on each thing that a table's figures do not show."""
    remarks = [caveat.remark for caveat in result._caveats]
    if result.changes_feedthrough and not isinstance(result.original, FrequencyData):  # data have no D
        remarks.append("changes D")
    if result.status in ("limit", "stopped"):
        remarks.append(result.status)
    return remarks


def stability_of(result: Reduction) -> str:
    """A table's words for whether the reduced model is stable, and if not, whether the method is to blame."""
    if result.stable:
        return "yes"
    if result._may_be_unstable:
        return "no, as asked"
    return "no, as G" if result.relative_peak_error < np.inf else "no, unstable"


def _ratio(error: float, size: float) -> float:
    if size > 0:
        return float(error / size)
    return 0.0 if error == 0 else np.inf


def noted(result: Reduction, notes: Iterable[str]) -> Reduction:
    """The result with more notes."""
    changed = copy.copy(result)
    vars(changed)["_notes"] = (*notes, *vars(result)["_notes"])
    return changed


def judged(result: Reduction, criterion: str, weights: Weights | None) -> Reduction:
    """The result with the figure of this criterion as its own."""
    return replace(result, criterion=criterion, _weights=weights, notes=vars(result)["_notes"])


def error_for_tol(result: Iterate) -> float:
    """The figure that `tol` bounds.

    It must hold for the stable part too, or an integrator just below the band would excuse any error.
    """
    only_stable = result._target is result._stable_target or result._parts[0].nstates == 0
    if only_stable or result.criterion == Multiplicative.name:
        return result.figure
    targets = result._target, result._stable_target
    whole, stable = (CRITERIA[result.criterion](target, result._weights).size() for target in targets)
    return result.figure * max(1, _ratio(whole, stable)) if result.figure else 0.0


def reduced_part(result: Iterate) -> StateSpace | None:
    """What stands for the original's stable part."""
    return result._reduced


def made_unstable(result: Reduction) -> bool:
    """Whether a reduced model has unstable poles that are neither its original's nor asked for."""
    return not result.stable and bool(np.isinf(result.relative_peak_error))


def with_models(results: Mapping[Any, Reduction]) -> dict[Any, Reduction]:
    """The results that have not failed, of which a figure needs at least one."""
    found = {label: result for label, result in results.items() if result.model is not None}
    if not found:
        reasons = " ".join(dict.fromkeys(result.reason for result in results.values()))
        raise Flh2Error(f"There is no reduced model to plot. {reasons}")
    return found


def plot_results(results: Mapping[str, Reduction], channel: Any, hz: bool, phase: bool, zoom: bool) -> Any:
    """A matplotlib figure of these results, each with its method's pen."""
    found = with_models(results)
    chosen = pens({label: result.method for label, result in found.items()})
    series = []
    for label, result in results.items():
        if label in found:
            series.append(Series(title(label), chosen[label], result, result.figure, made_unstable(result)))
        else:
            series.append(Series(title(label), pen(label), None))
    relative = next(iter(found.values())).criterion == "multiplicative"
    return plot_responses(series, relative=relative, channel=channel, hz=hz, phase=phase, zoom=zoom)

"""The Lyapunov spectrum: how fast lengths, areas and volumes of perturbations grow."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from tlpipe.errors import InputError
from tlpipe.methods.results import DrawnResult, Labels
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model, operator_of, scheme_of, space_of
from tlpipe.numerics.arrays import Array
from tlpipe.numerics.resumable import resumable
from tlpipe.scoring.sampling import jackknife
from tlpipe.storage import cf

PIECES = 10  # of the measured time. For a single member they give the standard error
STEPS_PER_QR = 10  # unless the vectors come too close together in that time
# A perturbation takes about one e-folding to turn towards the leading direction, which biases the
# mean rate. Over this many, the bias is a tenth.
E_FOLDINGS = 10


@dataclass(frozen=True, eq=False, repr=False)
class LyapunovSpectrum(DrawnResult):
    """The mean growth rates of perturbations, in each direction. `lyapunov_spectrum` returns it.

    Start with `exponents`, `dimension` and `warnings`. An exponent is NaN if one step shrinks its
    direction to the round-off of the others.

    Attributes:
        rates: The growth rates in each piece of the measured time, of shape
            (member, piece, exponent), per unit of model time.
        durations: The length of each piece, of shape (piece,), in the unit of the model's `dt`.
        size: The number of exponents that the model has in all.
    """

    rates: Array
    durations: Array
    size: int

    @property
    def exponents(self) -> Array:
        """The Lyapunov exponents, of shape (exponent,), the largest first.

        They are means over the members, per unit of model time and not per step. One above zero
        means chaos.
        """
        return self._mean()[self._order]

    @property
    def standard_errors(self) -> Array:
        """The standard error of each exponent, in the same shape and unit.

        It comes from the scatter of the members, or of the pieces of a single member's run.
        """
        samples = self._samples()[0]
        if len(samples) < 2:
            return np.full(samples.shape[1], np.nan)
        return np.asarray(samples.std(axis=0, ddof=1)[self._order] / np.sqrt(len(samples)))

    @property
    def dimension(self) -> float:
        """The Kaplan-Yorke dimension of the attractor: the number of exponents whose sum is zero.

        It is NaN if too few exponents were asked for to reach a negative sum.
        """
        return kaplan_yorke(self.exponents, self.size)

    @property
    def dimension_error(self) -> float:
        """The standard error of `dimension`."""

        def without_some(kept: np.ndarray) -> float:
            return kaplan_yorke(-np.sort(-self._mean(kept)), self.size)

        return jackknife(without_some, len(self._samples()[0]))

    @property
    def warnings(self) -> list[str]:
        """A sentence for each shortfall of the result, such as a run that is too short."""
        found, e_foldings = [], abs(self.exponents[0]) * self.durations.sum()
        if e_foldings < E_FOLDINGS:
            found.append(
                f"The leading exponent spans {e_foldings:.2g} e-foldings where {E_FOLDINGS} are "
                "needed, so the bias may exceed the errors. Lengthen the run, unless it is zero."
            )
        if abs(self.exponents[0]) < 2 * self.standard_errors[0]:
            found.append("The leading exponent may be zero. Its sign decides the dimension.")
        if lost := np.isnan(self.exponents).sum():
            found.append(f"The last {lost} exponents are lost in round-off within one time step.")
        elif np.isnan(self.dimension):
            found.append(
                "The exponents' sum is still positive. The dimension needs a larger count."
            )
        return found

    def __repr__(self) -> str:
        values = np.array2string(self.exponents, precision=3, threshold=6, separator=", ")
        return f"LyapunovSpectrum(exponents={values}, dimension={self.dimension:.3g})"

    def to_xarray(self) -> xr.Dataset:
        """Give the exponents by `number`, per unit of the model's reported time: days for QG."""
        units, time_scale = cf.per_time(self._labels.units.time), self._labels.units.time_scale
        exponents, errors = self.exponents * time_scale, self.standard_errors * time_scale
        return xr.Dataset(
            {
                "exponent": cf.variable("number", exponents, "Lyapunov exponent", units),
                "standard_error": cf.variable("number", errors, "its standard error", units),
                "dimension": cf.variable((), self.dimension, "Kaplan-Yorke dimension"),
                "dimension_error": cf.variable((), self.dimension_error, "its standard error"),
            },
            {"number": cf.counter("number", len(exponents), "number of the exponent", 1)},
            {"title": "Lyapunov spectrum", "warnings": "\n".join(self.warnings)},
        )

    @property
    def _order(self) -> np.ndarray:
        return np.argsort(-self._mean(), kind="stable")

    def _samples(self) -> tuple[Array, Array]:
        """Estimates of the spectrum that are taken for independent, and their weights."""
        if len(self.rates) == 1:
            return self.rates[0], self.durations
        return np.average(self.rates, axis=1, weights=self.durations), np.ones(len(self.rates))

    def _mean(self, kept: np.ndarray | slice = slice(None)) -> Array:
        samples, weights = self._samples()
        return np.asarray(np.average(samples[kept], axis=0, weights=weights[kept]))


def kaplan_yorke(exponents: Array, size: int) -> float:
    """k + (λ₁ + … + λₖ) / |λₖ₊₁|, for the last k at which that sum is not negative."""
    sums = np.cumsum([0, *exponents])
    k = int(np.count_nonzero(sums >= 0)) - 1
    if k == len(exponents):
        return float(size) if k == size else np.nan
    return float(k + sums[k] / abs(exponents[k]))


def lyapunov_spectrum(
    control: Trajectory, count: int | None = None, transient: float | None = None, seed: int = 0
) -> LyapunovSpectrum:
    """Find the largest Lyapunov exponents along a run: the mean growth rates of perturbations.

    It carries `count` vectors along by the TL model, and keeps them orthonormal by QR
    decomposition.

    Args:
        control: The run, which may have members. It need store no more than its two ends.
        count: The number of exponents. The default is all, which is one for each value of the
            state.
        transient: The time to leave out at the start, while the vectors turn towards their
            directions, in the unit of the model's `dt`. The default is a fifth of the run.
        seed: The seed of the vectors' random start.

    Returns:
        The exponents with their standard errors, and the dimension of the attractor.

    Examples:
        >>> from tlpipe.methods import Trajectory, lyapunov_spectrum
        >>> from tlpipe.models import Lorenz63
        >>> control = Trajectory.run(Lorenz63(), [1, 1, 20], steps=200, every=200)
        >>> print(lyapunov_spectrum(control).exponents.sum().round(2))  # -(σ + 1 + β)
        -13.67
    """
    if not isinstance(control, Trajectory):
        raise InputError(f"This is a {type(control).__name__}. Give the run, a Trajectory.")
    model, X = control.model, control.states[0].reshape(-1, control.model.size)
    skipped = control.steps // 5 if transient is None else round(transient / model.dt)
    rngs = [np.random.default_rng([seed, member]) for member in range(len(X))]
    return spectrum_from(model, X, rngs, count, control.steps, skipped)._labelled(Labels(model))


def spectrum_from(
    model: Model,
    X: Array,
    rngs: list[np.random.Generator],
    count: int | None,
    steps: int,
    skipped: int,
) -> LyapunovSpectrum:
    """Over so many steps from (member, state) states. The first `skipped` are not measured."""
    vectors = _Vectors(model)
    count = vectors.size if count is None else count
    if not 1 <= count <= vectors.size:
        raise InputError(f"count is {count}. Make it from 1 to {vectors.size}, the state's size.")
    if not 0 <= skipped < steps:
        raise InputError(
            "The transient leaves no step to measure. Shorten it, or lengthen the run."
        )
    pieces = np.unique(np.linspace(skipped, steps, PIECES + 1).round().astype(int))
    # A run can be resumed at each of these steps.
    ends = np.unique([*pieces, *range(0, steps, STEPS_PER_QR * -(-steps // 10_000))])
    X, gains = X.copy(), np.zeros((len(ends), len(X), count))
    Q = np.linalg.qr([rng.standard_normal((vectors.size, count)) for rng in rngs]).Q
    for i in resumable(gains, X, Q):
        for start, end in pairwise([*range(ends[i - 1], ends[i], STEPS_PER_QR), ends[i]]):
            X[...], Q[...], gain = vectors.advance(X, Q, int(start), int(end))
            gains[i] += gain
    by_piece = [gains[(a < ends) & (ends <= b)].sum(axis=0) for a, b in pairwise(pieces)]
    durations = np.diff(pieces) * model.dt
    return LyapunovSpectrum(np.stack(by_piece, 1) / durations[:, None], durations, vectors.size)


class _Vectors:
    """Orthonormal columns Q, as (member, free value, vector), in units of each value's scale."""

    def __init__(self, model: Model) -> None:
        space, operator = space_of(model), operator_of(model)
        self._model, self._free, self.size = model, space.is_free, int(space.is_free.sum())
        scale = np.ones(model.size) if space.scale is None else space.scale
        self._scale = np.where(scale > 0, scale, 1)[self._free]
        self._noise = max(operator.precision(), operator.tangent_error())

    def advance(self, X: Array, Q: Array, start: int, end: int) -> tuple[Array, Array, Array]:
        """X and Q after these steps, and what each vector has gained in ln ‖x‖."""
        scheme, x = scheme_of(self._model), np.zeros((Q.shape[-1], *X.shape))
        x[..., self._free] = np.moveaxis(Q, -1, 0) * self._scale
        after = scheme.run(X, end - start, start)
        with np.errstate(all="ignore"):
            x = scheme.run_tangent(X, x, end - start)[..., self._free] / self._scale
            new, R = np.linalg.qr(np.nan_to_num(np.moveaxis(x, 0, -1), posinf=0, neginf=0))
            lengths = abs(np.diagonal(R, axis1=1, axis2=2))
            shares, gain = lengths / abs(x).max(axis=(0, 2))[:, None], np.log(lengths)
        if end - start == 1:
            return after, new, np.where(shares > 10 * self._noise, gain, np.nan)
        if (again := ~(shares > np.sqrt(self._noise)).all(axis=1)).any():
            total = np.zeros(gain.shape)
            for step in range(start, end):
                X, Q, one = self.advance(X, Q, step, step + 1)
                total += one
            new[again], gain[again] = Q[again], total[again]
        return after, new, gain

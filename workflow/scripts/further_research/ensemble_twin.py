"""A cycled ensemble Kalman filter, and what its last analysis does to the mean forecast."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from tlpipe.datasets import runs
from tlpipe.datasets.seeds import generators
from tlpipe.job.script import Snakemake, run
from tlpipe.methods.ensembles import ensemble_sensitivity, mean_increment
from tlpipe.methods.trajectory import Trajectory
from tlpipe.models.base import Model
from tlpipe.numerics.arrays import Array
from tlpipe.storage import cf


@dataclass(frozen=True)
class Filter:
    """A square-root filter. Ensembles are (case, member, state), and R is error² I."""

    seen: slice
    error: float
    taper: Array  # (state, state), the localization of covariances

    def terms(self, X: Array, y: Array) -> Array:
        """Each observation's part of the increments, as (case, member, state, observation)."""
        spread = _spread(X)
        PHt = (self.taper * _covariance(spread, spread))[..., self.seen]
        values, V = np.linalg.eigh(PHt[:, self.seen])
        s = np.sqrt(values + self.error**2)[:, None]
        gain, spread_gain = PHt @ (V / s**2) @ V.mT, PHt @ (V / (s * (s + self.error))) @ V.mT
        mean = gain * self.innovation(X, y)[:, None]
        return mean[:, None] - spread_gain[:, None] * spread[:, :, None, self.seen]

    def innovation(self, X: Array, y: Array) -> Array:
        return y - X.mean(axis=1)[:, self.seen]

    def usual_terms(self, analysis: Array, forecast: Array, d: Array) -> Array:
        """ρ ∘ (Xᶠ Yᵃᵀ) R⁻¹ d / (N - 1) by observation, as (case, state, observation)."""
        covariance = _covariance(_spread(forecast), _spread(analysis))
        return (self.taper * covariance)[..., self.seen] * d[:, None] / self.error**2


def ensemble_twin(
    truth: xr.Dataset,
    seed: int,
    size: int,
    cycles: int,
    interval: int,
    leads: list[int],
    spacing: int,
    error: float,
    inflation: float,
    localization: float,
) -> xr.Dataset:
    """Observe the truth every `interval` steps, and forecast for `leads` steps from the last time.

    One filter has no localization, and the other a Gaussian one.
    """
    stored = runs.from_dataset(truth)
    model, seen = stored.model, slice(0, None, spacing)
    times, kept = np.arange(cycles) * interval // stored.every, [n // stored.every for n in leads]
    states = stored.states[times]
    rngs = generators(seed, "l96_ensembles", "noise", truth["member"].values)
    first = np.array([error * rng.standard_normal((size, model.size)) for rng in rngs])
    noise = np.stack([rng.standard_normal(states[:, 0, seen].shape) for rng in rngs], 1)
    observed = states[..., seen] + error * noise
    apart = np.subtract.outer(*[np.arange(model.size)] * 2)
    chord = model.size / np.pi * np.sin(np.pi * apart / model.size)

    parts = []
    for length in np.inf, localization:
        enkf = Filter(seen, error, np.exp(-((chord / length) ** 2) / 2))
        X = states[0][:, None] + first
        for y in observed[:-1]:
            X = model.run(X + enkf.terms(X, y).sum(axis=-1), interval)
            X = X + (inflation - 1) * _spread(X)
        later = Trajectory(model, stored.states[times[-1] :], stored.every)
        parts.append(_last_cycle(enkf, X, observed[-1], later, kept))
    return (
        xr.concat(parts, "filter")
        .assign_coords(
            filter=cf.counter("filter", 2, "filter: 0 global, 1 localized"),
            lead_time=cf.variable("lead_time", stored.times[kept], "lead time", model.units.time),
            member=truth["member"],
        )
        .assign_attrs(
            title="The effect of observations on an ensemble's mean forecast", ensemble_size=size
        )
    )


def _last_cycle(
    enkf: Filter, X: Array, y: Array, truth: Trajectory, leads: list[int]
) -> xr.Dataset:
    model, terms, d = truth.model, enkf.terms(X, y), enkf.innovation(X, y)
    both = [
        Trajectory.run(model, start, max(leads) * truth.every, truth.every)
        for start in (X, X + terms.sum(axis=-1))
    ]
    before, after = (run.states[leads].mean(axis=2) - truth.states[leads] for run in both)
    usual = np.array([enkf.usual_terms(both[1].states[0], Xf, d) for Xf in both[1].states[leads]])
    sensitivity = []
    for lead in leads:
        background, analysis = (
            Trajectory(model, run.states[: lead + 1], run.every) for run in both
        )
        sensitivity.append(ensemble_sensitivity(background, analysis, truth.states[lead]))

    def miss(estimate: Array) -> Array:
        return model.norm(estimate - (after - before)) / model.norm(after - before)

    cases, each = ("lead_time", "member"), ("lead_time", "member", "observation")
    return xr.Dataset(
        {
            "forced_error": cf.variable(
                cases,
                miss(mean_increment(*both)[leads]),
                "relative error of the mean increment by quadrature",
            ),
            "unforced_error": cf.variable(
                cases,
                miss(mean_increment(*both, eddies=False)[leads]),
                "the same without the eddy stresses",
            ),
            "usual_error": cf.variable(cases, miss(usual.sum(-1)), "the same by the covariances"),
            "change": cf.variable(
                cases, _squared(model, after) - _squared(model, before), "change in squared error"
            ),
            "exact": cf.variable(
                each, np.einsum("tcms,cmso->tco", sensitivity, terms), "impact by quadrature"
            ),
            "usual": cf.variable(
                each, np.einsum("tcs,tcso->tco", after + before, usual), "impact by the covariances"
            ),
            "forecast_error": cf.variable(
                cases, model.norm(after) / np.sqrt(model.size), "r.m.s. error of the mean forecast"
            ),
        }
    )


def _squared(model: Model, x: Array) -> Array:
    return model.inner(x, x)


def _spread(X: Array) -> Array:
    return X - X.mean(axis=1, keepdims=True)


def _covariance(x: Array, y: Array) -> Array:
    return x.mT @ y / (x.shape[1] - 1)


if __name__ == "__main__":
    snakemake: Snakemake
    run(snakemake, ensemble_twin)

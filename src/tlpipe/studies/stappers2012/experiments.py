"""Each experiment of the article, with the figures and claims that rest on it."""

from dataclasses import replace
from typing import Any

from tlpipe.errors import InputError
from tlpipe.studies.experiment import LAND_MASK, Experiment, Setup
from tlpipe.studies.settings import Shared
from tlpipe.studies.stappers2012 import settings
from tlpipe.studies.study import Study
from tlpipe.studies.task import Task

DAYS_PER_UNIT = 5.0  # in Lorenz 96
L96_INTERVAL = 0.01


def stappers2012(config: Shared, s: settings.Stappers2012) -> Study:
    study, qg, l96 = Study(), Setup.qg(config), Setup.lorenz96(config)
    stand_in = (
        "Stand-in for the article's unpublished QG set-up: "
        f"T{config.qg.truncation}, pyshqg's forcing, "
        f"hyperdiffusion time {config.qg.hyperdiffusion_days:g} days."
    )
    _qg_maps(study, qg, s.qg_maps, stand_in)
    _qg_forward(study, qg, s.qg_forward, stand_in)
    _qg_roundoff(study, qg, s.qg_roundoff, stand_in)
    _qg_climate(study, qg, s.qg_climate, stand_in)
    _l96_forward(study, l96, s.l96_forward)
    _l96_inverse(study, l96, s.l96_inverse)
    _l96_round_trip(study, l96, s.l96_round_trip)
    _l96_propagator(study, l96, s.l96_propagator)
    _l96_regularized(study, l96, s.l96_regularized)
    _l96_trilinear(study, config, s.l96_trilinear)
    _l96_roundoff(study, l96, s.l96_roundoff)
    _l96_climate(study, l96, s.l96_climate)
    study.table("stappers2012_tableD1", "methods.multilinear.coefficients", order=5)
    return study


def _qg_maps(study: Study, qg: Setup, s: settings.Lagged, note: str) -> None:
    e = _experiment("qg_maps", qg, s, interval=1)
    runs = _standard_and_iterated(e, s.iterations)
    indices = _indices(e, runs)
    maps = e.diagnostic("streamfunction.streamfunction", **e.pair, **runs)
    _figure(study, "1", "maps.increments", note, maps=maps, land=LAND_MASK, **indices)
    for name, run, k in [("standard", "standard", 1), *((k, "iterated", k) for k in range(1, 5))]:
        _mean(study, f"qg_similarity_{name}", indices[run], "similarity", iteration=k, lead_time=2)


def _qg_forward(study: Study, qg: Setup, s: settings.Lagged, note: str) -> None:
    e = _experiment("qg_forward", qg, s, interval=1 / 12)
    indices = _indices(e, _standard_and_iterated(e, s.iterations))
    _figure(study, "2", "convergence.forward", note, **indices)
    study.claim("qg_tl_regime", "regimes.regime", indices=indices["standard"])
    study.claim("qg_gain_per_iteration", "regimes.gain_per_iteration", indices=indices["iterated"])


def _qg_roundoff(study: Study, qg: Setup, s: settings.Roundoff, note: str) -> None:
    indices, fit, lyapunov = _scored_roundoff(study, "qg", qg, s, days=1)
    _figure(study, "5", "roundoff.growth", note, indices=indices, fit=fit)
    _mean(study, "qg_lyapunov", lyapunov, "exponent")
    study.claim("qg_error_angle", "growth.error_angle", indices=indices, start=s.transient)


def _qg_climate(study: Study, qg: Setup, s: settings.Climate, note: str) -> None:
    _, distance = _climate("qg_climate", qg, s, interval=0.25)
    _figure(study, "A1", "attractor.qg_distance", note, distance=distance)
    study.claim("qg_saturation", "growth.saturation", distance=distance, lag=10, longer=50)


def _l96_forward(study: Study, l96: Setup, s: settings.Iterated) -> None:
    e = _experiment("l96_forward", l96, s)
    indices = _indices(e, _standard_and_iterated(e, s.iterations))
    _figure(study, "3", "convergence.forward", **indices)
    standard, iterated = indices.values()
    study.claim("l96_tl_regime", "regimes.regime", indices=standard)
    study.claim("l96_first_iteration_regime", "regimes.regime", indices=iterated)
    _mean(study, "l96_fourth_iteration", iterated, "similarity", iteration=4, lead_time=0.4)


def _l96_inverse(study: Study, l96: Setup, s: settings.Iterated) -> None:
    e = _experiment("l96_inverse", l96, s)
    runs = _standard_and_iterated(e, s.iterations, inverse=True)
    indices = _indices(e, runs)
    reforecasts = _indices(e, {f"from_{name}": e.reforecast(run) for name, run in runs.items()})
    _figure(study, "4", "convergence.inverse", **indices, **reforecasts)
    standard, iterated = indices.values()
    _mean(study, "l96_inverse_first", iterated, "similarity", iteration=1, lead_time=0)
    _mean(study, "l96_inverse_fourth", iterated, "similarity", iteration=4, lead_time=0)
    study.claim("l96_inverse_regime", "regimes.regime", indices=standard, backward=True)
    study.claim("l96_inverse_gain", "regimes.inverse_gain", standard=standard, iterated=iterated)


def _l96_round_trip(study: Study, l96: Setup, s: settings.Perturbed) -> None:
    e = _experiment("l96_round_trip", l96, s)
    indices = e.indices(e.linear("standard", about="control", direction="round trip"))
    _mean(study, "l96_inverse_angle", indices, "angle", lead_time=0)
    study.claim("l96_inverse_norm", "growth.norm_defect", indices=indices)


def _l96_propagator(study: Study, l96: Setup, s: settings.Ensemble) -> None:
    e = _experiment("l96_propagator", l96, s, interval=0.02)
    values = e.diagnostic("growth.propagator", control=e.control)
    _figure(study, "6", "regularization.singular_values", propagator=values)
    study.claim("l96_inverse_growth", "growth.inverse_over_forward", values=values, lead_time=0.4)


def _l96_regularized(study: Study, l96: Setup, s: settings.Regularized) -> None:
    e = _experiment("l96_regularized", l96, s)
    shared: dict[str, Any] = {"iterations": s.iterations, "first_guess": "zero"}
    plain = e.indices(e.relinearized("plain", **shared))
    damped = e.indices(e.relinearized("regularized", **shared, relaxation=s.alpha))
    _figure(study, "7", "regularization.norms", plain=plain, regularized=damped, alpha=s.alpha)
    study.claim("l96_regularized_decay", "growth.largest_ratio", is_mean=False, indices=damped)


def _l96_trilinear(study: Study, config: Shared, s: settings.Trilinear) -> None:
    def indices(alpha: float) -> Task:
        e = _experiment("l96_trilinear", Setup.trilinear(config, alpha), s)
        e = replace(e, name=f"{e.name}_{alpha}")
        return e.indices(e.linear("optimal", about="midpoint"))

    _figure(study, "8", "trilinear.errors", alphas=s.alphas, indices=list(map(indices, s.alphas)))
    _mean(study, "l96_bilinear_error", indices(0.0), "error_norm", lead_time=1)
    _mean(study, "l96_trilinear_error", indices(0.2), "error_norm", lead_time=1)


def _l96_roundoff(study: Study, l96: Setup, s: settings.Roundoff) -> None:
    *_, lyapunov = _scored_roundoff(study, "l96", l96, s, DAYS_PER_UNIT)
    study.claim("l96_doubling_time", "growth.doubling_time", lyapunov=lyapunov, days=DAYS_PER_UNIT)


def _l96_climate(study: Study, l96: Setup, s: settings.Climate) -> None:
    e, distance = _climate("l96_climate", l96, s, L96_INTERVAL)
    sphere = e.diagnostic("energy_sphere.energy_sphere", control=e.control)
    days = DAYS_PER_UNIT
    _figure(study, "B1", "attractor.l96_distance", distance=distance, sphere=sphere, days=days)
    _figure(study, "B2", "attractor.ball_and_sphere", forcing=l96.model["forcing"])
    _figure(study, "B3", "attractor.distance_to_centre", sphere=sphere)
    _mean(study, "l96_saturation", distance, "mean", lag=20 / days)
    _mean(study, "l96_half_day_distance", distance, "mean", lag=0.5 / days)
    _mean(study, "l96_sphere_distance", sphere, "distance")


# The pieces that the experiments share.


def _experiment(
    name: str, setup: Setup, s: settings.Ensemble, interval: float = L96_INTERVAL
) -> Experiment:
    steps = setup.steps(s.length, f"stappers2012.{name}.length")
    e = Experiment(name, setup, s.members, steps, setup.every(interval, steps))
    if isinstance(s, settings.Lagged):
        return replace(e, lag_steps=setup.steps(s.lag, f"stappers2012.{name}.lag"))
    return replace(e, norm=s.norm) if isinstance(s, settings.Perturbed) else e


def _standard_and_iterated(
    e: Experiment, iterations: int, inverse: bool = False
) -> dict[str, Task]:
    direction = "inverse" if inverse else "forward"
    return {
        "standard": e.linear("standard", about="control", direction=direction),
        "iterated": e.relinearized(
            "iterated", iterations=iterations, first_guess="constant", inverse=inverse
        ),
    }


def _indices(e: Experiment, runs: dict[str, Task]) -> dict[str, Task]:
    return {name: e.indices(run) for name, run in runs.items()}


def roundoff(
    model: str, setup: Setup, s: settings.Roundoff, days: float
) -> tuple[Experiment, Task, Task]:
    """Section 6.4, with its indices and their fit. The perturbed run continues the control.

    `days` is the length of one time unit.
    """
    e = _experiment(f"{model}_roundoff", setup, s, interval=1 / days)
    e = replace(e, lag_steps=e.steps)
    latest = (e.steps - e.every) * setup.step
    if s.transient > latest * (1 + 1e-12):
        raise InputError(
            f"stappers2012.{e.name}.transient is {s.transient:g}, which leaves nothing to fit. "
            f"Make it {latest:g} or less, or raise stappers2012.{e.name}.length."
        )
    indices = e.indices(e.linear("optimal", about="midpoint"))
    return e, indices, e.diagnostic("roundoff.growth_fit", indices=indices, transient=s.transient)


def _scored_roundoff(
    study: Study, model: str, setup: Setup, s: settings.Roundoff, days: float
) -> tuple[Task, Task, Task]:
    e, indices, fit = roundoff(model, setup, s, days)
    _mean(study, f"{model}_roundoff_rate", fit, "rate", scale=1 / days)
    _mean(study, f"{model}_horizon", fit, "horizon", scale=days)
    study.claim(f"{model}_roundoff_intercept", "growth.intercept", fit=fit)
    lyapunov = e.diagnostic(
        "growth.lyapunov", control=e.control, **e.randomness, transient=s.transient
    )
    return indices, fit, lyapunov


def _climate(
    name: str, setup: Setup, s: settings.Climate, interval: float
) -> tuple[Experiment, Task]:
    steps = setup.steps(s.length, f"stappers2012.{name}.length")
    lag = setup.steps(s.max_lag, f"stappers2012.{name}.max_lag")
    e = Experiment(name, setup, 1, lag + steps, setup.every(interval, lag, steps))
    return e, e.diagnostic("climate.lagged_distance", control=e.control, max_lag_steps=lag)


def _figure(study: Study, number: str, function: str, note: str = "", /, **arguments: Any) -> None:
    study.figure(f"stappers2012_fig{number}", f"stappers2012.{function}", note, **arguments)


def _mean(study: Study, claim: str, data: Task, variable: str, **where: Any) -> None:
    study.claim(claim, "values.mean", data=data, variable=variable, **where)

"""Each experiment of chapters 1 and 4, with the figures and claims that rest on it."""

from dataclasses import dataclass, replace
from typing import Any

from tlpipe.errors import InputError
from tlpipe.studies.experiment import Experiment, Setup
from tlpipe.studies.quadrature import settings
from tlpipe.studies.settings import Shared
from tlpipe.studies.study import Study
from tlpipe.studies.task import Task

SKETCH = "Stand-in: the thesis does not give this sketch's set-up."
EXTENSION = "Our own experiment, not one of the thesis."
# Outer loops gain nothing from an exact solution of a problem that they are about to change.
INEXACT = {"inner_tolerance": 0.1, "inner_iterations": 30}
MOST_OBSERVED = 100_000


def quadrature(config: Shared, s: settings.Quadrature) -> Study:
    study, l96 = Study(), Setup.lorenz96(config)
    model = {"name": "Lorenz63", "dt": 0.01}
    l63 = Setup("", "tlpipe.models.lorenz63", model, 3, 0.01, 20.0, config.seed)
    _l63_analysis(study, l63, s.l63_analysis)
    _l63_relinearization(study, l63, s.l63_relinearization)
    _l96_transformed(study, l96, s.l96_transformed)
    _qg_sensitivity(study, Setup.qg(config), s.qg_sensitivity)
    _l96_impact(study, l96, s.l96_impact)
    _l96_convergence(study, l96, s.l96_convergence)
    study.table("thesis_table4_1", "methods.quadrature.table", most=5)
    return study


@dataclass(frozen=True)
class Twin(Experiment):
    """The control is the background. The perturbed run, which is observed, is the truth."""

    B: dict[str, float] | None = None

    @property
    def perturbed(self) -> Task:
        if not self.B:
            return super().perturbed
        return self.task(
            "perturbed", "twin.truth", control=self.control, **self.randomness, B=self.B
        )

    def observe(self, steps: list[int], spacing: int, error: float) -> dict[str, Any]:
        """The arguments that pose the 4D-Var problem."""
        network = {"steps": steps, "spacing": spacing, "error": error}
        seen = self.diagnostic(
            "twin.observations", truth=self.perturbed, **self.randomness, **network
        )
        return {"control": self.control, "observations": seen, "B": self.B}

    def analysis(self, name: str, **arguments: Any) -> Task:
        return self.task(f"linear/{name}", "assimilation.analysis", **arguments)


def _l63_analysis(study: Study, l63: Setup, s: settings.Cycle) -> None:
    steps = _observed_steps(l63, s, "l63_analysis")
    e = Twin("l63_analysis", l63, 1, steps[-1], 1, B=_covariance(s))
    problem = e.observe(steps, s.observation_spacing, s.observation_error)
    analysis = e.analysis("analysis", **problem, solver={"name": "Incremental"})
    study.figure(
        "thesis_fig1_1",
        "quadrature.sketches.four_d_var",
        SKETCH,
        **e.pair,
        observations=problem["observations"],
        analysis=analysis,
        forecasts=e.reforecast(analysis),
    )


def _l63_relinearization(study: Study, l63: Setup, s: settings.Sketch) -> None:
    steps = l63.steps(s.length, "quadrature.l63_relinearization.length")
    e = Experiment("l63_relinearization", l63, 1, steps, 1, norm=s.norm)
    iterated = e.relinearized("iterated", iterations=s.iterations, first_guess="zero")
    function = "quadrature.sketches.relinearization"
    study.figure("thesis_fig1_2", function, SKETCH, **e.pair, iterated=iterated)


def _l96_transformed(study: Study, l96: Setup, s: settings.Transformed) -> None:
    model = l96.model | {"name": "TransformedLorenz96"}
    setup = replace(l96, module="tlpipe.models.transformed", model=model)
    steps = setup.steps(s.length, "quadrature.l96_transformed.length")
    e = Experiment("l96_transformed", setup, s.members, steps, setup.every(0.01, steps), s.norm)
    rule = {"points": s.points, "per_step": s.per_step}
    standard = e.indices(e.linear("standard", about="control"))
    gauss = e.indices(e.task("linear/quadrature", "quadrature.quadrature", **e.pair, **rule))
    study.figure("thesis_fig4_1", "quadrature.points.similarity", standard=standard, gauss=gauss)
    study.claim("gq_standard_regime", "regimes.regime", indices=standard)
    study.claim("gq_one_point_regime", "regimes.regime", indices=gauss)
    study.claim("gq_gain_per_point", "regimes.gain_per_iteration", indices=gauss)
    where: dict[str, Any] = {"points": 5, "lead_time": 3}
    study.claim("gq_five_points", "values.mean", data=gauss, variable="similarity", **where)


def _qg_sensitivity(study: Study, qg: Setup, s: settings.Sensitivity) -> None:
    key = "quadrature.qg_sensitivity"
    steps, hourly = qg.steps(s.length, f"{key}.length"), replace(qg, step=24 * qg.step)
    lag = hourly.steps(s.lag_hours, f"{key}.lag_hours")
    e = Twin("qg_sensitivity", qg, s.members, steps, steps, lag_steps=lag)
    problem = e.observe([steps], spacing=1, error=0.0) | {
        "iterations": s.iterations,
        "tolerance": 0,
    }
    solvers = {
        "fixed": {"name": "Merged", "relinearize": False},
        "merged": {"name": "Merged"},
        "exact": {"name": "ExactGradient"},
    }
    indices = {k: e.indices(e.analysis(k, **problem, solver=v)) for k, v in solvers.items()}
    note = (
        f"Stand-in: two states of our QG model, {s.lag_hours:g} hours apart, replace the ECMWF "
        "analysis and forecast of May 2011."
    )
    study.figure("thesis_fig4_2", "quadrature.gradients.paths", note, **indices)
    for claim, first, second, against in [
        ("var_fixed_stalls", "fixed", "fixed", 40),
        ("var_merged_beats_fixed", "merged", "fixed", 51),
        ("var_merged_like_exact", "merged", "exact", 51),
    ]:
        pair: dict[str, Any] = {"indices": indices[first], "other": indices[second]}
        study.claim(claim, "assimilation.error_ratio", **pair, iteration=51, against=against)


def _l96_impact(study: Study, l96: Setup, s: settings.Impact) -> None:
    steps = _observed_steps(l96, s, "l96_impact")
    leads = sorted({l96.steps(lead, "quadrature.l96_impact.leads") for lead in s.leads})
    length = max(*leads, *steps)
    every = l96.every(length * l96.step, *leads, *steps)
    e = Twin("l96_impact", l96, s.members, length, every, B=_covariance(s))
    problem = e.observe(steps, s.observation_spacing, s.observation_error)
    impact = e.diagnostic(
        "impact.impact", **problem, perturbed=e.perturbed, outer_loops=s.outer_loops, steps=leads
    )
    study.figure("extensions_impact", "quadrature.extensions.impact", EXTENSION, impact=impact)
    study.claim("var_impact_exact", "assimilation.largest_impact_error", False, impact=impact)


def _l96_convergence(study: Study, l96: Setup, s: settings.Convergence) -> None:
    steps = sorted({l96.steps(w, "quadrature.l96_convergence.windows") for w in s.windows})
    every = l96.every(steps[0] * l96.step, *steps)
    e = Twin("l96_convergence", l96, s.members, steps[-1], every, B=_covariance(s))
    arguments = e.observe(steps, spacing=1, error=s.observation_error) | {
        "solvers": {
            "Incremental": {"name": "Incremental", **INEXACT},
            "Fixed point": {"name": "FixedPoint", **INEXACT},
            "Merged loops": {"name": "Merged"},
            "Exact gradient": {"name": "ExactGradient"},
        },
        "tolerance": s.tolerance,
        "max_runs": s.max_runs,
        "iterations": s.max_runs,
    }
    windows = [
        e.task(f"diagnostics/window_{n}", "assimilation.convergence", **arguments, step=n)
        for n in steps
    ]
    study.figure(
        "extensions_convergence",
        "quadrature.extensions.convergence",
        EXTENSION,
        windows=windows,
        tolerance=s.tolerance,
        max_runs=s.max_runs,
    )


def _covariance(s: settings.Twin) -> dict[str, float]:
    return {"error": s.background_error, "correlation_length": s.correlation_length}


def _observed_steps(setup: Setup, s: settings.Cycle, name: str) -> list[int]:
    key = f"quadrature.{name}"
    window = setup.steps(s.window, f"{key}.window")
    interval = setup.steps(s.observation_interval, f"{key}.observation_interval")
    if window % interval:
        raise InputError(
            f"{key}.observation_interval is {s.observation_interval:g}. "
            f"Make it divide the window of {s.window:g}."
        )
    if window // interval > MOST_OBSERVED:
        raise InputError(
            f"{key} would need observations at {window // interval} times, and the limit is "
            f"{MOST_OBSERVED}. Shorten the window, or lengthen observation_interval."
        )
    return list(range(interval, window + 1, interval))

"""Relinearization on long windows, and round-off in two precisions."""

from dataclasses import replace

from tlpipe.studies.experiment import Experiment, Setup
from tlpipe.studies.extensions import settings
from tlpipe.studies.settings import Shared
from tlpipe.studies.stappers2012.experiments import DAYS_PER_UNIT, roundoff
from tlpipe.studies.stappers2012.settings import Roundoff
from tlpipe.studies.study import Study
from tlpipe.studies.task import Task

NOTE = "Our own experiment, not one of the publications."
PUBLISHED_ITERATIONS = 6  # once an iterate has overflowed, all later ones do


def extensions(config: Shared, s: settings.Extensions, sizes: Roundoff) -> Study:
    study, l96 = Study(), Setup.lorenz96(config)
    study.figure(
        "extensions_relinearization",
        "extensions.error_against_cost",
        NOTE,
        l96=_long_window("l96_long_window", l96, s.l96_long_window),
        qg=_long_window("qg_long_window", Setup.qg(config), s.qg_long_window),
        alphas=[s.l96_long_window.alpha, s.qg_long_window.alpha],
    )

    model = l96.model | {"name": "SinglePrecisionLorenz96"}
    single = replace(l96, module="tlpipe.models.single_precision", model=model)
    # In double precision this is the article's own experiment, so it runs only once.
    runs = {
        precision: list(roundoff(name, setup, sizes, DAYS_PER_UNIT)[1:])
        for precision, name, setup in [("double", "l96", l96), ("single", "l96_single", single)]
    }
    study.figure("extensions_precision", "extensions.precision", NOTE, **runs, days=DAYS_PER_UNIT)
    return study


def _long_window(name: str, setup: Setup, s: settings.LongWindow) -> dict[str, Task]:
    steps = setup.steps(s.length, f"extensions.{name}.length")
    e = Experiment(name, setup, s.members, steps, steps)
    if isinstance(s, settings.Lagged):
        e = replace(e, lag_steps=setup.steps(s.lag, f"extensions.{name}.lag"))
    elif isinstance(s, settings.Random):
        e = replace(e, norm=s.norm)
    tolerances = sorted(set(s.tolerances), reverse=True)
    published = min(s.iterations, PUBLISHED_ITERATIONS)
    runs = {
        "published": e.relinearized("published", iterations=published, first_guess="constant"),
        "regularized": e.relinearized(
            "regularized", iterations=s.iterations, first_guess="constant", relaxation=s.alpha
        ),
        "stepwise": e.task("linear/stepwise", "stepwise.stepwise", **e.pair, tolerances=tolerances),
    }
    return {method: e.indices(run) for method, run in runs.items()}

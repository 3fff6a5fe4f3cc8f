"""The steps of an entry under `assimilations`.

For each point of its sweep: truth → observations → cycles, with B from free runs of the model.
Files are named after the settings that decide them, so points share all that they have in common.
"""

import math
from dataclasses import replace
from typing import Any

from tlpipe.config import cycling
from tlpipe.config.assimilations import SolverOptions, TwinSettings, twin_points
from tlpipe.config.experiments import Point
from tlpipe.errors import InputError
from tlpipe.plan import paths
from tlpipe.plan.experiment import MB, MOST_OBSERVED, STAGES, Experiment
from tlpipe.plan.paths import short_hash
from tlpipe.plan.step import Cost, File, Step
from tlpipe.plan.study import Study
from tlpipe.plan.sweeps import SweptModels, given_of, labelled

FREE_RUNS = 4  # that share the samples of a climatology
# For the cost alone: what one window takes as a rule, and the runs that a solver holds at once.
RUNS, GRADIENTS, HELD_RUNS = 150, 10, 8


def assimilation(study: Study, name: str, is_main_process: bool) -> list[str]:
    """Declare its steps, and return the files of its target."""
    config, key, target = study.config, f"assimilations.{name}", f"assimilation_{name}"
    given = twin_points(name, config.assimilations[name], list(config.models))
    models = SweptModels(key, target, config, given, is_main_process)
    twins = [_Twin(study, key, target, models, point) for point in given]
    runs = [(twin, solver, how) for twin in twins for solver, how in twin.s.solvers if how]
    places = [labelled(twin.swept) | {"solver": solver} for twin, solver, _ in runs]
    results = [twin.cycles(solver, options) for twin, solver, options in runs]
    sweep = study.diagnostic(target, "sweep", "cycle_sweep", results=results, places=places)
    table = study.step(
        f"results/tables/{target}.csv",
        "table",
        "cycle_table.py",
        sweep=sweep,
        places=places,
        files=[file.removeprefix("results/experiments/") for file in results],
    )
    notes = [models.note_on_starts, *dict.fromkeys(twin.note_on_rank for twin in twins)]
    if note := " ".join(filter(None, notes)):
        study.steps[table].notice = f"{key}: {note}"
    figure = study.figure(
        target,
        "cycle_figure",
        sweep=sweep,
        table=table,
        name=name,
        places=places,
        window=given[0].settings.window,
        note=note,
    )
    return [*figure, table]


class _Twin:
    """One point of the sweep. Durations that are attributes are in the model's steps."""

    def __init__(
        self, study: Study, key: str, target: str, models: SweptModels, point: Point[TwinSettings]
    ) -> None:
        self._study, self._key, self._target, self._point = study, key, target, point
        self.s = s = point.settings
        self.swept = point.swept
        durations = {"window": s.window, "observations.interval": s.observations.interval}
        self._model, self._linear = models.of(point, **durations)
        self._window, self._interval, length = (
            self._model.steps(duration, f"{key}.{name}")
            for name, duration in (durations | {"length": s.length}).items()
        )
        self._check_times(length)
        self._check_models()
        every = math.gcd(self._window, self._interval)
        self._truth = self._run(
            target,
            s.members,
            length - length % every,
            every,
            shared_spin_up=models.shared_spin_up(point) if self._model.spin_up else None,
        )

    @property
    def note_on_rank(self) -> str:
        B, size = self.s.background, self._model.size
        if B.variance or B.samples > size:
            return ""
        return (
            f"B rests on {B.samples} states, too few for the model's {size} values, so the "
            "analyses cannot correct every direction. Raise background.samples."
        )

    def cycles(self, solver: str, options: SolverOptions) -> File:
        s, linear, truth = self.s, self._linear, self._truth
        arguments: dict[str, Any] = {
            "truth": paths.control(truth.name),
            "observations": self._observations(),
            "climatology": self._climatology() if s.background.climatology else None,
            "factor": s.background.climatology or s.background.variance,
            "window_steps": self._window,
            "solver": {"name": options.class_name, **options.model_dump()},
            "tolerance": s.tolerance,
            "max_runs": s.max_runs,
            **truth.randomness,
        }
        if linear:
            arguments |= {"linear_model": linear.model, "linear_data": linear.data}
        # An edit to a user's file changes its digest, and must not rename the results.
        choice = self._point.linear_model if linear else None
        named_by = arguments | {"linear_model": choice and given_of(choice)}
        name = f"{solver}_{short_hash(named_by)}"
        step = self._step(name, "cycles.py", self._cost_of_cycles(), arguments)
        if linear:
            step = replace(step, uses=linear.uses, members=1 if linear.is_users else step.members)
        return self._study.add(step)

    def _observations(self) -> File:
        truth, network = self._truth, self.s.observations
        arguments = {
            "truth": paths.control(truth.name),
            "every": self._interval,
            "spacing": network.spacing,
            "error": network.error,
            **truth.randomness,
        }
        cost = truth.cost(0.1, copies=1 / network.spacing)
        name = f"observations_{short_hash(arguments)}"
        return self._study.add(self._step(name, "twin_observations.py", cost, arguments))

    def _climatology(self) -> File:
        """From runs of their own, so that B knows nothing of the truth, however short that is."""
        B, size = self.s.background, self._model.size
        apart = cycling.SAMPLE_STEPS
        if B.interval:
            apart = self._model.steps(B.interval, f"{self._key}.background.interval")
        steps = apart * math.ceil(B.samples / FREE_RUNS)
        self._model.about(steps * self._model.step, f"The free run of {self._key}.background")
        free = self._run(f"{self._target}_free", FREE_RUNS, steps, apart)
        rank = min(B.samples, size)
        return self._study.diagnostic(
            free.name,
            f"climatology_{B.samples}",
            "climatology",
            free=paths.control(free.name),
            samples=B.samples,
            cost=Cost(1 + 2e-10 * B.samples * size * rank, MB * size * rank, MB * size * B.samples),
        )

    def _run(self, name: str, members: int, steps: int, every: int, **more: Any) -> Experiment:
        """Declare a nonlinear run. All of one name start from the same random states."""
        model, seed = self._model, self.s.seed
        return self._study.experiment(
            f"{name}_{short_hash(given_of(self._point.model), members, steps, every, seed)}",
            self._key,
            model=model,
            own_seed=seed,
            members=members,
            length=steps * model.step,
            interval=every * model.step,
            stream=name,
            splittable=not model.is_users,
            **more,
        )

    def _step(self, name: str, script: str, cost: Cost, arguments: dict[str, Any]) -> Step:
        """One that treats each member of the truth alone, and so can be split."""
        truth = self._truth
        return Step(
            paths.diagnostic(truth.name, name),
            "diagnostic",
            f"{self._study.name}/{script}",
            arguments,
            cost=cost,
            members=truth.members if truth.splittable else 1,
        )

    def _cost_of_cycles(self) -> Cost:
        truth, size = self._truth, self._model.size
        runs, states = RUNS, HELD_RUNS * STAGES * self._window + 8 * truth.steps // self._window
        if not (self._linear or self._model).has_adjoint:
            observed = size * self._window // self._interval // self.s.observations.spacing
            runs, states = GRADIENTS * size, states + 3 * observed
        both = replace(truth, model=self._model.beside(self._linear))
        return both.cost(2 * runs, truth.every / self._window, states)

    def _check_times(self, length: int) -> None:
        s, key = self.s, self._key
        if self._window > length:
            raise InputError(
                f"{key}.window is {s.window:g}, which is longer than the length of {s.length:g}. "
                "Shorten the window, or lengthen the run."
            )
        if self._interval > length - length % self._window:
            raise InputError(
                f"{key}.observations.interval is {s.observations.interval:g}, so nothing would be "
                "observed before the last window ends. Shorten it, or lengthen the run."
            )
        if (times := self._window // self._interval) > MOST_OBSERVED:
            raise InputError(
                f"{key} would need observations at {times} times in a window, and the limit is "
                f"{MOST_OBSERVED}. Shorten the window, or lengthen observations.interval."
            )

    def _check_models(self) -> None:
        key, model, error = self._key, self._model, self.s.observations.error
        role = "linear_model" if self._linear else "model"
        most = cycling.MOST_WITHOUT_ADJOINT
        if not (self._linear or model).has_adjoint and model.size > most:
            raise InputError(
                f"{key}.{role} has no adjoint, and a state of {model.size} values. The tangent "
                f"stands in for an adjoint only up to {most} values. Add adjoint(X, y) to its "
                "file, or name a linear_model that has one."
            )
        named = error if isinstance(error, dict) else {}
        if unknown := [name for name in named if name not in model.variables]:
            raise InputError(
                f"{key}.observations.error.{unknown[0]} is not a variable of the model. Use any "
                f"of: {', '.join(model.variables)}."
            )

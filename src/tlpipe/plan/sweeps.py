"""A user's experiment: one `Experiment` for each point of its sweep.

A folder is named after the settings that decide its files. So it keeps its name as the sweep grows,
and points share the runs that they have in common.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from tlpipe.config.adjoints import Direction, cycle_steps
from tlpipe.config.built_in_models import ModelChoice
from tlpipe.config.experiments import (
    SECTIONS,
    FieldsChoice,
    Key,
    Point,
    Settings,
    fields_choice,
    points,
    reading_keys,
)
from tlpipe.config.run_kinds import first_guess_note
from tlpipe.config.schema import Config
from tlpipe.errors import InputError
from tlpipe.plan import paths
from tlpipe.plan.experiment import SharedSpinUp
from tlpipe.plan.paths import short_hash
from tlpipe.plan.setup import Setup, built_in
from tlpipe.plan.start_files import member_count, start_file
from tlpipe.plan.user_models import loaded_setup

STORED_TIMES = 100  # in a run, unless `interval` is given
DT = "model", "dt"
# Of the tables. A user's model may have a parameter of such a name.
COLUMNS = {
    "run",
    "member",
    "iteration",
    "regime",
    "vector",
    "value",
    "number",
    "exponent",
    "dimension",
    "solver",
    "runs",
    "cycles",
    "file",
    "variable",
}
ENDINGS = {"random": "", "singular_vector": "_sv", "climatology": "_climatology", "bred": "_bred"}


@dataclass(frozen=True)
class PlannedPoint:
    folder: str
    swept: dict[Key, Any]  # the values that tell it from the other points
    settings: Settings
    experiment: dict[str, Any]  # the fields of its `Experiment`

    @property
    def labelled(self) -> dict[str, Any]:
        return labelled(self.swept)


class Sweep:
    """The entry `experiments.<name>` of the config."""

    def __init__(self, name: str, config: Config, is_main_process: bool) -> None:
        self.name, self.key, self._config = name, f"experiments.{name}", config
        self._given = points(name, config.experiments[name], list(config.models))
        reading = reading_keys(name, config.experiments[name])
        self.start_file = cache(partial(start_file, reading))  # points share it: it reads files
        self._models = SweptModels(
            self.key, f"experiment_{name}", config, self._given, is_main_process
        )
        self.points = [self._plan(point) for point in self._given]
        self.fields: FieldsChoice = fields_choice(name, config.experiments[name])

    @property
    def note_on_starts(self) -> str:
        return "" if self._given[0].settings.start else self._models.note_on_starts

    @property
    def note_on_first_guess(self) -> str:
        """A sentence if the points relinearize from the same first guess, and else nothing."""
        runs = (point.experiment["runs"].get("relinearized") for point in self.points)
        guesses = {options["first_guess"] for options in runs if options}
        return first_guess_note(*guesses) if len(guesses) == 1 else ""

    def _plan(self, point: Point[Settings]) -> PlannedPoint:
        s = point.settings
        setup, linear = self._models.of(point, length=s.length)
        runs = {run: options.arguments() for run, options in s.runs if options}
        self._check_runs(runs, linear or setup, "linear model" if linear else "model")

        files = {
            name: self.start_file(f"{self.key}.{name}", path)
            for name in ("start", "perturbed_start")
            if (path := getattr(s, name))
        }
        asked = s.members if "members" in s.model_fields_set else None
        members = member_count(list(files.values()), asked) if files else s.members
        direction = self._direction(point, setup)
        if files:
            setup = replace(setup, spin_up=0, start=None)

        ensemble, pair, folder = self._folders(point, members, has_linear_model=bool(linear))
        experiment = {
            "model": setup,
            "linear_model": linear,
            "own_seed": s.seed,
            "members": members,
            "length": s.length,
            "interval": s.interval or s.length / STORED_TIMES,
            "stored_at": {"interval": [s.interval]} if s.interval else {},
            **files,
            "shared_spin_up": self._models.shared_spin_up(point) if setup.spin_up else None,
            "norm": s.norm,
            "direction": direction,
            "lag": s.lag,
            "runs": runs,
            "stream": f"experiment_{self.name}",
            "control_in": ensemble,
            "perturbed_in": pair,
            "splittable": not setup.is_users,
        }
        return PlannedPoint(folder, point.swept, s, experiment)

    def _direction(self, point: Point[Settings], model: Setup) -> Direction:
        s, key = point.settings, f"{self.key}.perturbation"
        if s.perturbation == "random":
            return Direction()
        if s.follows_vector:
            return Direction(s.perturbation, model.steps(s.length, f"{self.key}.length"))
        if s.perturbation == "climatology":
            # An analysis takes the place of the spin-up, whose length still stands in the config.
            apart = self._config.qg.spin_up if model.start else model.spin_up
            if not (steps := model.about(apart, f"{self.key}.model.spin_up")):
                raise InputError(
                    f"{key} is climatology, which takes two states as far apart as the spin-up is "
                    "long. That is 0, so give the model a spin_up."
                )
            return Direction(s.perturbation, steps)
        if s.start or model.start or self._models.shared_spin_up(point):
            cause = "its own start" if s.start or model.start else "a sweep of dt"
            raise InputError(
                f"{key} is bred, which grows along the model's own spin-up. That cannot go with "
                f"{cause}. Remove one of the two."
            )
        spin_up, cycles = model.about(model.spin_up, f"{self.key}.model.spin_up"), s.breeding.cycles
        steps = cycle_steps(spin_up, cycles)
        if s.breeding.interval:
            steps = model.steps(s.breeding.interval, f"{self.key}.breeding.interval")
        if cycles * steps > spin_up:
            raise InputError(
                f"{key} is bred, and its {cycles} cycles take {cycles * steps * model.step:g} of a "
                f"spin-up of {model.spin_up:g}. Lengthen the model's spin_up, or shorten "
                f"{self.key}.breeding."
            )
        return Direction(s.perturbation, steps, cycles)

    def _folders(
        self, point: Point[Settings], members: int, has_linear_model: bool
    ) -> tuple[str, str, str]:
        """Those of the control run, of the perturbed run and of the linear runs."""
        s = point.settings
        # Optional settings count only if given, so that configs without them keep their folders.
        optional: list[Any] = [
            item for item in [("seed", s.seed), ("start", s.start)] if item[1] is not None
        ]
        if s.perturbation == "bred":  # its control run keeps the states along which it is bred
            optional += [("breeding", s.breeding.model_dump())]
        control = short_hash(given_of(point.model), members, s.length, s.interval, *optional)
        ensemble = f"experiment_{self.name}_{control}"
        if s.perturbed_start:
            pair = f"{ensemble}_from_{short_hash(s.perturbed_start)}"
        elif s.lag:
            pair = f"{ensemble}_lag{s.lag}"
        else:
            pair = f"{ensemble}_norm{s.norm}{ENDINGS[s.perturbation]}"
            if s.follows_vector and s.singular_vectors:
                pair += f"_{short_hash(s.singular_vectors.model_dump(exclude_none=True))}"
        parts = [pair]
        if point.linear_model and has_linear_model:
            parts += ["linear", short_hash(given_of(point.linear_model))]
        options = sorted(item for item in point.swept.items() if item[0][0] == "runs")
        parts += [f"{run}.{option}{value}" for (_, run, option), value in options]
        return ensemble, pair, "_".join(parts)

    def _check_runs(self, runs: dict[str, dict[str, Any]], setup: Setup, role: str) -> None:
        for run, options in runs.items():
            needs = [key for key in ("inverse", "relaxation", "quasi_inverse") if options.get(key)]
            if needs and (options.get("per_step") or not setup.has_tendency):
                cause = (
                    "per_step is true" if setup.has_tendency else f"the {role} gives only a step"
                )
                raise InputError(
                    f"{self.key}.runs.{run}.{needs[0]} needs a tendency, but {cause}. "
                    "Remove one of the two."
                )


class SweptModels:
    """The models of an entry's points, in any section that is swept. Its files lie in `folder`."""

    def __init__(
        self, key: str, folder: str, config: Config, given: list[Point[Any]], is_main_process: bool
    ) -> None:
        self._is_main_process = is_main_process
        self.key, self._folder, self._config, self._given = key, folder, config, given
        self._setup = cache(self._make_setup)  # points share it, as it may run a user's file

    def of(self, point: Point[Any], **durations: float) -> tuple[Setup, Setup | None]:
        """Its model and any other linear model, whose steps must fill these named durations."""
        setup = self._setup("model", point.model)
        linear = point.linear_model and self._setup("linear_model", point.linear_model)
        if not linear or linear.model == setup.model:
            return setup, None
        self._check_linear_model(setup, linear, durations)
        return setup, linear

    @property
    def note_on_starts(self) -> str:
        """A sentence if the points start from different states, and else nothing."""
        first = self._given[0]
        apart = [
            _label(path, list(first.swept))
            for path in first.swept
            if path[0] == "model" and path != DT and len({p.swept[path] for p in self._given}) > 1
        ]
        if not apart:
            return ""
        return (
            f"Points that differ in {' or '.join(apart)} start from different states, as each has "
            "its own spin-up. Their differences include sampling noise."
        )

    def shared_spin_up(self, point: Point[Any]) -> SharedSpinUp | None:
        """Points that differ in dt are spun up once, since chaos would take them apart.

        That takes the model's default dt, or the nearest of those swept if it lies outside them.
        """
        if len(swept := {other.swept.get(DT) for other in self._given}) < 2:
            return None
        steps = sorted(dt for dt in swept if dt)
        default = self._setup("model", point.model.model_copy(update={"dt": None})).dt
        model = point.model.model_copy(update={"dt": min(max(default, steps[0]), steps[-1])})
        s = point.settings
        name = f"spin_up_{short_hash(given_of(model), s.members, s.seed)}"
        return SharedSpinUp(paths.diagnostic(self._folder, name), self._setup("model", model))

    def _make_setup(self, role: str, model: ModelChoice) -> Setup:
        config, given = self._config, given_of(model)
        if model.name in config.models:
            spin_up, own = given.pop("spin_up", None), {k: given[k] for k in given if k != "name"}
            setup = loaded_setup(
                model.name,
                config.models[model.name],
                own,
                f"{self.key}.{role}",
                self._is_main_process,
            )
            return setup if spin_up is None else replace(setup, spin_up=spin_up)
        truncation = given.get("truncation", config.qg.truncation)
        if config.qg.analysis and truncation != config.qg.truncation:
            raise InputError(
                f"{self.key}.{role}.truncation is {truncation}, but qg.analysis is read at "
                f"T{config.qg.truncation}. Make them equal, or remove qg.analysis."
            )
        return replace(built_in(config, **given), section=f"{self.key}.{role}")

    def _check_linear_model(self, model: Setup, linear: Setup, durations: dict[str, float]) -> None:
        # A user's state may also hold a clock or integers. The job compares its variables.
        if model.size != linear.size and not (model.is_users or linear.is_users):
            raise InputError(
                f"{self.key}.linear_model has a state of {linear.size} values, and the model one "
                f"of {model.size}. Give both the same."
            )
        substeps = round(linear.dt / model.dt)
        if not math.isclose(substeps * model.dt, linear.dt):
            raise InputError(
                f"{self.key}.linear_model has a dt of {linear.dt:g}, which is not a multiple of "
                f"the model's {model.dt:g}. Make it one."
            )
        for name, duration in durations.items():
            replace(linear, step=substeps * model.step).steps(duration, f"{self.key}.{name}")


def labelled(swept: dict[Key, Any]) -> dict[str, Any]:
    """The swept values, by the names that a table's columns have."""
    return {_label(path, list(swept)): value for path, value in swept.items()}


def given_of(model: ModelChoice) -> dict[str, Any]:
    """A user's own parameters come in one order, however they were written."""
    extra = model.model_extra or {}
    return model.model_dump(exclude_none=True, exclude=set(extra)) | dict(sorted(extra.items()))


def _label(path: Key, swept: list[Key]) -> str:
    """The last key of a swept setting, after the one before it where that is needed."""
    if path[1:] == ("name",):
        return path[0]
    is_alone = sum(other[-1] == path[-1] for other in swept) == 1 and path[-1] not in COLUMNS
    is_clear = is_alone and path[0] not in ("linear_model", *SECTIONS) and path[-2:-1] != ("error",)
    return path[-1] if is_clear else "_".join(path[-2:])

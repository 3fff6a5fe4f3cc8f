"""A user's experiment: one `Experiment` for each point of its sweep."""

import hashlib
from dataclasses import replace
from typing import Any

from tlpipe.config.experiments import Key, Point, points
from tlpipe.config.schema import Config
from tlpipe.errors import InputError
from tlpipe.plan.setup import Setup, built_in
from tlpipe.plan.user_models import loaded_setup

STORED_TIMES = 100


def sweep(name: str, config: Config) -> dict[str, tuple[dict[str, Any], dict[str, Any]]]:
    """By each point's folder: its swept settings, and the fields of its `Experiment`.

    A folder is named after all that decides its files, so it keeps its name as the sweep grows,
    and points share the runs that they have in common.
    """
    key, found, setups = f"experiments.{name}", {}, {}
    for point in points(name, config.experiments[name], list(config.models)):
        s = point.settings
        if point.model not in setups:
            setups[point.model] = _setup(key, point, config)
        setup = setups[point.model]
        runs = {run: options.arguments() for run, options in s.runs if options}
        _check_runs(key, runs, setup)

        own = point.model.model_dump(exclude_none=True), s.members, s.length, s.interval
        ensemble = f"experiment_{name}_{hashlib.sha256(repr(own).encode()).hexdigest()[:8]}"
        pair = f"{ensemble}_lag{s.lag}" if s.lag else f"{ensemble}_norm{s.norm}"
        options = sorted(item for item in point.swept.items() if item[0][0] == "runs")
        folder = "_".join([pair, *(f"{path[1]}.{path[2]}{value}" for path, value in options)])
        found[folder] = (
            {_label(path, list(point.swept)): value for path, value in point.swept.items()},
            {
                "model": setup,
                "members": s.members,
                "length": s.length,
                "interval": s.interval or s.length / STORED_TIMES,
                "stored_at": {"interval": [s.interval]} if s.interval else {},
                "norm": s.norm,
                "lag": s.lag,
                "runs": runs,
                "stream": f"experiment_{name}",
                "control_in": ensemble,
                "perturbed_in": pair,
                "splittable": point.model.name not in config.models,
            },
        )
    return found


def _setup(key: str, point: Point, config: Config) -> Setup:
    given = point.model.model_dump(exclude_none=True)
    if (name := given["name"]) in config.models:
        return loaded_setup(name, config.models[name])
    if config.qg.analysis and given.get("truncation", config.qg.truncation) != config.qg.truncation:
        raise InputError(
            f"{key}.model.truncation is {given['truncation']}, but qg.analysis is read at "
            f"T{config.qg.truncation}. Make them equal, or remove qg.analysis."
        )
    return replace(built_in(config, **given), section=f"{key}.model")


def _check_runs(key: str, runs: dict[str, dict[str, Any]], setup: Setup) -> None:
    for run, options in runs.items():
        needs = [name for name in ("inverse", "relaxation", "quasi_inverse") if options.get(name)]
        if needs and (options.get("per_step") or not setup.has_tendency):
            cause = "per_step is true" if setup.has_tendency else "the model gives only a step"
            raise InputError(
                f"{key}.runs.{run}.{needs[0]} needs a tendency, but {cause}. Remove one of the two."
            )


def _label(path: Key, swept: list[Key]) -> str:
    """Its last key, with the run's name if that is needed."""
    if path == ("model", "name"):
        return "model"
    return path[-1] if sum(other[-1] == path[-1] for other in swept) == 1 else "_".join(path[-2:])

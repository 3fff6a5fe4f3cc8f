"""An entry under `experiments`. A list in it is a sweep, and several give their product."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError, create_model

from tlpipe.config.built_in_models import BUILT_IN_MODELS, ModelChoice
from tlpipe.config.mistakes import explain
from tlpipe.config.run_kinds import RUN_KINDS
from tlpipe.config.shared import Count, Positive, Section
from tlpipe.errors import InputError

MOST_POINTS = 500
Key = tuple[str, ...]


MODELS = {name: row.parameters for name, row in BUILT_IN_MODELS.items() if row.for_experiments}

if TYPE_CHECKING:
    Runs = Section
else:  # a section with an optional key for each kind of run
    Runs = create_model(
        "Runs",
        __base__=Section,
        **{name: (kind.options | None, None) for name, kind in RUN_KINDS.items()},
    )


class Settings(Section):
    """Those of one point, less its model."""

    members: Count = 20
    length: Positive
    interval: Positive | None = None
    norm: Positive | None = None
    lag: Positive | None = None
    runs: Runs


@dataclass(frozen=True)
class Point:
    model: ModelChoice
    settings: Settings
    swept: dict[Key, Any]  # the values that tell it from the other points


def points(name: str, entry: object, own_models: list[str]) -> list[Point]:
    key = f"experiments.{name}"
    tree = _written_out(key, entry)
    sweeps = dict(_lists(key, tree))
    if (count := prod(map(len, sweeps.values()))) > MOST_POINTS:
        raise InputError(
            f"{key} sweeps over {count} points, and the limit is {MOST_POINTS}. Shorten its lists."
        )
    found = []
    for values in product(*sweeps.values()):
        given = _chosen(tree, dict(zip(sweeps, values, strict=True)))
        model = _model(key, given.pop("model"), own_models)
        settings = _checked(Settings, given, key)
        if (settings.norm is None) == (settings.lag is None):
            raise InputError(
                f"{key} has {'neither norm nor' if settings.norm is None else 'both norm and'} "
                "lag. Give one: the norm of a random perturbation, or the lag to a later state."
            )
        checked = {"model": model.model_dump(), **settings.model_dump()}
        point = Point(model, settings, {path: _at(checked, path) for path in sweeps})
        if None in point.swept.values():
            path = next(path for path, value in point.swept.items() if value is None)
            raise InputError(f"{key}.{'.'.join(path)} has null in its list. Write the value out.")
        found += [point] * (point not in found)  # a value may be listed twice
    if len({point.model.name == "qg" for point in found}) > 1:
        raise InputError(
            f"{key}.model has qg beside a model with other units. Give it its own experiment."
        )
    return found


def _written_out(key: str, entry: object) -> dict[str, Any]:
    """With the short forms expanded: a model by its name alone, and runs without options."""
    if not isinstance(entry, Mapping):
        keys = ", ".join(["model", *Settings.model_fields])
        raise InputError(f"{key} is {entry!r}. Make it a section with any of: {keys}.")
    model, runs = entry.get("model"), entry.get("runs", ["standard", "relinearized"])
    if isinstance(runs, str | list) and all(isinstance(run, str) for run in runs):
        runs = dict.fromkeys([runs] if isinstance(runs, str) else runs)
    if not runs or not isinstance(runs, Mapping):
        keys = ", ".join(Runs.model_fields)
        raise InputError(f"{key}.runs is {runs!r}. Make it a section with any of: {keys}.")
    return {
        **entry,
        "model": model if isinstance(model, Mapping) else {"name": model},
        "runs": {run: {} if options in (None, "") else options for run, options in runs.items()},
    }


def _lists(key: str, tree: Mapping[str, Any], path: Key = ()) -> Iterator[tuple[Key, list[Any]]]:
    for name, value in tree.items():
        here = (*path, str(name))
        if isinstance(value, Mapping):
            yield from _lists(key, value, here)
        elif isinstance(value, list):
            if not value or any(isinstance(item, list | Mapping) for item in value):
                raise InputError(
                    f"{key}.{'.'.join(here)} is {value!r}. Make it one value, or a list of plain "
                    "values to sweep over; in a section, put the list at the key that varies."
                )
            yield here, value


def _chosen(tree: Any, values: dict[Key, Any], path: Key = ()) -> Any:
    if isinstance(tree, Mapping):
        return {name: _chosen(value, values, (*path, str(name))) for name, value in tree.items()}
    return values.get(path, tree)


def _at(tree: Any, path: Key) -> Any:
    return _at(tree[path[0]], path[1:]) if path else tree


def _model(key: str, given: dict[str, Any], own_models: list[str]) -> ModelChoice:
    name, known = given.get("name"), [*MODELS, *own_models]
    if name not in known:
        fault = "is missing" if name is None else f"is {name!r}"
        raise InputError(f"{key}.model {fault}. Make it one of: {', '.join(known)}.")
    if name in own_models and name in MODELS:
        raise InputError(f"{key}.model is {name!r}, which is also built in. Rename models.{name}.")
    if name in own_models and (extra := [k for k in given if k != "name"]):
        raise InputError(
            f"{key}.model.{extra[0]} is not a setting. A model of your own has its parameters in "
            "its file; to vary one, list several entries of `models` as the name."
        )
    checked: ModelChoice = _checked(MODELS.get(name, ModelChoice), given, f"{key}.model")
    return checked


def _checked(kind: type[Section], given: dict[str, Any], key: str) -> Any:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        known: dict[str, Any] = dict.fromkeys(kind.model_fields)
        if kind is Settings:
            every_run = Runs.model_validate({run: {} for run in Runs.model_fields})
            known |= {"model": None, "runs": every_run.model_dump()}
        raise explain(error, known, key) from None

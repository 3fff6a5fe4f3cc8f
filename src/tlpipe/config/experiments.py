"""An entry under `experiments`. A list in it is a sweep, and several give their product."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Annotated, Any, Generic, TypeVar

from pydantic import Field, ValidationError

from tlpipe.config import adjoints
from tlpipe.config.built_in_models import BUILT_IN_MODELS, ModelChoice, OwnParameters
from tlpipe.config.mistakes import explain
from tlpipe.config.reading import Reading
from tlpipe.config.run_kinds import RUN_KINDS, chosen_runs, runs_section, with_options
from tlpipe.config.shared import Count, NonNegative, Positive, Section, Whole
from tlpipe.errors import InputError

MOST_POINTS = 500
Key = tuple[str, ...]  # the place of a setting in the entry, such as ("model", "dt")
S = TypeVar("S", bound=Section)  # the settings of a point
MODELS = {name: row.parameters for name, row in BUILT_IN_MODELS.items() if row.for_experiments}

if TYPE_CHECKING:
    Runs = Section
else:
    Runs = runs_section("experiments")


class Settings(Section):
    """Those of one point, less its models."""

    members: Count = Field(default=20, description="How many independent cases are run.")
    length: Positive = Field(description="The window, in the model's time unit.")
    interval: Positive | None = Field(
        default=None,
        description="The most time between stored states. The default is about a hundredth of the"
        " window.",
    )
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] | None = Field(
        default=None,
        description="The seed of this entry, in place of the config's. It fixes the starts and "
        "the perturbations.",
    )
    start: Annotated[str, Field(min_length=1)] | None = Field(
        default=None, description="A file of your own states, in place of a spin-up."
    )
    perturbed_start: Annotated[str, Field(min_length=1)] | None = Field(
        default=None, description="A file of the perturbed states. Give this, `norm` or `lag`."
    )
    norm: Positive | None = Field(default=None, description="The norm of the perturbation.")
    perturbation: adjoints.Perturbation = Field(default="random", description=adjoints.DIRECTIONS)
    breeding: adjoints.Breeding = Field(
        default=adjoints.Breeding(), description="The cycles of `perturbation: bred`."
    )
    lag: Positive | None = Field(
        default=None, description="The perturbed run is the control, this much later."
    )
    threshold: Annotated[Positive, Field(lt=1)] = Field(
        default=0.7, description="The mean similarity below which a regime ends."
    )
    runs: Runs = Field(
        description="The kinds of linear run, each with its options. The default is `standard` "
        "and `relinearized`."
    )
    sensitivity: adjoints.Sensitivity | None = Field(
        default=None, description="The gradient of one number of the forecast by the start."
    )
    singular_vectors: adjoints.SingularVectors | None = Field(
        default=None, description="The perturbations that the linear model amplifies most."
    )
    lyapunov: adjoints.Lyapunov | None = Field(
        default=None, description="The Lyapunov exponents, and the dimension of the attractor."
    )

    @property
    def follows_vector(self) -> bool:
        return self.perturbation == "singular_vector"


class FieldsChoice(Section):
    """What the figure of fields shows. It is no part of the sweep."""

    member: Annotated[Whole, Field(ge=0)] = Field(
        default=0, description="The member that is drawn."
    )
    variable: str | None = Field(
        default=None, description="The variable that is drawn. The default is the first."
    )
    lead_time: NonNegative | None = Field(
        default=None,
        description="The time of a map, or the last time that is shown. The nearest stored time "
        "is taken, and the default is the end.",
    )
    point: dict[str, Any] = Field(
        default_factory=dict,
        description="The point of the sweep, by its columns in the table, as in `{norm: 10}`. The"
        " default is the first.",
    )


SECTIONS: dict[str, type[Section]] = {
    "breeding": adjoints.Breeding,
    "sensitivity": adjoints.Sensitivity,
    "singular_vectors": adjoints.SingularVectors,
    "lyapunov": adjoints.Lyapunov,
}


class Models(Section):
    """The keys that choose models, in any entry that is swept. `swept_points` checks them."""

    model: Any = Field(
        description="A built-in model or a key of `models`: its name, or `{name: …}` with "
        "parameters."
    )
    linear_model: Any = Field(
        default=None, description="Another model, whose tangent and adjoint make the linear runs."
    )


class ExperimentEntry(Settings, Models):
    """All its keys, for the manual and for suggestions after a mistake."""

    runs: Runs = Field(default=Runs(), description=Settings.model_fields["runs"].description)
    fields: FieldsChoice = Field(
        default=FieldsChoice(), description="What the figures of fields show."
    )
    reading: Reading = Field(default=Reading(), description="How the entry's files are read.")


KEYS = tuple(ExperimentEntry.model_fields)


@dataclass(frozen=True)
class Point(Generic[S]):
    model: ModelChoice
    linear_model: ModelChoice | None
    settings: S
    swept: dict[Key, Any]  # the values that tell it from the other points


def points(name: str, entry: object, own_models: list[str]) -> list[Point[Settings]]:
    key = f"experiments.{name}"
    found = swept_points(key, _written_out(key, entry), own_models, partial(_settings, key))
    is_bred = any(point.settings.perturbation == "bred" for point in found)
    if "breeding" in found[0].settings.model_fields_set and not is_bred:
        raise InputError(f"{key}.breeding has no use without `perturbation: bred`. Add that.")
    return found


def swept_points(
    key: str,
    entry: Mapping[str, Any],
    own_models: list[str],
    settings_of: Callable[[dict[str, Any]], S],
) -> list[Point[S]]:
    """One point for each combination of the values that an entry lists, in whatever section.

    `settings_of` checks all that a point has besides its `model` and `linear_model`.
    """
    models = {"model": entry.get("model")}
    if entry.get("linear_model") is not None:
        models["linear_model"] = entry["linear_model"]
    tree = {**entry, **{k: m if isinstance(m, Mapping) else {"name": m} for k, m in models.items()}}
    sweeps = dict(_lists(key, tree))
    if (count := prod(map(len, sweeps.values()))) > MOST_POINTS:
        raise InputError(
            f"{key} sweeps over {count} points, and the limit is {MOST_POINTS}. Shorten its lists."
        )
    found: list[Point[S]] = []
    for values in product(*sweeps.values()):
        swept = dict(zip(sweeps, values, strict=True))
        if nulls := [path for path, value in swept.items() if value is None]:
            where = ".".join(nulls[0]).removesuffix(".name")
            raise InputError(f"{key}.{where} has null in its list. Write the value out.")
        point = _point(key, _chosen(tree, swept), list(swept), own_models, settings_of)
        if point not in found:  # a value may be listed twice
            found.append(point)
    if len({point.model.name == "qg" for point in found}) > 1:
        raise InputError(
            f"{key}.model has qg beside a model with other units. Give it its own experiment."
        )
    return found


def fields_choice(name: str, entry: Mapping[str, Any]) -> FieldsChoice:
    choice: FieldsChoice = _checked(
        FieldsChoice, entry.get("fields") or {}, f"experiments.{name}.fields"
    )
    return choice


def reading_keys(name: str, entry: Mapping[str, Any]) -> dict[str, Any]:
    """How its start files are read. They are no part of the sweep."""
    given: Reading = _checked(Reading, entry.get("reading") or {}, f"experiments.{name}.reading")
    return given.reading


def _point(
    key: str,
    given: dict[str, Any],
    swept: list[Key],
    own_models: list[str],
    settings_of: Callable[[dict[str, Any]], S],
) -> Point[S]:
    model = _model(key, "model", given.pop("model"), own_models)
    linear = given.pop("linear_model", None)
    linear_model = None if linear is None else _linear_model(key, linear, model, own_models)
    settings = settings_of(given)
    checked = settings.model_dump() | {
        "model": model.model_dump(),
        "linear_model": linear_model and linear_model.model_dump(),
    }
    return Point(model, linear_model, settings, {path: _at(checked, path) for path in swept})


def _settings(key: str, given: dict[str, Any]) -> Settings:
    settings: Settings = _checked(Settings, given, key)
    _check_perturbation(key, settings)
    if settings.sensitivity:
        settings.sensitivity.check(f"{key}.sensitivity")
    chosen_runs("experiments", key.partition(".")[2], settings.runs)
    return settings


def _check_perturbation(key: str, s: Settings) -> None:
    given = [name for name in ("norm", "lag", "perturbed_start") if getattr(s, name)]
    if len(given) != 1:
        fault = f"both {given[0]} and {given[1]}" if given else "neither norm nor lag"
        raise InputError(
            f"{key} has {fault}. Give one: the norm of a perturbation, the lag to a later state, "
            "or the file of a perturbed_start."
        )
    if s.perturbed_start and not s.start:
        raise InputError(f"{key} has a perturbed_start but no start. Give the file of each.")
    if "perturbation" in s.model_fields_set and not s.norm:
        raise InputError(
            f"{key}.perturbation is the direction for a norm, and cannot go with {given[0]}. "
            "Remove one of the two."
        )


def _written_out(key: str, entry: object) -> dict[str, Any]:
    """What may be swept, with the short form of `runs`, a list, expanded."""
    if not isinstance(entry, Mapping):
        raise InputError(f"{key} is {entry!r}. Make it a section with any of: {', '.join(KEYS)}.")
    runs = with_options(entry.get("runs", ["standard", "relinearized"]))
    if not runs or not isinstance(runs, Mapping):
        given, keys = entry["runs"], ", ".join(RUN_KINDS)
        raise InputError(f"{key}.runs is {given!r}. Make it a section with any of: {keys}.")
    return {
        **{name: value for name, value in entry.items() if name not in ("fields", "reading")},
        "runs": runs,
    }


def _lists(key: str, tree: Mapping[str, Any], path: Key = ()) -> Iterator[tuple[Key, list[Any]]]:
    """Each list in the tree, with its place."""
    for name, value in tree.items():
        here = (*path, str(name))
        if path and path[0] in SECTIONS and name in adjoints.NEVER_SWEPT:
            continue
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
    """The tree with these values in place of its lists."""
    if isinstance(tree, Mapping):
        return {name: _chosen(value, values, (*path, str(name))) for name, value in tree.items()}
    return values.get(path, tree)


def _at(tree: Any, path: Key) -> Any:
    return _at(tree[path[0]], path[1:]) if path else tree


def _model(key: str, role: str, given: dict[str, Any], own_models: list[str]) -> ModelChoice:
    """`role` is model or linear_model."""
    name, known = given.get("name"), [*MODELS, *own_models]
    if name not in known:
        fault = "is missing" if name is None else f"is {name!r}"
        raise InputError(f"{key}.{role} {fault}. Make it one of: {', '.join(known)}.")
    if name in own_models and name in MODELS:
        raise InputError(f"{key}.{role} is {name!r}, which is also built in. Rename models.{name}.")
    checked: ModelChoice = _checked(MODELS.get(name, OwnParameters), given, f"{key}.{role}")
    return checked


def _linear_model(
    key: str, given: dict[str, Any], model: ModelChoice, own_models: list[str]
) -> ModelChoice:
    """Parameters that it shares with the model, and is not given, are the model's."""
    linear = _model(key, "linear_model", given, own_models)
    if "spin_up" in given:
        raise InputError(f"{key}.linear_model.spin_up has no use: only the model runs. Remove it.")
    inherited = model.model_dump(exclude={"spin_up"}, exclude_none=True)
    if linear.name != model.name:  # only a built-in model's parameters are known by their names
        known = MODELS[linear.name].model_fields if linear.name in MODELS else ()
        inherited = {name: value for name, value in inherited.items() if name in known}
    return _model(key, "linear_model", inherited | given, own_models)


def _checked(kind: type[Section], given: object, key: str) -> Any:
    try:
        return kind.model_validate(given)
    except ValidationError as error:
        known: dict[str, Any] = dict.fromkeys(kind.model_fields)
        if kind is Settings:
            every_run = Runs.model_validate({run: {} for run in RUN_KINDS})
            known = dict.fromkeys(KEYS) | {"runs": every_run.model_dump(exclude_none=True)}
            known |= {name: dict.fromkeys(own.model_fields) for name, own in SECTIONS.items()}
        raise explain(error, known, key) from None

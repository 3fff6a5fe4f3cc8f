"""A user's model, as the plan knows it."""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from tlpipe.config.models import ModelEntry
from tlpipe.errors import InputError
from tlpipe.inputs import watching
from tlpipe.inputs.finding import find_files, find_one
from tlpipe.plan import workload
from tlpipe.plan.experiment import LINEAR
from tlpipe.plan.paths import short_hash
from tlpipe.plan.profiles import FOLDER, UntimedError, measured_profile
from tlpipe.plan.setup import Setup
from tlpipe.plan.workload import Profile, Speed
from tlpipe.storage.files import write_text

# For a model that could not be timed. As it may take batches, its members are never split up.
GUESS = Profile(
    size=1000,
    stages=1,
    takes_batches=True,
    calls_per_tangent=1,
    has_tangent=True,
    has_adjoint=True,
    speeds=dict.fromkeys(["model", "tangent", "adjoint"], Speed(0, 1e-3)),
)


def assessed_model(
    name: str, s: ModelEntry, control: str, may_time: bool
) -> tuple[Setup, Profile, str]:
    """The model for its assessment, its profile, and what to tell the user about the cost.

    Durations are in steps, so that no stamp needs the file to be run. `control` is the path of
    its control run.
    """
    s = _located(name, s)
    digest = watching.digest(*_sources(name, s), Path(control).with_name(watching.RECORD))
    try:
        profile = measured_profile(s, f"{digest}{short_hash(s.parameters)}", may_time)
        notice = workload.announcement(name, profile, s, in_jobs=True)
    except UntimedError as error:
        profile = GUESS
        notice = (
            f"The cost of assessing {name} is unknown, as it was not timed. {error} Its jobs ask "
            f"for what a model of {GUESS.size} values and a millisecond a call would need."
        )
    most = workload.DENSE_WITHOUT_ADJOINT
    if s.perturbation == "singular_vector" and not profile.has_adjoint and profile.size > most:
        raise InputError(
            f"models.{name}.perturbation is singular_vector, which needs an adjoint for a state of "
            f"more than {most} values. Add adjoint(X, y) to {s.file}, or choose `bred`."
        )
    return _setup(s, digest, profile), profile, notice


def loaded_setup(
    name: str, s: ModelEntry, parameters: dict[str, Any], key: str, is_main_process: bool = True
) -> Setup:
    """The model for an experiment. Durations are in its own time unit, so the file must be run.

    `parameters` are those that the config gives at `key`, beside any of the model's entry. A job on
    a cluster makes the plan again, and takes what the main process found unless a file has changed.
    """
    s = _located(name, s).model_copy(update={"parameters": s.parameters | parameters})
    sources, kept = _sources(name, s), FOLDER / f"{name}.{short_hash(s.model_dump())}.json"
    if not is_main_process and kept.exists():
        imports, found = json.loads(kept.read_text(encoding="utf-8"))
        if found["model"]["digest"] == watching.digest_as_loaded(*sources, map(Path, imports)):
            return Setup(**found | {"variables": tuple(found["variables"]), "is_tried": True})
    setup = _load(s, sources, key if parameters else f"models.{name}.file")
    if is_main_process:
        write_text(json.dumps([watching.own_imports(sources[0]), asdict(setup)], default=str), kept)
    return setup


def _load(s: ModelEntry, sources: tuple[Path, list[Path]], key: str) -> Setup:
    models = import_module("tlpipe.models")  # it needs NumPy
    watching.IMPORTED.clear()
    try:
        model = models.load_model(s.file, s.parameters)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    digest, profile = watching.digest_as_loaded(*sources, watching.own_imports(sources[0])), GUESS
    with suppress(UntimedError):
        # To save time, a sweep's points share a timing unless they differ in size.
        size = {"size": model.size} if s.parameters else {}
        profile = measured_profile(s, f"{digest}{short_hash(size)}", may_run=True)
    return replace(
        _setup(s, digest, profile),
        size=model.size,
        step=model.dt,
        spin_up=s.spin_up_steps * model.dt,
        has_tendency=isinstance(model, models.TendencyModel),
        has_adjoint="adjoint" not in models.base.operator_of(model).lacks,
        variables=tuple(models.base.space_of(model).parts),
        free_values=int(models.base.space_of(model).is_free.sum()),
    )


def _setup(s: ModelEntry, digest: str, p: Profile) -> Setup:
    # An experiment may have any number of members, so each is taken to need a call of its own.
    model, tangent = (
        workload.seconds(p, [workload.Calls(function, p.stages, p.stages)])
        for function in ("model", "tangent")
    )
    parameters = {"parameters": dict(sorted(s.parameters.items()))} if s.parameters else {}
    return Setup(
        section="",
        module="user.loading",
        model={"name": "UserModel", "file": s.file, "digest": digest} | parameters,
        size=p.size,
        step=1,
        spin_up=s.spin_up_steps,
        pace=max(model, tangent / LINEAR) / p.size,
        footprint=p.megabytes,
        start_up=p.load_seconds,
        gpus=s.gpus,
    )


def _located(name: str, s: ModelEntry) -> ModelEntry:
    """With any ~ in the name of its file written out."""
    file = find_one(f"models.{name}.file", s.file)
    return s if file == Path(s.file) else s.model_copy(update={"file": str(file)})


def _sources(name: str, s: ModelEntry) -> tuple[Path, list[Path]]:
    """The model's file, and its data."""
    return Path(s.file), [Path(file) for file in find_files(f"models.{name}.data", s.data)]

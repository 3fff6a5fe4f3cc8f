"""A user's model, as the plan knows it."""

import glob
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from tlpipe import watching
from tlpipe.config.models import ModelEntry
from tlpipe.errors import InputError
from tlpipe.plan.setup import Setup

GUESSED_SIZE, GUESSED_PACE = 1000, 1e-7
REMEDY = "Give a path from the working directory, or an absolute one."


def user_setup(name: str, s: ModelEntry, control: str) -> Setup:
    """Its durations are in steps, since only the file knows dt, and none of its code is run.

    `control` is the path of its control run.
    """
    record = Path(control).with_name(watching.RECORD)
    return _setup(s, watching.digest(*_sources(name, s), record))


def loaded_setup(name: str, s: ModelEntry) -> Setup:
    """With durations in its own time unit, for which the file must be run."""
    sources, models = _sources(name, s), import_module("tlpipe.models")  # it needs NumPy
    watching.IMPORTED.clear()
    try:
        model = models.load_model(s.file)
    except InputError as error:
        raise InputError(f"models.{name}.file: {error}") from None
    return replace(
        _setup(s, watching.digest_as_loaded(*sources)),
        size=model.size,
        step=model.dt,
        spin_up=s.spin_up_steps * model.dt,
        has_tendency=isinstance(model, models.TendencyModel),
    )


def _setup(s: ModelEntry, digest: str) -> Setup:
    model = {"name": "UserModel", "file": s.file, "digest": digest}
    return Setup("", "user.loading", model, GUESSED_SIZE, 1, s.spin_up_steps, pace=GUESSED_PACE)


def _sources(name: str, s: ModelEntry) -> tuple[Path, list[Path]]:
    """The model's file, and its data."""
    if not (file := Path(s.file)).is_file():
        raise InputError(
            f"models.{name}.file is {s.file!r}, but {file.absolute()} is not a file. {REMEDY}"
        )
    return file, [path for pattern in s.data for path in _files(f"models.{name}.data", pattern)]


def _files(key: str, pattern: str) -> list[Path]:
    """Those of a file, a folder or a glob."""
    names = [pattern] if Path(pattern).exists() else glob.glob(pattern, recursive=True)  # noqa: PTH207
    found = sorted(f for path in map(Path, names) for f in (path, *path.rglob("*")) if f.is_file())
    if not found:
        raise InputError(f"{key} lists {pattern!r}, but there is no such file. {REMEDY}")
    return found

"""A user's model, as the plan knows it."""

import ast
import hashlib
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from tlpipe.config.models import UserModel
from tlpipe.errors import InputError
from tlpipe.plan.setup import Setup

GUESSED_SIZE, GUESSED_PACE = 1000, 1e-7


def user_setup(name: str, s: UserModel) -> Setup:
    """Its durations are in steps, since only the file knows dt, and none of its code is run."""
    if not Path(s.file).is_file():
        raise InputError(
            f"models.{name}.file is {s.file!r}, but {Path(s.file).absolute()} is not a file. "
            "Give a path from the working directory, or an absolute one."
        )
    model = {"name": "UserModel", "file": s.file, "digest": _digest(Path(s.file))}
    return Setup("", "user", model, GUESSED_SIZE, 1, s.spin_up_steps, pace=GUESSED_PACE)


def loaded_setup(name: str, s: UserModel) -> Setup:
    """With durations in its own time unit, for which the file must be run."""
    setup, models = user_setup(name, s), import_module("tlpipe.models")  # it needs NumPy
    try:
        model = models.load_model(s.file)
    except InputError as error:
        raise InputError(f"models.{name}.file: {error}") from None
    return replace(
        setup,
        size=model.size,
        step=model.dt,
        spin_up=s.spin_up_steps * model.dt,
        has_tendency=isinstance(model, models.TendencyModel),
    )


def _digest(file: Path) -> str:
    """A hash of the file, and of the modules and packages beside it that it imports."""
    found, pending = {}, [file]
    while pending:
        path = pending.pop()
        if path in found or not path.is_file():
            continue
        found[path] = path.read_bytes()
        with suppress(SyntaxError, ValueError):  # loading the model will report it
            for node in ast.walk(ast.parse(found[path])):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
                if isinstance(node, ast.ImportFrom) and node.module:
                    names = [node.module]
                for top in (file.parent / name.partition(".")[0] for name in names):
                    pending += [top.with_suffix(".py"), *top.rglob("*.py")]
    return hashlib.sha256(b"\0".join(found[path] for path in sorted(found))).hexdigest()[:16]

"""The same chain of stages for any model, ending in one page."""

import ast
import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tlpipe.errors import InputError
from tlpipe.studies.experiment import Experiment, Setup
from tlpipe.studies.settings import Shared
from tlpipe.studies.study import Study
from tlpipe.studies.task import Task
from tlpipe.studies.user_models.settings import UserModel

STORED_TIMES = 100
GUESSED_SIZE, GUESSED_PACE = 1000, 1e-7  # planning runs none of the user's code


def user_models(config: Shared, entries: dict[str, UserModel]) -> Study:
    study = Study()
    for name, s in entries.items():
        if not Path(s.file).is_file():
            raise InputError(
                f"models.{name}.file is {s.file!r}, but {Path(s.file).absolute()} is not a file. "
                "Give a path from the working directory, or an absolute one."
            )
        summary = assessment(name, s, config.seed, _digest(Path(s.file)))
        study.figure(f"model_{name}", "assessment.page", data=summary)
    return study


@dataclass(frozen=True)
class _Graded(Experiment):
    sizes: tuple[float, ...] = ()

    @property
    def perturbed(self) -> Task:
        arguments = {"control": self.control, **self.randomness, "sizes": list(self.sizes)}
        return self.task("perturbed", "assessment.graded", **arguments)

    @property
    def randomness(self) -> dict[str, object]:
        """The same whatever the model is called, so that a notebook gets the same numbers."""
        return {"seed": self.setup.seed, "experiment": "model"}

    def task(self, name: str, function: str, /, **arguments: Any) -> Task:
        """Never split: a user's functions may round otherwise in a batch of another size."""
        return replace(super().task(name, function, **arguments), members=1)


def assessment(name: str, s: UserModel, seed: int, digest: str) -> Task:
    model = {"name": "UserModel", "file": s.file, "digest": digest}
    setup = Setup("", "tlpipe.models.user", model, GUESSED_SIZE, 1, s.spin_up_steps, seed)
    setup = replace(setup, pace=GUESSED_PACE)
    sizes, every = sorted(set(s.sizes)), setup.every(s.steps / STORED_TIMES, s.steps)
    e = _Graded(f"model_{name}", setup, s.members * len(sizes), s.steps, every, sizes=tuple(sizes))
    gauss = e.task(
        "linear/quadrature", "quadrature.quadrature", **e.pair, points=s.points, per_step=False
    )
    return e.diagnostic(
        "summary.summary",
        derivatives=e.diagnostic("assessment.derivatives", control=e.control, seed=seed),
        standard=e.indices(e.linear("standard", about="control")),
        iterated=e.indices(
            e.relinearized("iterated", iterations=s.iterations, first_guess="constant")
        ),
        gauss=e.indices(gauss),
        degree=e.diagnostic("assessment.degree", **e.pair, points=s.points),
        growth=e.diagnostic("assessment.growth", control=e.control, **e.randomness),
        sizes=sizes,
        name=name,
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

"""A model from a user's Python file. docs/your-model.md says what the file holds."""

import runpy
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tlpipe.errors import InputError
from tlpipe.models.base import Model, StepModel, TendencyModel
from tlpipe.models.user_function import UserFunction, failure
from tlpipe.numerics.arrays import Array

# Models that a notebook has lent to the assessment, under names that no file has.
LENT: dict[str, Model] = {}


def load_model(path: str | Path) -> Model:
    """Run the file, and check that its functions work on a state of the model."""
    path = Path(path).absolute()
    if not path.is_file():
        raise InputError(f"There is no model file {path}. Check its name.")
    known = set(sys.modules)
    sys.path.insert(0, str(path.parent))
    try:
        if "jax" in path.read_text(encoding="utf-8", errors="ignore"):
            _double_precision_jax()
        names = runpy.run_path(str(path), run_name=path.stem)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{path.name} fails to import: {failure(error, path)}. Mend it."
        ) from error
    finally:
        sys.path.remove(str(path.parent))
        # Forget the file's neighbours, so that the next load sees any edit to them.
        for name in set(sys.modules) - known:
            if Path(getattr(sys.modules[name], "__file__", None) or "").parent == path.parent:
                del sys.modules[name]
    kinds = [name for name in ("tendency", "step") if callable(names.get(name))]
    if len(kinds) != 1:
        raise InputError(f"{path.name} must define either tendency(X) or step(X). Give just one.")
    return (_Tendency if kinds == ["tendency"] else _Step)(path, names, kinds[0])


def UserModel(file: str, digest: str) -> Model:
    """The model behind a stored spec. The digest is there only to tell edits apart."""
    return LENT.get(file) or load_model(file)


def _double_precision_jax() -> None:
    """Before the file runs, or its constants would be rounded to single precision."""
    with suppress(ImportError):
        import jax

        jax.config.update("jax_enable_x64", True)


class _FromFile(Model):
    def __init__(self, path: Path, names: Mapping[str, Any], kind: str) -> None:
        self._path, self._names, dt = path, names, names.get("dt")
        if not isinstance(dt, int | float) or not 0 < dt < np.inf:
            raise InputError(f"{path.name} has dt = {dt!r}. Set dt to the time step, above zero.")
        if not callable(names.get("initial_state")):
            raise InputError(
                f"{path.name} lacks initial_state(rng). Make it return a random state."
            )
        states = np.array([self.initial_state(np.random.default_rng(seed)) for seed in range(3)])
        self.dt, self.size = float(dt), states.shape[1]

        batched = bool(names.get("batched", False))
        written = [name for name in ("tangent", "adjoint") if callable(names.get(name))]
        if len(written) == 1:
            raise InputError(f"{path.name} defines {written[0]} alone. Give tangent and adjoint.")
        if written:
            functions = [UserFunction(names[n], n, self.size, batched) for n in (kind, *written)]
        else:
            functions = _differentiated(UserFunction(names[kind], kind, self.size, False), states)
        self._f, self._tangent, self._adjoint = functions
        self._inner: Callable[[Array, Array], Array] = super().inner

        x = np.random.default_rng(0).standard_normal(states.shape)
        self._f.check(states)
        self._tangent.check(states, x)
        self._adjoint.check(states, x)
        if "inner" in names:
            self._inner = inner = UserFunction(names["inner"], "inner", self.size, batched, ())
            if not (inner.check(x, x) > 0).all():
                raise InputError(f"{inner.where} is not positive for inner(x, x). Make it so.")

    def initial_state(self, rng: np.random.Generator) -> Array:
        draw = UserFunction(self._names["initial_state"], "initial_state", 0, False)
        X = draw.attempt(rng)
        if X.ndim != 1 or not X.size or not np.isfinite(X).all():
            raise InputError(
                f"{draw.where} returns shape {X.shape}, or NaN. Return one flat, finite array."
            )
        return X

    def tangent(self, X: Array, x: Array) -> Array:
        return self._tangent(X, x)

    def adjoint(self, X: Array, y: Array) -> Array:
        return self._adjoint(X, y)

    def inner(self, x: Array, y: Array) -> Array:
        return self._inner(x, y)

    def _inner_matrix(self) -> Array:
        return super()._inner_matrix() if "inner" in self._names else np.ones(self.size)

    def _where(self, function: str = "") -> str:
        return {"tangent": self._tangent, "adjoint": self._adjoint}.get(function, self._f).where


class _Tendency(_FromFile, TendencyModel):
    def tendency(self, X: Array) -> Array:
        return self._f(X)


class _Step(_FromFile, StepModel):
    def step(self, X: Array) -> Array:
        return self._f(X)


def _differentiated(f: UserFunction, states: Array) -> list[UserFunction]:
    """The function, its tangent and its adjoint, compiled for any number of members."""
    remedy = "Write it in jax.numpy, or add tangent(X, x) and adjoint(X, y)."
    try:
        import jax
    except ImportError:
        raise InputError(
            f"{f.where} has no derivatives, and JAX is not installed. {remedy}"
        ) from None
    _double_precision_jax()
    f.check(states)
    try:
        jax.eval_shape(f.function, states[0])
    except Exception as error:
        cause = failure(error, f.file)
        raise InputError(f"JAX cannot differentiate {f.where}: {cause}. {remedy}") from error
    derived = {
        f.name: f.function,
        "the derived tangent": lambda X, x: jax.jvp(f.function, (X,), (x,))[1],
        "the derived adjoint": lambda X, y: jax.vjp(f.function, X)[1](y)[0],
    }
    return [f.compiled(jax.jit(jax.vmap(g)), name) for name, g in derived.items()]

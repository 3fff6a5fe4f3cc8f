"""A model or an operator from a user's Python file, as in docs/your-model.md."""

import sys
import warnings
from contextlib import suppress
from pathlib import Path

from tlpipe.errors import BlowUpError, InputError
from tlpipe.models.base import Model, operator_of
from tlpipe.models.user import last_words
from tlpipe.models.user.file import ModelFile, read_file
from tlpipe.models.user.isolation import Isolated
from tlpipe.models.user.model import FileStepModel, FileTendencyModel
from tlpipe.models.user.operator import UserOperator
from tlpipe.models.user.parameters import Parameters
from tlpipe.models.user.selection import Selection

# Models that a notebook has passed to the assessment, under names that no file has.
MODELS_IN_MEMORY: dict[str, Model] = {}


def load_model(path: str | Path, parameters: Parameters | None = None) -> Model:
    """Load a model from a Python file of yours, and check that its functions work on a state.

    The file sets `dt`, and defines `initial_state(rng)` and either `tendency(X)` or `step(X)`. It
    may define `tangent(X, x)` and `adjoint(X, y)` too. If it does not, JAX or PyTorch derives them
    for a model that is written in one of those, and any other model gets a tangent by finite
    differences. A state may be an array of any shape, a dictionary of arrays, or an xarray dataset.
    The manual's page "Your own model" lists all that the file may hold.

    Args:
        path: The file. It is run as ordinary Python, with your permissions.
        parameters: Other values for names that the file sets, such as `{"forcing": 10}`.

    Returns:
        The model. Its methods take flat arrays, which `to_flat` makes from your own kind of state.

    Raises:
        InputError: If the file cannot be run, or one of its functions fails at the start.

    Examples:
        >>> from pathlib import Path
        >>> from tempfile import mkdtemp
        >>> from tlpipe.models import load_model
        >>> file = Path(mkdtemp(), "decay.py")
        >>> _ = file.write_text('''
        ... dt, rate = 0.1, 1.0
        ... def initial_state(rng): return {"height": rng.normal(size=2)}
        ... def tendency(X): return {"height": -rate * X["height"]}
        ... ''')
        >>> model = load_model(file, {"rate": 0.5})
        >>> end = model.run(model.to_flat({"height": [1.0, 2.0]}), steps=20)
        >>> model.from_flat(end)["height"].round(3)
        array([0.368, 0.736])
    """
    return _as_model(load(path, parameters), path)


def load(path: str | Path, parameters: Parameters | None = None) -> Model | UserOperator:
    """The model or the operator that the file defines, with a warning for each likely mistake."""
    found = _load(Path(path).absolute(), parameters or {})
    for warning in (operator_of(found) if isinstance(found, Model) else found.operator).warnings:
        warnings.warn(warning, stacklevel=3)
    return found


def stored_model(file: str, digest: str, parameters: Parameters | None = None) -> Model:
    """The model that a result names as "UserModel". The digest only tells edits apart."""
    return MODELS_IN_MEMORY.get(file) or _as_model(
        _load(Path(file).absolute(), parameters or {}), file
    )


def _as_model(found: Model | UserOperator, path: str | Path) -> Model:
    if isinstance(found, UserOperator):
        raise InputError(
            f"{Path(path).name} defines forward(X), so it is an operator, which only `tlpipe "
            "verify` takes. A model must define either tendency(X) or step(X)."
        )
    return found


def _load(path: Path, parameters: Parameters) -> Model | UserOperator:
    if not path.is_file():
        raise InputError(f"There is no model file {path}. Check its name.")
    last_words.listen()
    try:
        return _load_in_mode(path, parameters, jax_x64=True)
    except BlowUpError as error:
        raise InputError(f"At an initial state, {error}") from None
    except InputError as error:
        # Code that was written for JAX's 32-bit mode may mix types in the other.
        if sys.modules.get("jax") and "float32" in f"{error} {error.__cause__}":
            with suppress(InputError):
                return _load_in_mode(path, parameters, jax_x64=False)
        raise


def _load_in_mode(path: Path, parameters: Parameters, jax_x64: bool) -> Model | UserOperator:
    directory = Path.cwd()
    file = read_file(path, jax_x64, parameters)
    selection = Selection(file, Isolated(file, directory) if file.is_isolated else file)
    if not isinstance(file, ModelFile):
        return UserOperator(file, selection)
    return (FileTendencyModel if file.kind == "tendency" else FileStepModel)(file, selection)

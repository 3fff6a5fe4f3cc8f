"""The tests of `tlpipe verify`, as one line of your own test suite."""

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tlpipe.derivatives.diagnosis import diagnose_operator
from tlpipe.errors import InputError
from tlpipe.models.user.file import OperatorFile, Source
from tlpipe.models.user.function import Surroundings
from tlpipe.models.user.operator import UserOperator
from tlpipe.models.user.selection import Selection

__all__ = ["assert_derivatives"]


def assert_derivatives(
    forward: Callable[..., Any],
    X: Any,
    tangent: Callable[..., Any] | None = None,
    adjoint: Callable[..., Any] | None = None,
    *,
    tolerance: float | None = None,
) -> None:
    """Raise an AssertionError unless each derivative of `forward` at X is shown to be right.

    `X` is an input of forward(X): an array of NumPy, JAX, PyTorch or xarray, or a dict or other
    tree of them. The result may be of another kind and size. `tangent(X, x)` takes an x like X and
    returns the change in the result. `adjoint(X, y)` is its plain transpose, which takes a y like
    the result. An `adjoint(X, y, x)` must add to x and return it. JAX or PyTorch derives what is
    left out, if it can. `tolerance` is the relative error to allow in derivatives that are
    approximate on purpose.
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    names: dict[str, Any] = {"forward": forward, "tangent": tangent, "adjoint": adjoint}
    for name, function in names.items():
        if function is not None and not callable(function):
            raise InputError(f"{name} is a {type(function).__name__}. Give a function.")
    names["sample"] = lambda _: X
    jax = sys.modules.get("jax")
    surroundings = Surroundings(None, jax.config.jax_enable_x64 if jax else True)
    names["accumulates"] = _takes_three(adjoint)
    source = Source(Path("the test"), surroundings, names, {})
    try:
        file = OperatorFile(source)
        given = UserOperator(file, selection := Selection(file, file))
        states = selection.states[:1]
        found = diagnose_operator(given.operator, states, given.scale(states), 0, tolerance)
    except InputError as error:
        raise AssertionError(str(error)) from error.__cause__
    if not found.shown_right:
        outcome = "A derivative is wrong." if found.is_wrong else "Not all could be tested."
        raise AssertionError("\n".join([outcome, found.report(), *given.operator.warnings]))


def _takes_three(function: Callable[..., Any] | None) -> bool:
    with suppress(TypeError, ValueError):  # compiled code may have no signature
        parameters = inspect.signature(function).parameters.values()  # type: ignore[arg-type]
        positional = [p for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD]
        return sum(p.default is p.empty for p in positional) == 3
    return False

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
    """Check in a test of your own that a function's tangent and adjoint are right.

    JAX or PyTorch derives a derivative that is left out, if the function is written in one of them.

    Args:
        forward: The function, `forward(X)`. Its result may differ from its input in kind and size.
        X: The input at which to test it: an array of NumPy, JAX, PyTorch or xarray of any shape, or
            a dictionary or other tree of such arrays.
        tangent: `tangent(X, x)`, which takes a perturbation x like X, and returns the change in the
            result to first order.
        adjoint: `adjoint(X, y)`, the plain transpose of the tangent, which takes a y like the
            result. If it has a third argument, `adjoint(X, y, x)`, it must add to x and return
            that.
        tolerance: The relative error to allow in derivatives that are approximate on purpose. By
            default they must be exact.

    Raises:
        AssertionError: Unless each derivative is shown to be right. The message says where one is
            wrong, or why it could not be tested.

    Examples:
        >>> import numpy as np
        >>> from tlpipe.testing import assert_derivatives
        >>> def derivative(X, x):  # it is diagonal, and so its own transpose
        ...     return np.cos(X) * x
        >>> assert_derivatives(np.sin, np.array([0.3, 1.2]), derivative, derivative)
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

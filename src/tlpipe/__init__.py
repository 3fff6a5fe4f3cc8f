"""How far can a tangent linear (TL) model be trusted, and how can that limit be pushed?

After `import tlpipe`, each of these is at hand, and is loaded when it is first used:

- `tlpipe.models` has the built-in models, and loads your own.
- `tlpipe.methods` makes linear runs of any model, improves them and scores them.
- `tlpipe.assimilation` has 4D-Var.
- `tlpipe.assessment.assess` finds how long the TL model of a model holds.
- `tlpipe.external.compare_runs` scores runs that another program has written to files.
- `tlpipe.advection.solid_body` shows a TL model of semi-Lagrangian advection.
- `tlpipe.netcdf.read` opens the workflow's results.
- `tlpipe.testing.assert_derivatives` tests a tangent and an adjoint in a test of your own.
- `tlpipe.errors` has the errors and warnings.
- `tlpipe.plot` draws a result.

The other modules serve the workflow, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tlpipe import (
        advection,
        assessment,
        assimilation,
        errors,
        external,
        methods,
        models,
        netcdf,
        testing,
    )
    from tlpipe.figures.any_result import plot

__all__ = [
    "advection",
    "assessment",
    "assimilation",
    "errors",
    "external",
    "methods",
    "models",
    "netcdf",
    "plot",
    "testing",
]


def __getattr__(name: str) -> Any:
    """Every job imports this package, and should wait only for the modules that it uses."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "plot":
        return import_module("tlpipe.figures.any_result").plot
    return import_module(f"tlpipe.{name}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

"""`tlpipe.plot`, which chooses the figure for a result and hands it to pyplot."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import matplotlib as mpl
import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.figure import Figure

from tlpipe.errors import InputError
from tlpipe.figures import adjoints, results, style
from tlpipe.figures.assessment import assessment_page, verification_page
from tlpipe.figures.comparison import comparison_figure


class Kind(NamedTuple):
    """How one kind of result is drawn."""

    draw: Callable[..., Figure]
    known_by: str = ""  # variables that mark a dataset which has no attribute `result`
    suffix: str | None = None  # of the model's variables, if `draw` takes one as `variable`
    takes_several: bool = False  # whether `draw` takes datasets by name, and not one
    takes_member: bool = True


VECTORS = Kind(adjoints.singular_vectors_figure, "value converged", "_initial", True)
INCREMENTS = Kind(results.increments_figure, suffix="_increment")
CONVERGENCE = Kind(results.convergence_figure, takes_several=True)
KINDS = {
    "assess": Kind(
        lambda data: assessment_page(data, data),
        "tangent_right error_removed regime",
        takes_member=False,
    ),
    "compare_runs": Kind(
        lambda data: comparison_figure([data]), "true_increment regime", takes_member=False
    ),
    "solid_body": Kind(results.advection_figure, "difference tangent"),
    "Indices": Kind(results.indices_figure, "similarity diverged_at", takes_several=True),
    "Verification": Kind(verification_page, takes_member=False),
    "Trajectory": Kind(results.trajectory_figure, suffix=""),
    "Iterates": INCREMENTS,
    "Stepwise": INCREMENTS,
    "SingularVectors": VECTORS,
    "NonlinearSingularVectors": VECTORS,
    "Sensitivity": Kind(
        results.sensitivity_figure, "true_change estimate", "_gradient", takes_several=True
    ),
    "LyapunovSpectrum": Kind(adjoints.lyapunov_figure, "exponent dimension", takes_several=True),
    "Analysis": CONVERGENCE,
    "History": CONVERGENCE,
    "Cycles": Kind(results.cycles_figure, takes_several=True),
    "Impact": Kind(results.impact_figure),
}


def plot(result: Any, *, variable: str | None = None, member: int | None = None) -> Figure:
    """Draw a result, with the panels that the workflow uses.

    The figure depends on the result:

    - of `assess` or `compare_runs`: the same page as the workflow makes;
    - `Verification`: the verdicts on the derivatives, and the steps and values at fault;
    - `Indices`: the similarity and the relative error by time, as means over the members;
    - `Trajectory`, `Iterates` or `Stepwise`: the states or the increments of one member;
    - `SingularVectors` or `NonlinearSingularVectors`: the leading vectors, and their growth;
    - `Sensitivity`: the gradients, and how well each estimates the change;
    - `LyapunovSpectrum`: the exponents, and their running sum;
    - `Analysis` or `History`: how the cost and the residual fall;
    - `Impact`: each observation's impact, for one member;
    - of `solid_body`: the true increment, its linear estimate and the error.

    Args:
        result: One of those, or the dataset that its `to_xarray` gives. Several results of one kind
            share a figure if you give a dictionary of them by name. That works for indices,
            analyses, cycles, sensitivities, singular vectors and spectra.
        variable: Which of the model's variables to show, where the figure shows states. The default
            is the first that is not zero throughout.
        member: Which member to show, from 0. By default, states are those of the first, and curves
            are for all.

    Returns:
        The Matplotlib figure. A notebook shows it at once, and a script with `pyplot.show()`.
        Its `savefig` writes it to a file.

    Raises:
        InputError: If there is no figure for this result.

    Examples:
        >>> import tlpipe
        >>> from tlpipe.methods import Linearization, Trajectory, compare
        >>> model = tlpipe.models.Lorenz63()
        >>> control = Trajectory.run(model, [1, 1, 20], steps=100)
        >>> perturbed = Trajectory.run(model, [3, 1, 20], steps=100)
        >>> x = perturbed.states - control.states
        >>> def score(linear):
        ...     return compare(model, x, linear.tangent(x[0]), times=control.times)
        >>> standard, optimal = Linearization(control), Linearization(control, perturbed)
        >>> figure = tlpipe.plot({"standard": score(standard), "optimal": score(optimal)})
    """
    is_several = isinstance(result, Mapping) and not isinstance(result, xr.Dataset)
    given = result if is_several else {"": result}
    named = {str(name): _as_dataset(one) for name, one in given.items()}
    kinds = [_kind(data) for data in named.values()]
    if is_several and not (len(set(kinds)) == 1 and kinds[0].takes_several):
        raise InputError(
            "These results cannot share a figure. Give a dictionary of results of one kind, such "
            "as those of `compare`, or plot each by itself."
        )
    kind, first = kinds[0], next(iter(named.values()))
    if member is not None:
        named = {name: _one_member(kind, data, member) for name, data in named.items()}
    options = _variable(kind, first, variable)
    with mpl.rc_context(style.STYLE):
        figure = kind.draw(named if kind.takes_several else named[""], **options)
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    plt.figure(figure)
    figure._repr_mimebundle_ = partial(_show_once, figure)  # type: ignore[attr-defined]
    return figure


def _as_dataset(result: Any) -> xr.Dataset:
    data = result.to_xarray() if hasattr(result, "to_xarray") else result
    if not isinstance(data, xr.Dataset):
        raise InputError(
            f"tlpipe.plot cannot draw this {type(result).__name__}. Give it a result of tlpipe, "
            "such as that of `compare`. help(tlpipe.plot) lists them."
        )
    return data


def _kind(data: xr.Dataset) -> Kind:
    marked = (n for n, k in KINDS.items() if k.known_by and set(k.known_by.split()) <= data.keys())
    name = data.attrs.get("result") or next(marked, "dataset")
    if name not in KINDS:
        raise InputError(
            f"tlpipe.plot has no figure for this {name}. help(tlpipe.plot) lists what it draws. "
            "For anything else, use xarray's own `plot` on one variable of the dataset."
        )
    return KINDS[name]


def _one_member(kind: Kind, data: xr.Dataset, member: int) -> xr.Dataset:
    if not kind.takes_member or "member" not in data.dims:
        raise InputError("This figure has no choice of member, so leave that argument out.")
    if member not in range(count := data.sizes["member"]):
        raise InputError(f"member is {member!r}. Make it a whole number from 0 to {count - 1}.")
    return data.isel(member=[member])


def _variable(kind: Kind, data: xr.Dataset, variable: str | None) -> dict[str, Any]:
    """The option that tells the figure which variable to show, if it has that choice."""
    if kind.suffix is None:
        if variable is not None:
            advice = " Give it to `compare_runs` as `show`." * (kind is KINDS["compare_runs"])
            raise InputError(f"This figure has no choice of variable, so leave that out.{advice}")
        return {}
    fields = (str(name) for name, field in data.items() if field.dtype.kind in "fc")
    names = [name.removesuffix(kind.suffix) for name in fields if name.endswith(kind.suffix)]
    if variable not in (None, *names):
        raise InputError(f"variable is {variable!r}. Make it one of: {', '.join(names)}.")
    moving = [name for name in names if (abs(data[name + kind.suffix]) > 0).any()]
    return {"variable": variable or [*moving, *names][0]}


def _show_once(figure: Figure, **_: Any) -> None:
    """A notebook shows the value of a cell, and then every figure that pyplot has open."""
    if "inline" in mpl.get_backend():
        plt.close(figure)

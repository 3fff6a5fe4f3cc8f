"""The 4D-Var solvers on windows of growing length, with exact and with noisy observations."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from solver_curves import handles, look, median_runs, shares
from thesis_scores import FOUND, found
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

SAME_MINIMUM = 1e-3  # the share by which a cost may exceed the lowest
TITLES = [
    "Exact: found the true increment",
    "Exact: cost of finding it",
    "Noisy: converged",
    "Noisy: cost of converging",
    "Noisy: at the lowest cost found",
    "Noisy: the minimum repels the iteration",
]


def convergence(
    exact: xr.Dataset, windows: list[xr.Dataset], tolerance: float, max_runs: int
) -> Figure:
    figure, axes = style.panels(3, 2, height=8.4, titles=TITLES)
    noisy = xr.concat([window.set_coords("window") for window in windows], "window")
    converged = noisy["converged"] == 1
    shares(axes[0], found(exact))
    median_runs(axes[1], (exact["error"] < FOUND).idxmax("runs").where(found(exact)))
    shares(axes[2], converged)
    median_runs(axes[3], noisy["runs"].where(converged))
    shares(axes[4], noisy["cost"] <= (1 + SAME_MINIMUM) * noisy["cost"].min("solver"))
    _cause(axes[5], noisy)
    axes[1].sharex(axes[0])
    axes[3].sharex(axes[2])
    style.legend_above(figure, handles(exact, noisy), columns=4)
    style.add_note(
        figure,
        "Lorenz 96, observed in full at the end of the window. Runs are nonlinear, TL or adjoint. "
        f"Exact: {exact.sizes['member']} cases as in remark 5 of the thesis, with no background "
        f"term; found is within {FOUND:.0%} in at most {int(exact['runs'][-1])} runs. "
        f"Noisy: {noisy.sizes['member']} cases with a background term; converged is a gradient of "
        f"{tolerance:g} of the first within about {max_runs} runs. In (b) and (d) a failure "
        "counts as endless, so a point is missing where half of the cases or more fail. "
        f"In (e) the true cost is within {SAME_MINIMUM:.1%} of the lowest of any solver, "
        "converged or not. In (f) an outer loop that is solved exactly has a spectral radius above "
        "1 at the minimum that the exact gradient (L-BFGS) finds.",
    )
    return figure


def _cause(ax: Axes, noisy: xr.Dataset) -> None:
    window = noisy["window"]
    for loop, line in {
        "gauss_newton": look("Incremental"),
        "fixed_point": look("Fixed point"),
        "exact_trajectory": look("Fixed point") | {"ls": "--", "label": "with an exact trajectory"},
    }.items():
        radius = noisy[f"radius_{loop}"]
        ax.plot(window, 100 * (radius > 1).where(radius.notnull()).mean("member"), **line)
    ax.set(xlabel=style.time_label(window, "Window"), ylabel="Share of cases (%)")
    ax.set(xmargin=0.05, ylim=(-4, 104))
    ax.legend(loc="upper left")


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, convergence)

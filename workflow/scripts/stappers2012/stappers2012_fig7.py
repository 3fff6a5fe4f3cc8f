"""Fig. 7: what damping does to the iterates."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tlpipe.figures import style
from tlpipe.figures.curves import iterations
from tlpipe.job.figure import Snakemake, plot

LARGEST_ERROR = 1e6  # on the axis, which an iterate on its way to overflow would flatten


def norms(
    plain: xr.Dataset, regularized: xr.Dataset, continued: xr.Dataset, alpha: float
) -> Figure:
    damping = rf"$\alpha$ = {alpha:g}"
    titles = ["Without regularization", f"With {damping}", f"With {damping}, continued"]
    figure, (left, middle, right) = style.panels(columns=3, height=3.5, titles=titles)
    # The first member in which an iterate overflows; if none does, the one that comes closest.
    overflows = _overflows(plain)
    largest = plain["norm"].max(["iteration", "lead_time"]).to_numpy()
    shown = int((overflows if overflows.any() else largest).argmax())
    rule = "first in which an iterate overflows" if overflows.any() else "one with the largest norm"

    _draw_norms(left, plain.isel(member=shown))
    style.legend_above(figure, _draw_norms(middle, regularized.isel(member=shown)))
    _draw_errors(right, continued["relative_error"], shown)
    lost = continued["relative_error"].isnull().any("iteration")
    style.add_note(
        figure,
        f"Member {shown + 1} of {plain.sizes['member']}: the {rule} in (a). Lines that leave the "
        "top go on growing. The iteration starts from 0. Members in which an iterate overflows: "
        f"{overflows.sum()} in (a), {_overflows(regularized).sum()} in (b), "
        f"{int(lost.sum())} in (c). The article has no panel (c).",
    )
    return figure


def _overflows(indices: xr.Dataset) -> np.ndarray:
    return indices["diverged_at"].notnull().any("iteration").to_numpy()


def _draw_norms(ax: Axes, member: xr.Dataset) -> list[Line2D]:
    time = member["lead_time"]
    lines = ax.plot(time, member["true_norm"], "k", lw=2, zorder=3, label=r"True $\|x\|$")
    for name, colour, iterate in iterations(member):
        lines += ax.plot(time, iterate["norm"], color=colour, linewidth=1, label=name)
    top = 3 * float(member["true_norm"].max())
    ax.set(xlim=(0, float(time[-1])), ylim=(0, top), xlabel=style.time_label(time))
    ax.set_ylabel(style.label(r"Norm $\|\hat{x}^k\|$", member["norm"]))
    return lines


def _draw_errors(ax: Axes, errors: xr.DataArray, shown: int) -> None:
    k = errors["iteration"]
    each = ax.semilogy(k, errors, color="0.75", linewidth=0.5)
    (chosen,) = ax.semilogy(k, errors.isel(member=shown), color="black")
    ax.legend([chosen, each[0]], [f"Member {shown + 1}", "The others"], loc="lower left")
    ax.set(xlabel="Iteration $k$", ylabel="Final relative error $R_d^k$")
    ax.set_ylim(top=min(ax.get_ylim()[1], LARGEST_ERROR))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, norms)

"""Remark 5: where incremental 4D-Var diverges, and the quadrature fixed point does not."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from solver_curves import handles, look, shares
from thesis_scores import FOUND, REMARK_WINDOW, found
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def remark5(exact: xr.Dataset) -> Figure:
    data = exact.isel(solver=exact["name"].isin(["Incremental", "Fixed point"]))
    case = data.sel(window=REMARK_WINDOW, method="nearest")
    titles = ["Found the true increment", f"At a window of {float(case['window']):g}"]
    figure, (left, right) = style.panels(columns=2, height=3.5, titles=titles)
    shares(left, found(data))
    for error in case["error"].transpose("solver", "runs", "member"):
        low, median, high = np.quantile(error, [0.25, 0.5, 0.75], axis=1, method="nearest")
        line = look(error["name"].item())
        right.plot(error["runs"], median, **line, markevery=6)
        right.fill_between(error["runs"], low, high, color=line["color"], alpha=0.2, linewidth=0)
    right.axhline(FOUND, color="black", linewidth=0.6, linestyle=":")
    right.set(yscale="log", xlabel="Model runs", ylabel="Relative error of the increment")
    style.legend_above(figure, handles(data))
    style.add_note(
        figure,
        f"{data.sizes['member']} Lorenz 96 cases with no background term, one exact observation of "
        "the whole final state, and inner loops solved to round-off. In (a) the initial increment "
        f"is within {FOUND:.0%} of the truth, the dotted line of (b), after at most "
        f"{int(data['runs'][-1])} nonlinear, TL and adjoint runs. (b) has medians and quartiles, "
        "and a case that overflows keeps its last finite error.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, remark5)

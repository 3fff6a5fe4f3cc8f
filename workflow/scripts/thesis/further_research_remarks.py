"""Remarks 7 to 9 of the thesis, which it states without an experiment."""

import xarray as xr
from matplotlib.figure import Figure

from solver_curves import handles, median_runs, shares
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

COVARIANCES = {
    "standard": ("Standard, (4.59)", "black", "s"),
    "quadrature": ("Remark 7, (4.58)", style.ORANGE, "o"),
}


def remarks_7_to_9(remarks: xr.Dataset, max_runs: int) -> Figure:
    titles = ["Converged", "Cost of converging", "True over expected error"]
    figure, axes = style.panels(columns=3, height=3.9, titles=titles)
    converged, window = remarks["converged"] == 1, remarks["window"]
    shares(axes[0], converged)
    median_runs(axes[1], remarks["runs"].where(converged))
    for name, (label, colour, marker) in COVARIANCES.items():
        median = remarks[f"scaled_error_{name}"].to_pandas().median(axis=1)
        axes[2].plot(window, median, color=colour, marker=marker, ms=4.5, mfc="none", label=label)
    axes[2].axhline(1, color=style.GREY, linewidth=0.7, linestyle=":")
    axes[2].set(xlabel=style.time_label(window, "Window"), xmargin=0.05, ylim=(0, None))
    axes[2].set_ylabel(r"$\epsilon^T A^{-1} \epsilon \,/\, n$, median")
    axes[2].legend(loc="upper left")
    style.legend_above(figure, handles(remarks), columns=2)
    style.add_note(
        figure,
        f"{remarks.sizes['member']} Lorenz 96 cases with a background term and noisy observations "
        f"of the whole final state. Each solver has about {max_runs} nonlinear, TL and adjoint "
        "runs, all at one resolution. (b) is drawn where more than half of the cases converge. "
        r"In (c), $\epsilon$ is the error of the exact gradient's analysis where that converged, "
        "and a right covariance $A$ gives about 1.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, remarks_7_to_9)

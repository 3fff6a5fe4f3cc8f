"""The quadrature tangent linear model beside the standard one, for each interpolation."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scheme_names import NAMES
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def errors(errors: xr.Dataset) -> Figure:
    step = float(errors["d_omega"])
    titles = [f"ω = {omega:g} → {omega + step:g}°/h" for omega in errors["omega"].values]
    figure, axes = style.panels(1, len(titles), height=3.9, titles=titles)
    points = errors["points"].values
    handles: dict[str, Line2D] = {}
    for column, ax in enumerate(axes):
        for i, (colour, marker) in enumerate(zip(style.colours(3), "os^", strict=True)):
            run = errors.isel(omega=column, scheme=i)
            name = NAMES[run["scheme_name"].item()]
            ax.plot(0, run["standard"], marker, color=colour, fillstyle="none")
            (handles[name],) = ax.plot(
                points, run["quadrature"], marker=marker, color=colour, label=name
            )
        ax.axvline(0.5, color="0.7", linewidth=0.6)
        ax.set_xticks(np.append(0, points), ["Standard", *map(str, points)])
        ax.set(yscale="log", xlim=(-0.5, points[-1] + 0.3), xlabel="Gauss points $J$")
        ax.grid(axis="y", color="0.9")
    for ax in axes[1:]:
        ax.sharey(axes[0])
    axes[0].autoscale(axis="y")
    axes[0].set_ylabel("Largest |DIF − TLM| (hill height 100)")
    style.legend_above(figure, list(handles.values()))
    style.add_note(
        figure,
        "Open symbols: the standard tangent linear model. In (b) both runs are faster by a quarter "
        "of the perturbation, which moves any kink to another place between them. The largest "
        f"nonlinear difference is {float(errors['difference'].max()):.1f}.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, errors)

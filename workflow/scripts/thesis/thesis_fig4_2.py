"""Fig. 4.2: where three gradient calculations lead the increment."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

MARKED = 10  # iterations between straight lines


def paths(fixed: xr.Dataset, merged: xr.Dataset, exact: xr.Dataset) -> Figure:
    figure, (ax,) = style.panels(height=6.0)
    angle = np.linspace(0, np.pi, 181)
    for radius, dashes in (1, "-"), (0.5, "--"):
        ax.plot(
            radius * np.cos(angle), radius * np.sin(angle), dashes, color="black", linewidth=0.8
        )
    curves = [
        ("Fixed trajectory", style.BLUE, "s", fixed),
        ("Merged loops", style.GREEN, "o", merged),
        ("Exact gradient", style.RED, "^", exact),
    ]
    reach = np.array([0.0, 1.0, 1j])
    for name, colour, marker, indices in curves:
        case = indices.isel(member=0, lead_time=0)
        # Iteration 0 is the origin, which has no angle.
        point = (
            case["relative_norm"] * np.exp(1j * np.radians(case["angle"].fillna(0)))
        ).to_numpy()
        label = f"{name}: {float(case['relative_error'][-1]):.2f}"
        ax.plot(point.real, point.imag, color=colour, marker=marker, ms=2.5, lw=0.8, label=label)
        for end in point[MARKED::MARKED]:
            ax.plot([0, end.real], [0, end.imag], color=colour, linewidth=0.4, alpha=0.6)
        reach = np.append(reach, point)
    ax.plot(1, 0, "k*", markersize=9, clip_on=False, label="Truth")
    ax.set(
        xlim=(reach.real.min(), 1.05 * reach.real.max()),
        ylim=(0, 1.05 * reach.imag.max()),
        aspect=1,
    )
    ax.set_xlabel(r"$\|\delta x_k\| \cos\alpha_k \,/\, \|\delta x^a\|$")
    ax.set_ylabel(r"$\|\delta x_k\| \sin\alpha_k \,/\, \|\delta x^a\|$")
    style.legend_above(figure, ax.get_legend_handles_labels()[0], columns=2)
    style.add_note(
        figure,
        f"{int(exact['iteration'][-1])} iterations for one case, in the kinetic energy norm; the "
        "legend gives the final distance from the truth. Straight lines mark every "
        f"{MARKED}th iteration. The circles have radii 0.5 and 1.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, paths)

"""Fig. 6: how much damping the iteration needs."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def singular_values(propagator: xr.Dataset) -> Figure:
    figure, (left, right) = style.panels(columns=2)
    sigma, time = propagator["singular_value"], propagator["lead_time"]
    extremes = [
        (sigma.max("rank"), style.BLUE, r"\sigma_\mathrm{max}", r"\alpha_\mathrm{max}"),
        (1 / sigma.min("rank"), style.RED, r"1/\sigma_\mathrm{min}", r"\alpha_\mathrm{min}"),
    ]
    for growth, colour, name, alpha_name in extremes:
        # The least constant α that satisfies (42).
        alpha: xr.DataArray = xr.apply_ufunc(np.log, growth[1:]) / time[1:]
        curves = [(left, growth, name), (right, alpha, rf"{alpha_name} = t^{{-1}}\ln({name})")]
        for ax, values, label in curves:
            mean = values.mean("member")
            ax.plot(mean["lead_time"], mean, color=colour, label=f"${label}$")
            # The amplification is so skewed that its mean less a standard deviation is negative.
            edges = np.percentile(values, [16, 84], axis=values.get_axis_num("member"))
            ax.plot(mean["lead_time"], edges.T, "--", color=colour, linewidth=0.8)
    left.set(yscale="log", ylim=(1, None), ylabel="Amplification")
    right.set(ylim=(0, None), ylabel=r"Regularization $\alpha$ (per time unit)")
    for ax in left, right:
        ax.set(xlim=(0, float(time[-1])), xlabel=style.time_label(time, "Optimization time"))
        ax.legend()
    style.add_note(
        figure,
        f"Means of {sigma.sizes['member']} members. Dashed: the 16th and 84th percentiles, "
        "which for a normal distribution would be the article's one standard deviation either way.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, singular_values)

"""Fig. 5: round-off alone limits the linear model about X + x/2."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def growth(indices: xr.Dataset, fit: xr.Dataset) -> Figure:
    figure, axes = style.panels(columns=3, height=3.3)
    indices = indices.sel(iteration=1).isel(lead_time=slice(1, None))  # the error starts at zero
    time = indices["lead_time"]
    start = np.exp(np.log(fit["intercept"].values).mean())
    rate, horizon = fit["rate"].values.mean(), fit["horizon"].values.mean()
    error = start * np.exp(rate * time)
    # An error perpendicular to x gives R and α without any further fit.
    quantities = [
        ("relative_error", "Relative error norm $R_d$", error),
        ("relative_norm", "Relative norm $R$", np.hypot(1, error)),
        ("angle", r"Angle $\alpha$ (degrees)", np.degrees(np.arctan(error))),
    ]
    for ax, (name, label, modelled) in zip(axes, quantities, strict=True):
        members = ax.plot(time, indices[name], "--", color=style.SKY, lw=0.6, label="Members")
        model = ax.plot(time, modelled, color="black", label="Error model")
        ax.set(xlim=(0, float(time[-1])), xlabel=style.time_label(time), ylabel=label)
    axes[0].set_yscale("log")
    axes[1].set_yscale("log")
    axes[0].axhline(1, color=style.GREY, linestyle=":", linewidth=0.8)
    limit = axes[0].axvline(horizon, color=style.RED, linestyle=":", label="Horizon $t_p$")
    style.legend_above(figure, [members[0], *model, limit])
    style.add_note(
        figure,
        f"Fit to {fit.sizes['member']} members from day {fit.transient:g}: $R_d(0)$ = {start:.1e}, "
        rf"$\sigma$ = {rate:.3f} per day, $t_p$ = {horizon:.0f} days. "
        "In (b) and (c) the model takes the error to be perpendicular to $x$.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, growth)

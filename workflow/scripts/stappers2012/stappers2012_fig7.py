"""Fig. 7: what damping does to the iterates."""

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.curves import iterations
from tlpipe.job.figure import Snakemake, plot


def norms(plain: xr.Dataset, regularized: xr.Dataset, alpha: float) -> Figure:
    titles = ["Without regularization", rf"With $\alpha$ = {alpha:g}"]
    figure, axes = style.panels(columns=2, height=3.6, titles=titles)
    lost = []
    # The first member in which an iterate overflows; if none does, the one that comes closest.
    diverges = plain["diverged_at"].notnull().any("iteration").to_numpy()
    largest = plain["norm"].max(["iteration", "lead_time"]).to_numpy()
    shown = int((diverges if diverges.any() else largest).argmax())
    rule = "first in which an iterate overflows" if diverges.any() else "one with the largest norm"
    for ax, panel, ensemble in zip(axes, "ab", (plain, regularized), strict=True):
        indices, time = ensemble.isel(member=shown), ensemble["lead_time"]
        lines = ax.plot(time, indices["true_norm"], "k", lw=2, zorder=3, label=r"True $\|x\|$")
        for name, colour, iterate in iterations(indices):
            lines += ax.plot(time, iterate["norm"], color=colour, linewidth=1, label=name)
        top = 3 * float(indices["true_norm"].max())
        ax.set(xlim=(0, float(time[-1])), ylim=(0, top), xlabel=style.time_label(time))
        ax.set_ylabel(style.label(r"Norm $\|\hat{x}^k\|$", indices["norm"]))
        members = int(ensemble["diverged_at"].notnull().any("iteration").sum())
        lost.append(f"{members} in ({panel})")
    style.legend_above(figure, lines)
    style.add_note(
        figure,
        f"Member {shown + 1} of {plain.sizes['member']}: the {rule} in (a). Lines that leave the "
        "top go on growing. The iteration starts from 0. "
        f"Members in which an iterate overflows: {', '.join(lost)}.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, norms)

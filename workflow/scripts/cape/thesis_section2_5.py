"""Section 2.5: the norm of CAPE less convective inhibition."""

import xarray as xr
from matplotlib.figure import Figure

import cape_axes
from cape_axes import PER_KG
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

SITUATIONS = "Fewest columns with CAPE", "The case"


def gains(inhibition: xr.Dataset) -> Figure:
    situations = [inhibition.isel(situation=i) for i in range(len(SITUATIONS))]
    titles = [
        f"{name}, {cape_axes.start(s)}" for name, s in zip(SITUATIONS, situations, strict=True)
    ]
    figure, axes = style.panels(1, 2, height=4.5, titles=titles)
    words = []
    for ax, letter, data in zip(axes, "ab", situations, strict=True):
        gain, has_cape = data["gain"].to_numpy(), data["cape"].to_numpy() > 0
        ax.plot(*gain[:, has_cape], "o", color=style.BLUE, ms=4, label="A column with CAPE")
        ax.plot(*gain[:, ~has_cape], "s", color=style.RED, mfc="none", ms=4, label="One without")
        ax.axline((0, 0), slope=1, color="0.7", linewidth=0.6, zorder=0)
        ax.margins(0.06)
        ax.set(
            xlabel=f"Gain by the SCAPE vector ({PER_KG})",
            ylabel=f"Gain by this norm's vector ({PER_KG})",
        )
        if not has_cape.any():
            cape_axes.say(ax)
            continue
        scape, ours = data["singular_value"].to_numpy()
        words.append(
            f"In ({letter}), SCAPE sees {has_cape.sum()} of the {has_cape.size} columns. Its "
            f"singular value is {scape:.0f} and this norm's is {ours:.0f}\N{NBSP}{PER_KG}, and the "
            f"vectors have a similarity of {float(data['similarity']):.2f}."
        )
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0])
    style.add_note(
        figure,
        "Each column's linear gain in CAPE less inhibition after 12 h, from the vector that most "
        "raises the mean of that, and from the SCAPE vector. They are equal on the grey line. "
        f"{' '.join(words)} {cape_axes.NORMALIZED} {cape_axes.box_text(inhibition)}",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, gains)

"""How much growth of CAPE the dry linear model misses."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

PHYSICS = [("Dry", style.ORANGE, "s"), ("Moist", style.BLUE, "o")]
PER_KG = "J\N{NBSP}kg$^{-1}$"


def moist(vectors: xr.Dataset) -> Figure:
    boxes = [vectors.isel(box=i) for i in range(2)]
    titles = [
        f"{name}, {float(box['rain']):.1f} mm of rain a day"
        for name, box in zip(["The case's box", "The wettest box"], boxes, strict=True)
    ]
    missed = [100 * (1 - float(box["twins"][0, 0] / box["twins"][1, 0])) for box in boxes]
    titles += [f"Vector 1: the dry one misses {round(share, 1) + 0:.1f}%" for share in missed]
    figure, axes = style.panels(2, 2, height=5.8, titles=titles)
    for box, upper, lower in zip(boxes, axes[:2], axes[2:], strict=True):
        _by_vector(upper, box)
        _by_amplitude(lower, box)
    handles = axes[0].get_legend_handles_labels()[0]
    style.legend_above(figure, handles, columns=2)
    style.add_note(
        figure,
        "R.m.s. change of CAPE in the box after 12 h, for an initial dry energy of "
        f"1\N{NBSP}{PER_KG} of its air. Both linear models run about the moist forecast, in which "
        f"excess humidity rains out in {float(vectors['condensation_time']):.2g} h. The twins are "
        "moist and nonlinear, with both signs. Their amplitude is the largest temperature "
        "perturbation of dry vector 1, and all vectors get that one's energy: "
        f"{float(vectors['twin_amplitude']):g} K in (a) and (b), and in the titles of (c) and (d). "
        f"The boxes are {_place(boxes[0])} and {_place(boxes[1])}.",
    )
    return figure


def _by_vector(ax: Axes, box: xr.Dataset) -> None:
    for i, (name, colour, marker) in enumerate(PHYSICS):
        x, one = box["vector"] + 0.3 * (i - 0.5), box.isel(physics=i)
        label = f"{name} vectors in "
        ax.bar(x, one["linear"], 0.3, color=colour, alpha=0.4, label=f"{label}their linear model")
        ax.plot(x, one["twins"], marker, color=colour, ms=4, label=f"{label}the twins")
    ax.set(xticks=box["vector"].values, xmargin=0.1, xlabel="Singular vector")
    ax.set_ylabel(f"Change of CAPE ({PER_KG})")


def _by_amplitude(ax: Axes, box: xr.Dataset) -> None:
    for i, (_, colour, marker) in enumerate(PHYSICS):
        one = box.isel(physics=i)
        ax.axhline(float(one["linear"][0]), color=colour, alpha=0.4, linewidth=3)
        ax.plot(box["amplitude"], one["twins_by_size"], color=colour, marker=marker, ms=4)
    values = [*box["linear"][:, 0].values, *box["twins_by_size"].values.flat]
    ax.set(xscale="log", xmargin=0.05, ylim=(0.95 * min(values), 1.05 * max(values)))
    ax.set_xticks(box["amplitude"], [f"{size:.2g}" for size in box["amplitude"].values])
    ax.set_xticks([], minor=True)
    ax.set(xlabel="Amplitude of the twins (K)", ylabel=f"Change of CAPE ({PER_KG})")


def _place(box: xr.Dataset) -> str:
    south, north = (float(box[side]) for side in ("south", "north"))
    west, east = ((float(box[side]) + 180) % 360 - 180 for side in ("west", "east"))
    lats = "–".join(f"{abs(lat):.0f}°{'NS'[lat < 0]}" for lat in (south, north))
    return f"{lats}, " + "–".join(f"{abs(lon):.0f}°{'EW'[lon < 0]}" for lon in (west, east))


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, moist)

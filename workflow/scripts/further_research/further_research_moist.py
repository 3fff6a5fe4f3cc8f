"""How much growth of CAPE the dry linear model misses."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.numerics.arrays import Array

PHYSICS = [("Dry", style.ORANGE), ("Moist", style.BLUE)]
BOXES = [("The case's box", "--", "s"), ("The wettest box", "-", "o")]
PER_KG = "J\N{NBSP}kg$^{-1}$"
BAR = 0.38  # its width, in vectors


def moist(vectors: xr.Dataset) -> Figure:
    boxes = [vectors.isel(box=i) for i in range(len(BOXES))]
    titles = [
        f"{name}: {float(box['rain']):.1f} mm of rain a day,\n"
        f"and a mean CAPE of {float(box['cape']):.0f} {PER_KG}"
        for (name, *_), box in zip(BOXES, boxes, strict=True)
    ]
    titles += ["What the dry vector 1 misses", "Each linear model's error for its vector 1"]
    figure, axes = style.panels(2, 2, height=6.6, titles=titles)
    for ax, box in zip(axes, boxes, strict=False):
        _by_vector(ax, box)
    axes[1].sharey(axes[0])
    axes[0].set_ylim(0, 1.15 * float(vectors["twins"].max()))
    _by_amplitude(axes[2], axes[3], boxes)
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0], columns=2)
    missed = [_missed(box["twins"].isel(vector=0)) for box in boxes]
    style.add_note(
        figure,
        "R.m.s. change of CAPE in the box in moist nonlinear twins of both signs, for an initial "
        f"dry energy of 1\N{NBSP}{PER_KG} of its air. The numbers on the bars are the growth: the "
        "change after 12 h over that at 0 h. Both linear models run about the moist forecast, in "
        f"which excess humidity rains out in {float(vectors['condensation_time']):.2g} h. The "
        "amplitude is the largest temperature perturbation of dry vector 1, and all vectors get "
        f"that one's energy. In (a) and (b) it is {float(vectors['twin_amplitude']):g} K, at which "
        f"the dry vector 1 misses {missed[0]:z.1f}% and {missed[1]:z.1f}% of the moist one's "
        f"change. The boxes are {_place(boxes[0])} and {_place(boxes[1])}. The second has the most "
        f"rain in columns with over {float(vectors['real_cape']):g} {PER_KG} of CAPE.",
    )
    return figure


def _missed(change: xr.DataArray) -> Array:
    dry, wet = change.to_numpy()
    return np.asarray(100 * (1 - dry / wet))


def _by_vector(ax: Axes, box: xr.Dataset) -> None:
    for i, (name, colour) in enumerate(PHYSICS):
        x, one = box["vector"] + BAR * (i - 0.5), box.isel(physics=i)
        end, start = one["twins"].values, one["twins_at_start"].values
        bars = ax.bar(x, end, BAR, color=colour, alpha=0.45, label=f"{name} vectors after 12 h")
        ax.bar(x, start, BAR / 2, color=colour, label=f"{name} vectors at 0 h")
        ax.bar_label(bars, [f"{growth:.1f}" for growth in end / start], size=8, padding=2)
    ax.set(xticks=box["vector"].values, xmargin=0.05, xlabel="Singular vector")
    ax.set_ylabel(f"Change of CAPE ({PER_KG})")


def _by_amplitude(missed: Axes, error: Axes, boxes: list[xr.Dataset]) -> None:
    amplitudes = boxes[0]["amplitude"].values
    for (name, line, marker), box in zip(BOXES, boxes, strict=True):
        look: dict[str, Any] = {"ls": line, "marker": marker, "ms": 4.5, "mfc": "none"}
        missed.plot(amplitudes, _missed(box["twins_by_size"]), color="black", label=name, **look)
        excess = 100 * (box["linear"].isel(vector=0) / box["twins_by_size"] - 1)
        for (_, colour), values in zip(PHYSICS, excess, strict=True):
            error.plot(amplitudes, values, color=colour, **look)
    missed.legend()
    missed.set_ylabel("Share of the moist vector's change (%)")
    error.set_ylabel("Excess over the twins (%)")
    for ax in missed, error:
        ax.axhline(0, color=style.GREY, linewidth=0.7, linestyle=":")
        ax.set(xscale="log", xmargin=0.05, xlabel="Amplitude of the twins (K)")
        ax.set_xticks(amplitudes, [f"{size:.2g}" for size in amplitudes])
        ax.set_xticks([], minor=True)


def _place(box: xr.Dataset) -> str:
    south, north = (float(box[side]) for side in ("south", "north"))
    west, east = ((float(box[side]) + 180) % 360 - 180 for side in ("west", "east"))
    lats = "–".join(f"{abs(lat):.0f}°{'NS'[lat < 0]}" for lat in (south, north))
    return f"{lats}, " + "–".join(f"{abs(lon):.0f}°{'EW'[lon < 0]}" for lon in (west, east))


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, moist)

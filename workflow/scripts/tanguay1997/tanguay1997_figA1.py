"""Fig. A1: the hill and its derivatives along the flow."""

import json

import xarray as xr
from matplotlib.figure import Figure

from hill_maps import CONVENTION, Window
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

DERIVATIVES = {  # by order: the title, the divisor and the contour interval
    0: ("Function", 1.0, 10.0),
    1: ("First derivative / 200", 200.0, 2.0),
    2: ("Second derivative / 5000", 5000.0, 1.0),
    4: ("Fourth derivative / (5 × 10$^6$)", 5e6, 1.0),
}


def derivatives(control: xr.Dataset) -> Figure:
    exact = control["exact"].isel(lead_time=0)
    window = Window([exact.sel(order=0)])
    figure, axes = window.panels([title for title, *_ in DERIVATIVES.values()])
    for ax, (order, (_, divisor, interval)) in zip(axes, DERIVATIVES.items(), strict=True):
        window.draw(ax, exact.sel(order=order) / divisor, interval)
    style.add_note(
        figure,
        f"A hill with L = {json.loads(control.attrs['model'])['width_km']:g} km, and its "
        f"derivatives along the flow, per radian. {CONVENTION} The paper prints the divisors 200, "
        "75000 and 50000, of which the last two do not suit this hill.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, derivatives)

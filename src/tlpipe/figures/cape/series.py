"""Figs. 2.1 and 2.2: CAPE and the singular values by time."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.cape import common
from tlpipe.figures.cape.common import PER_KG
from tlpipe.scoring.cape import dates, of_norm


def box_cape(series: xr.Dataset) -> Figure:
    figure, (ax,) = style.panels(height=3.3)
    hours = int(series["lead_time"][-1])
    verifying = dates(series) + np.timedelta64(hours, "h")
    _curve(ax, verifying, series["box_cape"] / 1000, "Verification time")
    ax.set_ylabel(f"Sum of CAPE (k{PER_KG})")
    style.add_note(
        figure,
        f"CAPE of the {hours} h forecast by (2.7), summed over the box's "
        f"{int(series['columns'][0])} columns. {common.box_text(series)}",
    )
    return figure


def singular_values(series: xr.Dataset) -> Figure:
    rms = f"R.m.s. change of CAPE\n({PER_KG})"
    shown = {
        "CAPE vectors": ("CAPE", "rms_cape_change", rms),
        "SCAPE vector": ("SCAPE", "mean_cape_change", f"Mean change of CAPE\n({PER_KG})"),
        "TE vectors": ("TE", "growth", "Growth of the energy norm"),
        "TE vectors in the CAPE norm": ("TE", "rms_cape_change", rms),
    }
    figure, axes = style.panels(2, 2, height=5.6, titles=list(shown))
    for ax, (norm, variable, label) in zip(axes, shown.values(), strict=True):
        _curve(ax, dates(series), of_norm(series, norm)[variable].mean("vector"), "Analysis time")
        ax.set_ylabel(label)
    count, found = int(series["vectors"].max()), of_norm(series, "CAPE")["vectors"]
    shortfall = ""
    if fewer := int((found < count).sum()):
        shortfall = (
            f" At {fewer} of the {found.size} times, too few columns have CAPE for {count} CAPE "
            f"vectors; the fewest is {int(found.min())}. With none, (a) and (b) have a gap."
        )
    style.add_note(
        figure,
        f"Singular values over {float(series['lead_time'][-1]):g} h: the mean of the leading "
        f"{count}, and the single SCAPE value. {common.NORMALIZED} {common.box_text(series)}"
        f"{shortfall}",
    )
    return figure


def _curve(ax: Axes, times: np.ndarray, values: xr.DataArray, name: str) -> None:
    ax.plot(times, values, "o-", color=style.BLUE, markersize=3, clip_on=False)
    common.time_axis(ax, times, name)
    ax.set_ylim(0, 1.1 * float(values.fillna(0).max()) or 1)
    if values.isnull().all():
        common.say(ax)

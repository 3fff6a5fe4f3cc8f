"""What Figs. A.1 and B.1 share: the distance between states, by their lag."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style


def by_lag(distance: xr.Dataset, days: float) -> tuple[Figure, Axes]:
    figure, (ax,) = style.panels(height=3.3)
    lag = distance["lag"] * days
    ax.plot(lag, distance["mean"], color="black", label="Mean")
    ax.plot(lag, distance["greatest"], "k--", linewidth=0.8, label="Least and greatest")
    ax.plot(lag, distance["least"], "k--", linewidth=0.8)
    ax.set_xlabel(r"Lag $\delta t$ (days)")
    ax.set_ylabel(style.label(r"$\|X(t) - X(t - \delta t)\|$", distance["mean"]))
    return figure, ax

"""What Figs. A.1 and B.1 share: the distance between states, by their lag."""

import xarray as xr
from matplotlib.axes import Axes

from tlpipe.figures import style


def by_lag(ax: Axes, distance: xr.Dataset, days: float) -> None:
    """`days` is the length of the model's time unit."""
    lag = distance["lag"] * days
    ax.plot(lag, distance["mean"], color="black", label="Mean")
    ax.plot(lag, distance["greatest"], "k--", linewidth=0.8, label="Least and greatest")
    ax.plot(lag, distance["least"], "k--", linewidth=0.8)
    ax.set_xlabel(r"Lag $\delta t$ (days)")
    ax.set_ylabel(style.label(r"$\|X(t) - X(t - \delta t)\|$", distance["mean"]))

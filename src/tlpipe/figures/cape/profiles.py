"""Figs. 2.6 to 2.9: the vectors' vertical structure."""

from datetime import datetime
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tlpipe.figures import style
from tlpipe.figures.cape import common
from tlpipe.figures.cape.common import PER_KG
from tlpipe.scoring.cape import dates, of_norm

FORMS = {"temperature": style.RED, "kinetic": style.GREEN, "humidity": style.BLUE}
MARKERS = dict(zip(FORMS, "os^", strict=True))
SHRINK = 5  # of the TE vectors' evolved kinetic energy, as in the thesis
DASHES = "--", "-.", "-", ":"  # of the thesis's four periods


def energy(series: xr.Dataset, norm: str) -> Figure:
    data, times = of_norm(series, norm), dates(series)
    fields = [(0, "temperature"), (0, "kinetic"), *((-1, form) for form in FORMS)]
    titles = [f"{'Evolved' if lead else 'Initial'} {form}" for lead, form in fields]
    titles.insert(2, "Energy in the box")
    figure, axes = style.panels(2, 3, height=5.9, titles=titles)
    totals, shrunk = axes.pop(2), norm == "TE"
    p = data["pressure"].mean("time").to_numpy()
    edges = np.concatenate([[0], (p[1:] + p[:-1]) / 2, [1100]])
    for ax, (lead, form) in zip(axes, fields, strict=True):
        values = data[f"{form}_energy"].isel(lead_time=lead)
        scaled = (values / values.max("layer")).transpose("layer", "time")
        mesh = ax.pcolormesh(
            common.cell_edges(times), edges, scaled, vmin=0, vmax=1, cmap="YlGnBu", rasterized=True
        )
        common.pressure_axis(ax, labelled=ax in (axes[0], axes[2]))
        totals.plot(
            times,
            values.sum("layer", skipna=False)
            / (SHRINK if shrunk and lead and form == "kinetic" else 1),
            ("-" if lead else "--") + MARKERS[form],
            color=FORMS[form],
            markersize=3.5,
            markerfacecolor=FORMS[form] if lead else "white",
            markevery=1 + len(times) // 12,
        )
    for ax in *axes, totals:
        common.time_axis(ax, times)
        if ax not in axes[2:]:
            ax.set_xlabel("")
        if not data["vectors"].any():
            common.say(ax)
    totals.set(ylabel=f"Energy ({PER_KG})", ylim=(0, None))
    figure.colorbar(mesh, ax=axes[-1], label="Scaled energy per layer")
    handles = [
        Line2D([], [], color=c, marker=MARKERS[f], ms=3, label=f.capitalize())
        for f, c in FORMS.items()
    ]
    for name, dashes in ("Initial", "--"), ("Evolved", "-"):
        handles.append(Line2D([], [], color=style.GREY, ls=dashes, label=name))
    style.legend_above(figure, handles)
    count = int(data["profiled"].max())
    aside = f", where the evolved kinetic energy is divided by {SHRINK}" * shrunk
    subject = f"leading {count} {norm} vectors" if count > 1 else f"{norm} vector"
    style.add_note(
        figure,
        f"Mean energy in the box of the {subject}, initially and after "
        f"{float(data['lead_time'][-1]):g} h. Each time is scaled to a maximum of 1, and is blank "
        f"if it has no vector. The legend is for (c){aside}. {common.NORMALIZED} "
        f"{common.box_text(series)}",
    )
    return figure


def means(series: xr.Dataset, periods: list[list[str]]) -> Figure:
    """Without periods, the series is cut into four."""
    times = dates(series)
    spans = [[np.datetime64(datetime.fromisoformat(t)) for t in period] for period in periods]
    spans = spans or [[part[0], part[-1]] for part in np.array_split(times, min(4, len(times)))]
    figure, axes = style.panels(1, 2, height=4.3, titles=["Specific humidity", "Temperature"])
    handles = []
    for (first, last), colour, dashes in zip(spans, style.colours(len(spans)), cycle(DASHES)):
        mean = series.isel(time=(first <= times) & (times <= last)).mean("time")
        label = " to ".join(common.when(time, year=False) for time in sorted({first, last}))
        label += " (no CAPE)" * bool(mean["mean_t"].isnull().all())
        for ax, values in zip(axes, (1000 * mean["mean_q"], mean["mean_t"]), strict=True):
            (line,) = ax.plot(values, mean["pressure"], color=colour, ls=dashes, label=label)
        handles.append(line)
    for ax, units in zip(axes, (r"g kg$^{-1}$", "K"), strict=True):
        ax.axvline(0, color="0.7", linewidth=0.6, zorder=0)
        ax.set_xlabel(f"Mean perturbation ({units})")
        ax.margins(x=0.05)
        common.pressure_axis(ax, labelled=ax is axes[0])
        if series["mean_t"].isnull().all():
            common.say(ax)
    style.legend_above(figure, handles, columns=2)
    style.add_note(
        figure,
        f"The SCAPE vector after {float(series['lead_time'][-1]):g} h, averaged over the box and "
        f"over the analysis times of each period of {times[0].item().year}. {common.NORMALIZED} "
        f"{common.box_text(series)}",
    )
    return figure

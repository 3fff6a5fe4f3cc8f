"""What Figs. 2.6 to 2.8 share: the vectors' energy by level and time."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import cape_axes
from cape_axes import PER_KG
from cape_results import dates, is_summer, of_norm, with_vectors
from tlpipe.figures import style

FORMS = {"temperature": style.RED, "kinetic": style.GREEN, "humidity": style.BLUE}
MARKERS = dict(zip(FORMS, "os^", strict=True))
SHRINK = 5  # of the TE vectors' evolved kinetic energy, as in the thesis


def energy(series: xr.Dataset, norm: str) -> Figure:
    data = with_vectors(series, norm) if norm == "TE" else of_norm(series, norm)
    times = dates(data)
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
            cape_axes.cell_edges(times),
            edges,
            scaled,
            vmin=0,
            vmax=1,
            cmap="YlGnBu",
            rasterized=True,
        )
        cape_axes.pressure_axis(ax, labelled=ax in (axes[0], axes[2]))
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
        cape_axes.series_axis(ax, series, shaded=ax is totals)
        if ax not in axes[2:]:
            ax.set_xlabel("")
        if not data["vectors"].any():
            cape_axes.say(ax)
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
    fewer = cape_axes.fewer_times(series) if norm == "TE" else ""
    subject = f"leading {count} {norm} vectors" if count > 1 else f"{norm} vector"
    style.add_note(
        figure,
        f"Mean energy in the box of the {subject}, initially and after "
        f"{float(data['lead_time'][-1]):g} h. Each time is scaled to a maximum of 1, and is blank "
        f"if it has no vector. The legend is for (c){aside}. {cape_axes.NORMALIZED} "
        f"{cape_axes.box_text(series)}{fewer}" + f" {cape_axes.EPISODE_SHADED}" * is_summer(series),
    )
    return figure

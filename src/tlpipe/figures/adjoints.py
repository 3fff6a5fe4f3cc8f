"""The figures of sensitivity, singular vectors and Lyapunov spectra, for models and programs alike.

Each takes the datasets of the points of a sweep, by their labels. Fields are those of the first.
"""

import re
import textwrap
from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from tlpipe.figures import style
from tlpipe.figures.fields import draw_group
from tlpipe.figures.scores import ERRORS_SHOWN, ScorePanels
from tlpipe.scoring.tables import ScoredRun

Points = Mapping[str, xr.Dataset]
MOST_VECTORS, ROW_INCHES, PANEL_INCHES = 4, 1.75, 2.6


def sensitivity_figure(
    points: Points, section: str, member: int = 0, variable: str | None = None
) -> Figure:
    """One member's gradient by one variable, and how well each run estimates the change.

    `section` is that of the config, and gives the runs their labels.
    """
    data = _centred(next(iter(points.values())))
    one, runs = data.isel(member=member), ScorePanels(data, section)
    titles = {
        run: runs.title(ScoredRun(run, int(data["iteration"].sel(run=run)), data))
        for run in runs.lines
    }
    name = _shown(data, "gradient", variable)
    fields = {titles[run]: one[f"{name}_gradient"].sel(run=run, drop=True) for run in titles}
    columns = 2 if len(fields) in (2, 4) else min(3, len(fields))
    figure, top, bottom = _two_parts(ceil(len(fields) / columns) * ROW_INCHES + 0.7)
    place = draw_group(top, fields, columns, f"∂J/∂{name}", **_outlines(data, name))

    changes, errors = bottom.subplots(1, 2)
    for run, marker in zip(titles, "osD^vP", strict=False):
        look = {"color": runs.lines[run]["color"], "marker": marker, "linestyle": ""}
        look |= {"markerfacecolor": "none", "label": titles[run]}
        changes.plot(data["true_change"], data["estimate"].sel(run=run), **look)
        offset = 0.7 * ((list(titles).index(run) + 0.5) / len(titles) - 0.5)
        for x, point in enumerate(points.values()):
            values = point["relative_error"].sel(run=run).clip(*ERRORS_SHOWN)
            errors.plot(np.full(values.shape, x + offset), values, **look)
    _label_changes(changes, data)
    errors.set(ylabel="Relative error of the estimate")
    errors.set_yscale("log" if errors.dataLim.y1 > 0 else "linear")
    keys = ", ".join(re.findall(r"(\w+) = ", next(iter(points))))
    ticks = [re.sub(r"\w+ = ", "", label) for label in points]
    errors.set(xlim=(-0.5, len(points) - 0.5), xlabel=keys)
    errors.set_xticks(range(len(ticks)), ticks, rotation=90 * (len("".join(ticks)) > 45), size=7)
    errors.tick_params(bottom=any(ticks))
    style.legend_above(figure, changes.get_legend_handles_labels()[0], columns=3)
    style.add_note(
        figure,
        f"The aspect $J$ is {data['aspect'].long_name}, at the end of the window. Above is its "
        f"gradient with respect to {name} at the start, for member {one['member'].item()}{place}. "
        f"{_about_region(data, name)}An estimate is the gradient times the change of the start.",
    )
    return figure


def singular_vectors_figure(points: Points, member: int = 0, variable: str | None = None) -> Figure:
    """One member's first vectors at the start and evolved, and the values of all members."""
    data = _centred(next(iter(points.values())))
    one, name = data.isel(member=member), _shown(data, "initial", variable)
    count = max(1, min(MOST_VECTORS, int((one["value"] > 0).sum())))
    figure, top, bottom = _two_parts(count * ROW_INCHES + 0.7, PANEL_INCHES - 0.6)
    places = []
    for side, when in zip(
        top.subfigures(1, 2, squeeze=False).flat, ["initial", "evolved"], strict=True
    ):
        fields = {
            f"Vector {i + 1}, {when}, σ = {value:.3g}": one[f"{name}_{when}"][i].drop_vars("vector")
            for i, value in enumerate(one["value"].values[:count])
        }
        label = f"{name}, {when}"
        places.append(draw_group(side, fields, 1, label, **_outlines(data, name)))

    ax = bottom.subplots()
    for i, ((label, point), colour) in enumerate(_coloured(points)):
        x = point["vector"].to_numpy() + 0.4 * ((i + 0.5) / len(points) - 0.5)
        lines = ax.plot(x, point["value"].T, "o", color=colour, markerfacecolor="none")
        lines[0].set_label(label)
    ax.set(title="Singular values of each member", xlabel="Vector", ylabel="σ", xmargin=0.1)
    ax.set_ylim(0, 1.1 * ax.dataLim.y1 or 1)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _legend(ax, points)
    time = data.get("optimization_time")
    units = "time units" if time is None or time.units == "1" else time.units
    span = "the window" if time is None else f"{time.item():g} {units}"
    at = places[0] if places[0] == places[1] else f", initial{places[0]} and evolved{places[1]}"
    lower = " Some values have not converged, and are lower bounds."
    note = (
        f"The perturbations of norm 1 that the tangent linear model amplifies most over {span}, "
        f"for member {one['member'].item()}{at}. σ is the final norm. {_about_region(data, name)}"
        "The sign of a vector is arbitrary."
    )
    if data.attrs.get("result") == "NonlinearSingularVectors":
        note = (
            f"The perturbations of one norm that grow most in the nonlinear model over {span}{at}. "
            "σ is the final norm over the initial norm."
        )
    style.add_note(figure, note + lower * (not data["converged"].all()))
    return figure


def lyapunov_figure(points: Points) -> Figure:
    """The exponents, and their running sum, which is zero at the Kaplan–Yorke dimension."""
    figure, (spectrum, sums) = style.panels(1, 2, 3.2, ["Spectrum", "Sum of the exponents"])
    remarks: dict[str, None] = {}
    for (label, data), colour in _coloured(points):
        number, exponent = data["number"].to_numpy(), data["exponent"].to_numpy()
        look: Any = {"color": colour, "marker": "o", "markersize": 3, "linewidth": 0.8}
        spectrum.errorbar(number, exponent, data["standard_error"], label=label, **look)
        dimension, error = data["dimension"].item(), data["dimension_error"].item()
        known = f"{dimension:.2f}" + f" ± {error:.2f}" * bool(error > 0)
        text = f"Dimension {'unknown' if np.isnan(dimension) else known}"
        sums.plot(np.r_[0, number], np.r_[0, exponent.cumsum()], label=text, **look)
        sums.axvline(dimension, color=colour, linewidth=0.7, linestyle="--")
        remarks |= dict.fromkeys(data.attrs["warnings"].splitlines())
    for ax, name in (spectrum, "Exponent"), (sums, "Sum"):
        ax.axhline(0, color=style.GREY, linewidth=0.7, linestyle=":")
        ax.set(ylabel=style.label(name, data["exponent"], "per model time unit"), xmargin=0.03)
        ax.set_xlabel("Number" if ax is spectrum else "Number of exponents")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _legend(spectrum, points)
    sums.legend()
    style.add_note(
        figure,
        "Means over the members, with their standard errors. The Kaplan–Yorke dimension is the "
        f"number of exponents whose sum is zero. {' '.join(remarks)}",
    )
    return figure


def _two_parts(top: float, bottom: float = PANEL_INCHES) -> tuple[Figure, SubFigure, SubFigure]:
    figure = Figure(figsize=(style.TWO_COLUMNS, top + bottom + 0.9), layout="constrained")
    upper, lower = figure.subfigures(2, 1, squeeze=False, height_ratios=[top, bottom]).flat
    return figure, upper, lower


def _centred(data: xr.Dataset) -> xr.Dataset:
    """With the seam of the longitudes moved, if it cuts through the region."""
    for region in (field for name, field in data.items() if str(name).endswith("_region")):
        for dim in region.dims:
            lon, held = data[dim], region.max(set(region.dims) - {dim}).sortby(dim)
            is_cut = held[0] and held[-1] and not held.all()
            if is_cut and str(lon.attrs.get("units")).lower().startswith("degrees_e"):
                moved = lon % 360 if lon.min() < 0 else (lon + 180) % 360 - 180
                return data.assign_coords({dim: lon.variable.copy(data=moved.to_numpy())})
    return data


def _shown(data: xr.Dataset, suffix: str, variable: str | None) -> str:
    """The variable, or else the first that is not zero throughout."""
    names = [str(n).removesuffix(f"_{suffix}") for n in data if str(n).endswith(f"_{suffix}")]
    chosen = [name for name in names if name in (variable, f"{variable}_real")]
    return [*chosen, *(n for n in names if (abs(data[f"{n}_{suffix}"]) > 0).any()), *names][0]


def _outlines(data: xr.Dataset, name: str) -> dict[str, xr.DataArray | None]:
    return {"region": data.get(f"{name}_region"), "land": data.get("land_fraction")}


def _about_region(data: xr.Dataset, name: str) -> str:
    return "The region is marked in green. " * (f"{name}_region" in data)


def _label_changes(ax: Axes, data: xr.Dataset) -> None:
    """The axes hold the true changes and the estimates, less the iterates, which may diverge."""
    values = np.r_[
        0,
        data["true_change"],
        data["estimate"].drop_sel(run="relinearized", errors="ignore").values.ravel(),
    ]
    low, high = values[np.isfinite(values)].min(), values[np.isfinite(values)].max()
    limits = low - (0.1 * (high - low) or 1), high + (0.1 * (high - low) or 1)
    ax.add_line(Line2D(limits, limits, color=style.GREY, linewidth=0.7, linestyle=":"))
    ax.set(xlim=limits, ylim=limits)
    ax.ticklabel_format(useMathText=True)
    ax.set_xlabel(style.label("True change of $J$", data["true_change"]))
    ax.set_ylabel(style.label("Estimate", data["estimate"]))


def _coloured(points: Points) -> Sequence[tuple[tuple[str, xr.Dataset], Any]]:
    return list(zip(points.items(), style.colours(len(points)), strict=True))


def _legend(ax: Axes, points: Points) -> None:
    if len(points) > 1:
        handles, labels = ax.get_legend_handles_labels()
        ax.legend(handles, [textwrap.fill(label, 40) for label in labels], fontsize=7)

"""Cycled 4D-Var: the error by time, and the error, cost and convergence against the window."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.scoring.tables import at_place

MOST_WINDOWS, MOST_SETTINGS = 3, 6  # that get a panel by time; that get a colour
MOST_MARKS = 12  # on a curve by time
LEGEND_CHARACTERS = 100  # that fit across the figure
SOLVERS = {  # the label, marker, dashes and colour of each
    "incremental": ("Incremental", "o", "-", style.BLUE),
    "fixed_point": ("Fixed point", "s", "--", style.ORANGE),
    "merged": ("Merged", "^", "-.", style.GREEN),
    "exact_gradient": ("Exact gradient", "D", ":", style.PURPLE),
}


class Series(NamedTuple):
    scores: xr.Dataset  # of one solver and one choice of the other settings, by window
    look: dict[str, Any]


def cycle_figure(
    sweep: xr.Dataset, table: Path, name: str, places: list[dict[str, Any]], window: float
) -> Figure:
    """`window` serves if that is not swept. The page links the `table`."""
    sweep = sweep if "window" in sweep.dims else sweep.expand_dims(window=[window])
    others = [{k: v for k, v in p.items() if k not in ("window", "solver")} for p in places]
    others = list({str(settings): settings for settings in others}.values())
    series, handles = _series(sweep, _some(others, MOST_SETTINGS))
    windows = _some(list(sweep["window"].values), MOST_WINDOWS)

    longest = max(len(str(handle.get_label())) for handle in handles)
    columns = max(1, min(4, LEGEND_CHARACTERS // (8 + longest)))
    height = 5.3 + 0.18 * -(-len(handles) // columns)
    figure = Figure(figsize=(style.TWO_COLUMNS, height), layout="constrained")
    grid = figure.add_gridspec(2, 1)
    above = list(grid[0].subgridspec(1, len(windows)).subplots(sharey=True, squeeze=False)[0])
    below = list(grid[1].subgridspec(1, 3).subplots(squeeze=False)[0])
    for ax, shown in zip(above, windows, strict=True):
        _by_time(ax, series, shown)
    above[0].set_ylabel(style.label("R.m.s. error", sweep["rms_error"]))
    for ax, score in zip(below, ["analysis_error", "runs", "converged"], strict=True):
        _by_window(ax, series, score)
    below[0].set_ylabel(style.label("Mean r.m.s. error", sweep["rms_error"]))
    below[1].set(ylabel="Model runs in a cycle", ylim=(0, 1.08 * np.fmax(below[1].dataLim.y1, 1)))
    below[2].set(ylabel="Share of cycles", ylim=(-0.04, 1.04))
    _scale_errors(above)
    _scale_errors(below[:1])
    unit = "" if sweep["lead_time"].units == "1" else f" ({sweep['lead_time'].units})"
    titles = [f"Analyses, window {shown:g}{unit}" for shown in windows]
    titles += ["Analysis error", "Cost", "Converged"]
    for letter, ax, title in zip(ascii_lowercase, [*above, *below], titles, strict=False):
        ax.set_title(f"({letter}) {title}")
    style.legend_above(figure, handles, columns)
    style.add_note(figure, _note(sweep, name, len(others)))
    return figure


def _series(sweep: xr.Dataset, others: list[dict[str, Any]]) -> tuple[list[Series], list[Line2D]]:
    """With their legend. Colours tell the other settings apart, or else the solvers."""
    series, handles = [], []
    for solver in sweep["solver"].values:
        label, marker, dashes, own = SOLVERS[solver]
        look: dict[str, Any] = {"marker": marker, "ls": dashes, "ms": 4, "fillstyle": "none"}
        colours = style.colours(len(others)) if len(others) > 1 else [own]
        handles.append(Line2D([], [], label=label, color="black" if others[1:] else own, **look))
        for settings, colour in zip(others, colours, strict=True):
            scores = at_place(sweep, settings | {"solver": solver})
            series.append(Series(scores, look | {"color": colour}))
    for settings, colour in zip(others, colours, strict=True) if others[1:] else []:
        words = ", ".join(f"{key} = {value}" for key, value in settings.items())
        label = textwrap.fill(words, LEGEND_CHARACTERS)
        handles.append(Line2D([], [], label=label, color=colour, linewidth=4))
    return series, handles


def _by_time(ax: Axes, series: list[Series], window: float) -> None:
    unscored = []
    for scores, look in series:
        one = scores.sel(window=window).dropna("lead_time", subset=["scored"])
        one = one.dropna("member", subset=["adjoint_wrong"])  # those that only other points have
        errors = one["rms_error"].mean("member", skipna=False)
        ax.plot(one["lead_time"], errors, lw=0.9, markevery=-(-len(errors) // MOST_MARKS), **look)
        unscored.append(window * float((one["scored"] == 0).sum()))
    ax.axvspan(0, min(unscored), color="0.92", linewidth=0)
    ax.set(xlabel=style.time_label(one["lead_time"]), xmargin=0.03)
    ax.set_xlim(left=0)


def _by_window(ax: Axes, series: list[Series], score: str) -> None:
    """Windows are spaced evenly, and the series stand side by side so that none hides another."""
    windows = series[0].scores["window"].values
    for i, (scores, look) in enumerate(series):
        x = np.arange(len(windows)) + 0.2 * ((i + 0.5) / len(series) - 0.5)
        bars = scores["standard_error"].values if score == "analysis_error" else None
        ax.errorbar(x, scores[score].values, bars, capsize=2, linewidth=1, **look)
        for place in x[scores["lost"].values > 0] if score == "analysis_error" else []:
            ax.plot(place, 0.96, "x", color=look["color"], transform=ax.get_xaxis_transform())
    ticks = _some(list(range(len(windows))), 5)
    ax.set_xticks(ticks, [f"{windows[tick]:g}" for tick in ticks])
    ax.set_xlim(-0.4, len(windows) - 0.6)
    ax.set_xlabel(style.time_label(scores["lead_time"], "Window"))
    ax.grid(axis="y", color="0.9")


def _scale_errors(axes: Sequence[Axes]) -> None:
    """From zero, or by powers of ten if the errors span many. The panels share their axis."""
    ax = axes[0]
    low, high = min(one.dataLim.y0 for one in axes), max(one.dataLim.y1 for one in axes)
    if 0 < 30 * low < high:
        ax.set_yscale("log")
    else:
        ax.set_ylim(0, 1.12 * high if high > 0 else 1)
        ax.yaxis.set_major_formatter(_tick)


def _tick(value: float, _: float) -> str:
    """A power of ten above the axis would collide with the panel's title."""
    mantissa, *power = f"{value:.4g}".split("e")
    return rf"${mantissa}{{\times}}10^{{{int(power[0])}}}$" if power else mantissa


def _some(values: list[Any], most: int) -> list[Any]:
    """All of them, or so many at even intervals."""
    picks = np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))
    return [values[pick] for pick in picks]


def _note(sweep: xr.Dataset, name: str, settings: int) -> str:
    count = sweep.sizes["member"]
    members = "the members" if "members" in sweep.dims else f"{count} member{'s' * (count > 1)}"
    sentences = {
        f"Assimilation {name}: errors at the windows' ends, as means of {members}. The mean error "
        "leaves out the shaded first quarter. A run is nonlinear, tangent linear or adjoint, over "
        "one window. Lines may coincide; the marks of one window stand side by side.": True,
        "An adjoint is not the transpose of its tangent, so these analyses are wrong.": (
            sweep["adjoint_wrong"].max()
        ),
        "The error takes all variables together, each in its own units; the table has each.": (
            sweep.sizes["variable"] > 1
        ),
        "Bars are standard errors.": sweep["standard_error"].notnull().any(),
        "Some analyses failed, and were replaced by their backgrounds.": sweep["rejected"].max(),
        "× marks no mean error, as a member's forecast overflowed.": sweep["lost"].max(),
        f"These are {MOST_SETTINGS} of {settings} choices of the settings; the table has all.": (
            settings > MOST_SETTINGS
        ),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, cycle_figure)

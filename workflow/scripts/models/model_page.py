"""One page on a user's model."""

import textwrap
from typing import NamedTuple

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from derivative_panels import adjoint_test, error_map, short_name, taylor_test
from findings_text import draw_rows, findings_rows
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.scoring.regimes import THRESHOLD

WIDTH, TITLE, PANELS, FOOTNOTE = 8.27, 0.4, 8.8, 0.7  # inches
MOST_VARIABLES = 6  # with a curve of their own


class Run(NamedTuple):
    label: str
    colour: str
    dash: str
    kind: str  # with which its variables' names start
    which: dict[str, int]  # of that kind


def page(data: xr.Dataset) -> Figure:
    rows = findings_rows(data)
    text_height = sum(row.height for row in rows)
    figure = Figure(figsize=(WIDTH, TITLE + text_height + PANELS + FOOTNOTE), layout="constrained")
    figure.suptitle(data.attrs["title"], size=13, x=0.02, ha="left", parse_math=False)
    grid = figure.add_gridspec(2, height_ratios=[text_height, PANELS])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    draw_rows(above, rows)

    axes = below.subplot_mosaic("abb;acc;def;ghi", height_ratios=[0.75, 0.45, 1, 1])
    shown, runs = data.sel(size=data.size_shown), _runs(data)
    taylor_test(axes["a"], data)
    error_map(axes["b"], data)
    adjoint_test(axes["c"], data)
    _curves(axes["d"], axes["e"], shown, runs)
    if has_variables := data.sizes["variable"] > 1:
        _variables(axes["f"], shown)
    else:
        _band(axes["f"], shown, runs, "relative_error")
        axes["f"].set(yscale="log", ylim=(1e-4, 100), ylabel="Error / true norm")
    _regimes(axes["g"], data, runs, "regime")
    _regimes(axes["h"], data, runs, "amplitude_regime")
    _shares(axes["i"], data)
    handles = [Line2D([], [], color=run.colour, ls=run.dash, label=run.label) for run in runs]
    below.legend(handles=handles, loc="outside lower center", ncols=len(runs))

    size, slope = f"at size {data.size_shown:g}", float(data["taylor_slope"])
    titles = [
        f"Taylor test: slope {slope:.2f}" if np.isfinite(slope) else "Taylor test",
        "Error of the tangent against finite differences",
        f"Adjoint identity, against {data['adjoint_defect'].against or 'the tangent'}",
        f"Pattern {size}",
        f"Amplitude {size}",
        f"{'Variables' if has_variables else 'Error'} {size}",
        f"Similarity above {THRESHOLD}",
        f"Amplitude within a factor {data['standard_amplitude_regime'].factor}",
        "One step's error that stays",
    ]
    for letter, title in zip(sorted(axes), titles, strict=True):
        axes[letter].set_title(f"({letter}) {title}")
    spread, left_out = data["spread"], data["spread"].attrs.get("left_out")
    style.add_note(
        figure,
        f"Lines are means, and bands the range, of the same {data.members_per_size} members at "
        f"every size. Sizes are shares of {float(spread):.3g}, {spread.basis}. "
        + (f"Not perturbed or measured: {textwrap.shorten(left_out, 150)}. " if left_out else "")
        + "A regime also ends, as does a curve, when a member overflows. A full triangle marks a "
        "regime that outlasts the window, an open one the time from which noise hides it, and a "
        "cross a size that blew up. Shares that noise hides are left out. Lines may lie on top of "
        "each other. Relinearization uses linear runs alone, and quadrature the perturbed run too.",
    )
    return figure


def _runs(data: xr.Dataset) -> list[Run]:
    """The standard model, and the first and the last of each other kind."""
    runs = [Run("Standard TL", "black", "-", "standard", {})]
    for kind, dim, prefix, colours in [
        ("iterated", "iteration", "Iteration ", (style.SKY, style.BLUE)),
        ("quadrature", "points", "Quadrature, $J$ = ", (style.ORANGE, style.RED)),
    ]:
        last = data.sizes[dim]
        for k in sorted({1, last}):
            dash = "-" if k == last else "--"
            runs.append(Run(f"{prefix}{k}", colours[k == last], dash, kind, {dim: k}))
    return runs


def _band(ax: Axes, data: xr.Dataset, runs: list[Run], index: str) -> None:
    time = data["lead_time"]
    for _, colour, dash, kind, which in runs:
        mean, least, most = (
            data[f"{kind}_{index}{end}"].sel(which).clip(max=1e30) for end in ("", "_min", "_max")
        )
        ax.plot(time, mean, color=colour, ls=dash)
        if dash == "-":
            ax.fill_between(time, least, most, color=colour, alpha=0.15, linewidth=0)
    _by_time(ax, time)


def _by_time(ax: Axes, time: xr.DataArray) -> None:
    ax.set(xlabel=style.time_label(time), xlim=(0, float(time[-1])))
    ax.locator_params("x", nbins=3)


def _curves(pattern: Axes, amplitude: Axes, data: xr.Dataset, runs: list[Run]) -> None:
    _band(pattern, data, runs, "similarity")
    pattern.set(ylabel="Similarity index $l$", ylim=(min(0, pattern.get_ylim()[0]), 1.04))
    _band(amplitude, data, runs, "amplitude")
    standard = data["standard_amplitude"].fillna(1).clip(1e-6, 1e6)
    limits = min(0.1, float(standard.min()) / 2), max(10, float(standard.max()) * 2)
    amplitude.set(ylim=limits, yscale="log", ylabel="Linear / true norm")
    factor = data["standard_amplitude_regime"].factor
    for ax, level in (pattern, THRESHOLD), (amplitude, factor), (amplitude, 1 / factor):
        ax.axhline(level, color=style.GREY, linewidth=0.7, linestyle=":")


def _variables(ax: Axes, data: xr.Dataset) -> None:
    """Those that the standard model does worst in, if there are many."""
    standard = data["standard_variable_similarity"]
    best = data["quadrature_variable_similarity"].isel(points=-1)
    worst = np.argsort(standard.fillna(1).mean("lead_time").values)[:MOST_VARIABLES]
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(worst)))
    for k, colour in zip(sorted(worst), colours, strict=True):
        name = short_name(str(data["variable_name"].values[k]))
        ax.plot(data["lead_time"], standard[:, k], color=colour, label=f" {name}")
        ax.plot(data["lead_time"], best[:, k], color=colour, ls=":")
    ax.plot([], [], ":", color=style.GREY, label=f" each with $J$ = {data.sizes['points']}")
    _by_time(ax, data["lead_time"])
    ax.set(ylabel="Similarity index $l$", ylim=(min(0, ax.get_ylim()[0]), 1.04))
    ax.legend(loc="lower left", fontsize=6.5, labelspacing=0.2)


def _regimes(ax: Axes, data: xr.Dataset, runs: list[Run], measure: str) -> None:
    end, sizes, blown = (
        float(data["lead_time"][-1]),
        data["size"].values,
        data["blown_up"].values > 0,
    )
    for _, colour, dash, kind, which in runs:
        regime = data[f"{kind}_{measure}"].sel(which).values
        at_least = data[f"{kind}_{measure}_at_least"].sel(which).values
        beyond, unknown, regime = np.isinf(regime), np.isnan(regime), regime.clip(max=end)
        ax.plot(sizes[unknown], at_least[unknown], "^", color=colour, ms=6, mfc="none")
        ax.plot(sizes, regime, color=colour, ls=dash, marker=".")
        ax.plot(sizes[beyond], regime[beyond], "^", color=colour, ms=6)
        ax.plot(sizes[blown], regime[blown], "x", color=colour, ms=7)
    _by_size(ax, sizes)
    ax.set(ylim=(0, 1.06 * end), ylabel=style.time_label(data["lead_time"], "Regime"))


def _shares(ax: Axes, data: xr.Dataset) -> None:
    sizes = data["size"].values
    for _, colour, dash, kind, which in _runs(data):
        if kind == "quadrature":
            stays = 100 * (1 - data["error_removed"].sel(which))
            ax.plot(sizes, stays, color=colour, ls=dash, marker=".")
    jumps = 100 * data["error_from_jumps"]
    cause = "Jumps" if data["tangent_right"] else "Jumps, or the tangent's fault"
    ax.plot(sizes, jumps, "s:", color=style.GREEN, ms=5, mfc="none", label=cause)
    _by_size(ax, sizes)
    ax.set(ylabel="Share of the standard's (%)", ylim=(-4, max(104, ax.get_ylim()[1])))
    if data["error_removed"].notnull().any():
        ax.legend()
    else:
        ax.text(0.5, 0.5, "Not measurable", ha="center", color=style.GREY, transform=ax.transAxes)


def _by_size(ax: Axes, sizes: np.ndarray) -> None:
    ax.set(xlim=(sizes[0] / 1.4, sizes[-1] * 1.4), xscale="log", xlabel="Perturbation size")
    if len(sizes) <= 6:
        ax.set_xticks(sizes, [f"{size:g}" for size in sizes])
        ax.minorticks_off()


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, page)

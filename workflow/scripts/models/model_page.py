"""One page on a user's model."""

import json
import textwrap

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.scoring.regimes import THRESHOLD

WIDTH, LINE, PANELS = 8.27, 0.145, 8.6  # inches
MOST_VARIABLES = 6


def page(data: xr.Dataset) -> Figure:
    rows = _rows(data)
    text_height = LINE * sum(len(lines) + 0.4 for _, lines, _ in rows)
    figure = Figure(figsize=(WIDTH, text_height + PANELS + 0.4), layout="constrained")
    figure.suptitle(data.attrs["title"], size=13, x=0.02, ha="left", parse_math=False)
    grid = figure.add_gridspec(2, height_ratios=[text_height, PANELS - 0.7])
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    y = 1.0
    for label, lines, colour in rows:
        above.text(0.02, y, label, weight="bold", va="top", color=colour, size=8.5)
        above.text(0.16, y, "\n".join(lines), va="top", color=colour, size=8.5, parse_math=False)
        y -= LINE * (len(lines) + 0.4) / text_height

    axes = below.subplot_mosaic("abb;cde;fgh")
    shown, runs = data.sel(size=data.size_shown), _runs(data)
    _taylor(axes["a"], data)
    _error_map(axes["b"], data)
    _curves(axes["c"], axes["d"], shown, runs)
    if has_variables := data.sizes["variable"] > 1:
        _variables(axes["e"], shown)
    else:
        _band(axes["e"], shown, runs, "relative_error")
        axes["e"].set(yscale="log", ylim=(1e-4, 100), ylabel="Error / true norm")
    _regimes(axes["f"], data, runs, "regime")
    _regimes(axes["g"], data, runs, "amplitude_regime")
    _shares(axes["h"], data)
    handles = [Line2D([], [], color=colour, ls=dash, label=name) for name, colour, dash, *_ in runs]
    below.legend(handles=handles, loc="outside lower center", ncols=len(runs))

    size = f"at size {data.size_shown:g}"
    titles = [
        f"Taylor test: slope {float(data['taylor_slope']):.2f}"
        if np.isfinite(data["taylor_slope"])
        else "Taylor test",
        "Error of the tangent against finite differences",
        f"Pattern {size}",
        f"Amplitude {size}",
        f"{'Variables' if has_variables else 'Error'} {size}",
        f"Similarity above {THRESHOLD}",
        f"Amplitude within a factor {data['standard_amplitude_regime'].factor}",
        "One step's error that stays",
    ]
    for letter, title in zip("abcdefgh", titles, strict=True):
        axes[letter].set_title(f"({letter}) {title}")
    spread, left_out = data["spread"], data["spread"].attrs.get("left_out")
    style.add_note(
        figure,
        f"Lines are means, and bands the range, of the same {data.members_per_size} members at "
        f"every size. Sizes are shares of {float(spread):.3g}, {spread.basis}. "
        + (f"Not perturbed or measured: {textwrap.shorten(left_out, 150)}. " if left_out else "")
        + "A regime also ends, as does a curve, when a member overflows. A triangle marks a regime "
        "that outlasts the window, and a cross a size that blew up. Lines may lie on top of each "
        "other. Relinearization uses linear runs alone, and quadrature the perturbed run too.",
    )
    return figure


Run = tuple[str, str, str, str, dict[str, int]]  # name, colour, dash, kind, and which of that kind


def _runs(data: xr.Dataset) -> list[Run]:
    """The standard model, and the first and the last of each other kind."""
    runs: list[Run] = [("Standard TL", "black", "-", "standard", {})]
    for kind, dim, prefix, colours in [
        ("iterated", "iteration", "Iteration ", (style.SKY, style.BLUE)),
        ("quadrature", "points", "Quadrature, $J$ = ", (style.ORANGE, style.RED)),
    ]:
        last = data.sizes[dim]
        for k in sorted({1, last}):
            dash = "-" if k == last else "--"
            runs.append((f"{prefix}{k}", colours[k == last], dash, kind, {dim: k}))
    return runs


def _rows(data: xr.Dataset) -> list[tuple[str, list[str], str]]:
    is_fine = {"Tangent": data["tangent_right"], "Adjoint": data["adjoint_right"]}
    rows = [
        (label, text, "black" if is_fine.get(label, True) else style.RED)
        for label, _, text in (line.partition(": ") for line in data.findings.splitlines())
    ]
    rows += [("Warning", text, style.RED) for text in data.warnings.splitlines()]
    return [(label, textwrap.wrap(text, 108), colour) for label, text, colour in rows]


def _taylor(ax: Axes, data: xr.Dataset) -> None:
    h, remainder = data["taylor_step"].values, data["taylor_remainder"].values
    ax.set(xscale="log", yscale="log", xlabel="Step / scale", ylabel="Remainder / scale")
    ax.set(xlim=(h[-1] / 2, 1), ylim=(1e-18, 10))
    ax.plot(h, np.maximum(remainder, 2e-18), "k.-")
    first = remainder[0] if remainder[0] > 1e-10 else 0.1
    for order, dash, name in (1, ":", "Slope 1: wrong"), (2, "--", "Slope 2: right"):
        ax.plot(h, 5 * first * (h / h[0]) ** order, dash, color=style.GREY, lw=0.9, label=name)
    ax.legend(loc="lower right")


def _error_map(ax: Axes, data: xr.Dataset) -> None:
    # No more cells than can be seen, lest a single wrong one be lost.
    coarse = {d: -(-data.sizes[d] // most) for d, most in (("step", 250), ("component", 100))}
    cells = data[["error_map", "error_mark"]].coarsen(coarse, "pad", coord_func="min").max()
    edges = [
        np.append(cells[d], 2 * data[d][-1] - data[d][-2:].min() + (data[d].size == 1)) - 0.5
        for d in coarse
    ]
    errors, marks = cells["error_map"].values.T, cells["error_mark"].values.T
    shading = {"norm": LogNorm(1e-12, 1), "cmap": "Blues", "rasterized": True}
    mesh = ax.pcolormesh(*edges, errors.clip(1e-12, 1), **shading)  # type: ignore[arg-type]
    ax.figure.colorbar(mesh, ax=ax, label="Relative error", extend="both", pad=0.02)
    handles = []
    for mark, colour, name in (1, style.ORANGE, "No derivative"), (2, "black", "Wrong"):
        if (where := marks == mark).any():
            cmap = ListedColormap([colour])
            ax.pcolormesh(*edges, np.ma.masked_equal(where, 0), cmap=cmap, rasterized=True)
            handles.append(Patch(color=colour, label=name))
    if handles:
        ax.legend(handles=handles, loc="upper right", frameon=True, framealpha=0.9, ncols=2)
    ax.set(xlabel="Time step", ylabel="Component")
    ax.locator_params(nbins=5, integer=True)
    starts = json.loads(data["component"].starts)
    if len(starts) > 1:
        bounds = np.append(np.array(list(starts.values())) - 0.5, edges[1][-1])
        labelled = np.diff(bounds) > (bounds[-1] / 15 if len(starts) > MOST_VARIABLES else 0)
        labelled &= np.diff(bounds) > bounds[-1] / 100
        middles = (bounds[:-1] + bounds[1:]) / 2
        ax.set_yticks(middles[labelled], [_short(name) for name in np.array([*starts])[labelled]])
        ax.hlines(bounds[1:-1], edges[0][0], edges[0][-1], color="black", linewidth=0.4)
        ax.tick_params(axis="y", labelsize=7, length=0)
        ax.set_ylabel("")


def _short(name: str) -> str:
    return (name if len(name) <= 18 else f"…{name[-17:]}").replace("$", r"\$")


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
        name = _short(str(data["variable_name"].values[k]))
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
        beyond, regime = np.isinf(regime), regime.clip(max=end)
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
    cause = "Jumps" if data["tangent_right"] else "Jumps, or the fault"
    ax.plot(sizes, jumps, "s:", color=style.GREEN, ms=5, mfc="none", label=cause)
    _by_size(ax, sizes)
    ax.set(ylabel="Share of the standard's (%)", ylim=(-4, max(104, ax.get_ylim()[1])))
    ax.legend()


def _by_size(ax: Axes, sizes: np.ndarray) -> None:
    ax.set(xlim=(sizes[0] / 1.4, sizes[-1] * 1.4), xscale="log", xlabel="Perturbation size")
    if len(sizes) <= 6:
        ax.set_xticks(sizes, [f"{size:g}" for size in sizes])
        ax.minorticks_off()


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, page)

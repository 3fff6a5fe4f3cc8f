"""One page on a user's model, and the part of it that shows the tests of its derivatives."""

import textwrap
from collections.abc import Mapping

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from tlpipe.config.run_kinds import first_guess_note
from tlpipe.figures import style
from tlpipe.figures.derivatives import adjoint_test, error_map, short_name, taylor_test
from tlpipe.figures.findings import draw_rows, findings_rows
from tlpipe.figures.scores import ScorePanels
from tlpipe.scoring.floor import is_round_off
from tlpipe.scoring.regimes import FACTOR, THRESHOLD

WIDTH, TITLE, PANELS, FOOTNOTE = 8.27, 0.4, 8.8, 0.7  # inches
DERIVATIVE_PANELS = 3.7  # inches
MOST_VARIABLES = 6  # with a curve of their own


def assessment_page(data: xr.Dataset, sweep: xr.Dataset) -> Figure:
    """`data` is the summary. It can stand for the sweep too, but may lack quadrature points."""
    figure, below = _with_findings(data, PANELS, FOOTNOTE)
    axes = below.subplot_mosaic("abb;acc;def;ghi", height_ratios=[0.75, 0.45, 1, 1])
    shown, panels = sweep.sel(size=data.size_shown), ScorePanels(sweep, "models")
    _derivative_panels(axes, data)
    panels.similarity(axes["d"], shown)
    panels.amplitudes(axes["e"], shown)
    if has_variables := data.sizes["variable"] > 1:
        _variables(axes["f"], shown)
    else:
        panels.errors(axes["f"], shown)
    in_amplitude = sweep.assign(
        {name: sweep[f"amplitude_{name}"] for name in ("regime", "standard_error", "ended_by")}
    )
    sizes = sweep["size"].values
    for ax, scores in (axes["g"], sweep), (axes["h"], in_amplitude):
        panels.regimes(ax, [scores.sel(size=size) for size in sizes], [f"{s:g}" for s in sizes])
        ax.set_xlabel("Perturbation size")
    _shares(axes["i"], data, panels)
    below.legend(handles=panels.handles(), loc="outside lower center", ncols=4)

    size = f"at size {data.size_shown:g}"
    titles = [
        f"Pattern {size}",
        f"Amplitude {size}",
        f"{'Variables' if has_variables else 'Error'} {size}",
        f"Similarity above {THRESHOLD}",
        f"Amplitude within a factor {FACTOR}",
        "One step's error that stays",
    ]
    for letter, title in zip("defghi", titles, strict=True):
        axes[letter].set_title(f"({letter}) {title}")
    spread, left_out = data["spread"], data["spread"].attrs.get("left_out")
    style.add_note(
        figure,
        f"Lines are means of the same {data.members_per_size} members at every size. Sizes are "
        f"shares of {float(spread):.3g}, {spread.basis}. "
        + (f"Not perturbed or measured: {textwrap.shorten(left_out, 150)}. " if left_out else "")
        + f"{panels.key()} Shares that noise hides are left out. Relinearization uses linear runs "
        "alone. The optimal trajectory and quadrature need the perturbed run too. "
        + first_guess_note(data.attrs.get("first_guess")),
    )
    if (most := sweep.sizes["iteration"]) < data.sizes["points"]:
        style.add_note(
            figure,
            f"In (d) to (h) quadrature has up to {most} points. To see all {data.sizes['points']}, "
            "ask for as many iterations.",
        )
    return figure


def verification_page(data: xr.Dataset) -> Figure:
    """The verdicts on the derivatives, and the first three panels."""
    figure, below = _with_findings(data, DERIVATIVE_PANELS)
    _derivative_panels(below.subplot_mosaic("abb;acc", height_ratios=[0.75, 0.45]), data)
    return figure


def _with_findings(data: xr.Dataset, inches: float, note: float = 0) -> tuple[Figure, SubFigure]:
    """A page with its title and text, and room below those for panels of this height."""
    rows = findings_rows(data)
    text_height = sum(row.height for row in rows)
    figure = Figure(figsize=(WIDTH, TITLE + text_height + inches + note), layout="constrained")
    figure.suptitle(data.attrs["title"], size=13, x=0.02, ha="left", parse_math=False)
    grid = figure.add_gridspec(2, height_ratios=[text_height, inches])
    draw_rows(figure.add_subfigure(grid[0]), rows)
    return figure, figure.add_subfigure(grid[1])


def _derivative_panels(axes: Mapping[str, Axes], data: xr.Dataset) -> None:
    slope = float(data["taylor_slope"])
    titles = [
        f"Taylor test: slope {slope:.2f}" if np.isfinite(slope) else "Taylor test",
        "Error of the tangent against finite differences",
        f"Adjoint identity, against {data['adjoint_defect'].against or 'the tangent'}",
    ]
    drawn = zip("abc", [taylor_test, error_map, adjoint_test], titles, strict=True)
    for letter, draw, title in drawn:
        draw(axes[letter], data)
        axes[letter].set_title(f"({letter}) {title}")


def _variables(ax: Axes, scores: xr.Dataset) -> None:
    """Those that the standard model does worst in, if there are many."""
    noise = is_round_off(scores["true_norm"], scores["round_off"])
    means = scores["variable_similarity"].where(~noise).mean("member", skipna=False)
    standard, best = (means.sel(run=run, iteration=1) for run in ("standard", "optimal"))
    time = scores["lead_time"]
    worst = np.argsort(standard.fillna(1).mean("lead_time").values)[:MOST_VARIABLES]
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(worst)))
    for k, colour in zip(sorted(worst), colours, strict=True):
        name = short_name(str(scores["variable_name"].values[k]))
        ax.plot(time, standard[:, k], color=colour, label=f" {name}")
        ax.plot(time, best[:, k], color=colour, ls=":")
    ax.plot([], [], ":", color=style.GREY, label=" each, optimal trajectory")
    ax.set(xlabel=style.time_label(time), xlim=(0, float(time[-1])))
    ax.set(ylabel="Similarity index $l$", ylim=(min(0, ax.get_ylim()[0]), 1.04))
    ax.legend(loc="lower left", fontsize=6.5, labelspacing=0.2)


def _shares(ax: Axes, data: xr.Dataset, panels: ScorePanels) -> None:
    sizes, stays = data["size"].values, 100 * (1 - data["error_removed"])
    for run, points in ("optimal", 0), ("quadrature", -1):
        ax.plot(sizes, stays.isel(points=points), marker=".", **panels.lines[run])
    jumps = 100 * data["error_from_jumps"]
    cause = "Jumps" if data["tangent_right"] else "Jumps, or the tangent's fault"
    ax.plot(sizes, jumps, "s:", color=style.PURPLE, ms=5, mfc="none", label=cause)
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

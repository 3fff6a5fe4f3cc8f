"""A comparison or a program: indices by time, regimes by variable, errors by level, and fields."""

import textwrap
from string import ascii_lowercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tlpipe.figures import style
from tlpipe.figures.fields import draw_fields, fields_height
from tlpipe.figures.scores import ERRORS_SHOWN, ScorePanels, last_runs
from tlpipe.figures.taylor import FLOOR, draw_taylor

MOST_SIZES, MOST_VARIABLES, MOST_WARNINGS, MOST_LINES = 4, 16, 4, 10
ROW_INCHES = 2.0


def comparison_figure(results: list[xr.Dataset], test: xr.Dataset | None = None) -> Figure:
    """A program has a result for each size, one for its floor, and any `test` of its adjoint."""
    floors = [r for r in results if "size" in r.coords and r["method"][0] == "floor"]
    every = results[: len(results) - len(floors)]
    sizes = [every[i] for i in np.unique(np.linspace(0, len(every) - 1, MOST_SIZES).astype(int))]
    largest = sizes[-1]
    panels = ScorePanels(largest, "programs" if "size" in largest.coords else "comparisons")
    last = largest.sel(run=[run.scores["run"].item() for run in last_runs(largest)])
    comments = [r.attrs["comment"] for r in [largest, *floors]]
    warnings = list(dict.fromkeys(w for r in results for w in r.attrs["warnings"].splitlines()))
    lines = [" ".join(line.split()) for line in largest.attrs["layout"].splitlines()]
    layout = f"How the control was read. {'. '.join(lines[:MOST_LINES])}."
    if len(warnings) > MOST_WARNINGS:
        warnings[MOST_WARNINGS:] = [f"The log has {len(warnings) - MOST_WARNINGS} more."]

    # Under the rows of the sizes come the regimes, and any errors by size and by level.
    level_name = _variable_with_levels(last)
    more_rows = 2 if level_name and len(every) > 1 else 1
    heights = [ROW_INCHES * (len(sizes) + more_rows) + 0.5, fields_height(last.sizes["run"])]
    note_height = 0.6 + len(" ".join([*comments, layout, *warnings])) / 1100
    figure = Figure(figsize=(style.TWO_COLUMNS, sum(heights) + note_height), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    axes = above.subplots(len(sizes) + more_rows, 2)
    rows, (regimes, *spare) = axes[: len(sizes)], axes[len(sizes) :].flat
    for result, (similarity, error) in zip(sizes, rows, strict=True):
        _by_time(similarity, error, result, panels, floors)
    names = list(last["variable"].values[:MOST_VARIABLES])
    panels.regimes(regimes, [last.sel(variable=name) for name in names], names)
    regimes.set_title(f"How long each run holds{_at_size(last)}")
    if len(every) > 1:
        comments.append(draw_taylor(spare.pop(0), every, floors, panels))
    if level_name:
        _by_level(spare.pop(0), last, level_name, panels)
    for ax in spare:
        ax.remove()
    for letter, ax in zip(ascii_lowercase, above.axes, strict=False):
        ax.set_title(f"({letter}) {ax.get_title('left')}")
    floor = [Line2D([], [], label="Floor", **FLOOR)] * len(floors)
    style.legend_above(figure, panels.handles() + floor, columns=3)
    if test is not None:
        colour = style.RED if (test["verdict"] == "wrong").any() else "black"
        legend = figure.legends[-1]
        legend.set_title(textwrap.fill(test.attrs["comment"], 110))
        legend.get_title().set(color=colour, size=8)

    truth = _unprefixed(last["true_increment"]).rename(last["true_increment"].attrs["field"])
    estimates = {panels.title(run): _unprefixed(run.scores["estimate"]) for run in last_runs(last)}
    fields = draw_fields(below, truth, estimates)
    members = largest.sizes["member"]
    means = f"Means of {members} members; the fields are of the first. " * (members > 1)
    style.add_note(
        figure, style.as_text(means + " ".join([panels.key(), *comments])) + f" {fields}"
    )
    style.add_note(figure, style.as_text(layout))
    for warning in warnings:
        style.add_note(figure, style.as_text(f"Warning: {warning}"))
    return figure


def _by_time(
    similarity: Axes, error: Axes, result: xr.Dataset, panels: ScorePanels, floors: list[xr.Dataset]
) -> None:
    whole = result.sel(variable="all")
    panels.similarity(similarity, whole, float(result["threshold"]))
    for floor in floors:
        panels.errors(error, floor.sel(variable="all"), **FLOOR)
    panels.errors(error, whole)
    for ax in similarity, error:
        ax.set_title(f"All variables{_at_size(result)}")


def _variable_with_levels(result: xr.Dataset) -> str | None:
    """That whose fields are shown, or else the first that has levels."""
    names = [result["true_increment"].attrs["field"], *result["variable"].values]
    return next((name for name in names if f"{name}_error_by_level" in result), None)


def _by_level(ax: Axes, result: xr.Dataset, name: str, panels: ScorePanels) -> None:
    errors = result[f"{name}_error_by_level"].mean("member", skipna=False)
    level = errors[errors.dims[-1]]
    scored = np.flatnonzero(errors.notnull().any(["run", level.name]))
    errors = errors.isel(lead_time=scored[-1] if scored.size else -1).clip(*ERRORS_SHOWN)
    for one in errors:
        ax.plot(one, level, marker=".", **panels.lines[one["method"].item()])
    is_pressure = level.units.lower() in ("pa", "hpa", "mb", "millibar", "millibars")
    if level.attrs.get("positive", "down" * is_pressure) == "down":
        ax.invert_yaxis()
    time = float(errors["lead_time"])
    ax.margins(x=0.05)
    if (largest := float(errors.max())) < 1.01 * float(errors.min()):  # too narrow for an axis
        ax.set_xlim(largest / 10, largest * 10)
    ax.set(
        xscale="log" if errors.notnull().any() else "linear",
        xlabel="Relative error $R_d$",
        ylabel=style.label(style.as_text(str(level.name)), level),
        title=f"{style.as_text(name)} by level, at time {time:g}{_at_size(result)}",
    )


def _at_size(result: xr.Dataset) -> str:
    return f", size {float(result['size']):g}" if "size" in result.coords else ""


def _unprefixed(field: xr.DataArray) -> xr.DataArray:
    return field.rename({dim: str(dim).removeprefix("shown_") for dim in field.dims})

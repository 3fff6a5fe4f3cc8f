"""The figures of the library's results, from the datasets that their `to_xarray` gives."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tlpipe.errors import InputError
from tlpipe.figures import adjoints, style
from tlpipe.figures.fields import draw_field, fields_figure
from tlpipe.figures.scores import ScorePanels
from tlpipe.scoring.regimes import THRESHOLD

Data = TypeVar("Data", xr.Dataset, xr.DataArray)

MOST_ITERATIONS = 6  # that get a panel or a colour of their own
ROW_INCHES = 2.3
IMPACTS = {"first_order": "First order", "midpoint": "Midpoint rule", "exact": "Quadrature"}


def indices_figure(named: Mapping[str, xr.Dataset]) -> Figure:
    """The similarity and the relative error by time."""
    runs = [run for name, data in named.items() for run in _runs(name, data)]
    try:
        scores = xr.concat(runs, "run", coords=["method", "iteration"], join="exact")
    except ValueError:
        raise InputError("These results have different times. Plot each by itself.") from None
    scores = scores.assign(true_norm=1.0, round_off=0.0).expand_dims("member")
    figure, axes = style.panels(1, 2, titles=["Pattern: 1 is perfect", "Error: 0 is perfect"])
    panels = ScorePanels(scores, "experiments")
    panels.similarity(axes[0], scores)
    panels.errors(axes[1], scores)
    if not all("lead_time" in data.dims for data in named.values()):
        for ax in axes:
            ax.set_xlabel("Index (give `compare` the times)")
    style.legend_above(figure, panels.handles(), columns=min(6, len(panels.lines)))
    has_members = any(data.sizes[dim] > 1 for data in named.values() for dim in _members(data))
    style.add_note(
        figure,
        "Lines are means over the members. " * has_members
        + f"A linear model holds while its similarity is above {THRESHOLD}, the dotted line. "
        + panels.remarks(),
    )
    return figure


def _runs(name: str, data: xr.Dataset) -> list[xr.Dataset]:
    """One for each iteration, as `ScorePanels` takes them."""
    data = data[["similarity", "relative_error"]]
    if "index" in data.dims:
        index = xr.Variable("lead_time", np.arange(data.sizes["index"]), {"units": "1"})
        data = data.rename(index="lead_time").assign_coords(lead_time=index)
    if data.sizes.get("lead_time", 0) < 2:
        raise InputError(
            "These indices are for a single time, so they make no curve. "
            "Give `compare` the increments at all times."
        )
    data = data.reset_coords(drop=True).mean(_members(data), skipna=False)
    if data.sizes.get("iteration", 1) == 1:
        data = data.squeeze(drop=True)
        return [data.assign_coords(method=name or "Linear estimate", iteration=1)]
    numbers = data["iteration"].values
    return [
        data.sel(iteration=k).assign_coords(method=name or f"Iteration {k}")
        for k in (numbers if name else numbers[_spread(len(numbers), MOST_ITERATIONS)])
    ]


def trajectory_figure(data: xr.Dataset, variable: str) -> Figure:
    states, note = _first_member(_real(data[variable]))
    figure = Figure(figsize=(style.TWO_COLUMNS, 3.2), layout="constrained")
    draw_field(figure.add_subplot(), states, "")
    style.add_note(figure, note)
    return figure


def increments_figure(data: xr.Dataset, variable: str) -> Figure:
    """A panel for each iteration, or for some of them."""
    x, note = _first_member(data[f"{variable}_increment"].rename(f"increment of {variable}"))
    shown = {"": x}
    if "iteration" in x.dims:
        some = x.isel(iteration=_spread(x.sizes["iteration"], MOST_ITERATIONS))
        shown = {f"Iteration {k}": some.sel(iteration=k) for k in some["iteration"].values}
    columns = min(2, len(shown))
    rows = -(-len(shown) // columns)
    figure = Figure(figsize=(style.TWO_COLUMNS, ROW_INCHES * rows + 0.6), layout="constrained")
    for i, (title, field) in enumerate(shown.items(), start=1):
        draw_field(figure.add_subplot(rows, columns, i), field, title)
    scales = "Each panel has its own scale. " * (len(shown) > 1)
    style.add_note(figure, f"{note}{scales}There are no values over land or after an overflow.")
    return figure


def convergence_figure(named: Mapping[str, xr.Dataset]) -> Figure:
    """The cost and the residual of 4D-Var by the model runs spent, with a line for each member."""
    figure, (cost, residual) = style.panels(1, 2, titles=["The cost", "How far from converged"])
    handles = []
    for (name, data), colour in zip(named.items(), style.colours(len(named)), strict=True):
        runs = data["runs"].values.reshape(data.sizes["iteration"], -1)
        for ax, key in (cost, "cost"), (residual, "residual"):
            ax.plot(runs, data[key].values.reshape(runs.shape), ".-", color=colour, ms=3, lw=0.9)
        handles.append(Line2D([], [], color=colour, label=name or data.attrs.get("solver", "")))
    for ax, label in (cost, "Cost $J$"), (residual, "Residual"):
        scale = "log" if ax.dataLim.y1 > 10 * ax.dataLim.minposy else "linear"
        ax.set(xlabel="Model runs", ylabel=label, yscale=scale, xmargin=0.03)
    if any(handle.get_label() for handle in handles):
        style.legend_above(figure, handles, columns=3)
    style.add_note(
        figure,
        "Each dot is an iteration, and each line a case. A run is one of the nonlinear, the TL or "
        "the adjoint model. A case has converged when its residual is below the tolerance.",
    )
    return figure


def cycles_figure(named: Mapping[str, xr.Dataset]) -> Figure:
    """The errors of cycled 4D-Var by time, as means over the members."""
    figure = Figure(figsize=(style.TWO_COLUMNS, 3.2), layout="constrained")
    ax, handles = figure.add_subplot(), []
    for (name, data), colour in zip(named.items(), style.colours(len(named)), strict=True):
        for key, dashes in ("rms_error", "-"), ("background_rms_error", ":"):
            mean = data[key].mean("member", skipna=False)
            ax.plot(data["lead_time"], mean, dashes, color=colour)
        handles += [Line2D([], [], color=colour, label=name)] if name else []
    for label, dashes in ("Analysis", "-"), ("Background", ":"):
        handles.append(Line2D([], [], color=style.GREY, ls=dashes, label=label))
    ax.set(xlabel=style.time_label(data["lead_time"]), xlim=(0, None), ylim=(0, None))
    ax.set_ylabel(style.label("R.m.s. error", data["rms_error"]))
    style.legend_above(figure, handles, columns=4)
    style.add_note(figure, "Errors at the windows' ends, as means over the members.")
    return figure


def impact_figure(data: xr.Dataset) -> Figure:
    """Each observation's impact after the last outer loop, by each of the three estimates."""
    data, note = _first_member(data.isel(loop=-1, missing_dims="ignore"))
    figure = Figure(figsize=(style.TWO_COLUMNS, 3.4), layout="constrained")
    ax = figure.add_subplot()
    looks = zip(style.colours(len(IMPACTS)), style.MARKERS, strict=False)
    for (key, name), (colour, marker) in zip(IMPACTS.items(), looks, strict=True):
        label = f"{name}: sum {float(data[key].sum()):.4g}"
        ax.plot(data[key], marker, color=colour, ms=4, mfc="none", label=label)
    ax.axhline(0, color=style.GREY, linewidth=0.7)
    ax.set(xlabel="Observation", ylabel="Change in the squared forecast error", xmargin=0.02)
    ax.locator_params("x", integer=True)
    style.legend_above(figure, ax.get_legend_handles_labels()[0])
    style.add_note(
        figure,
        f"{note}An observation below zero improves the forecast. The true change, from nonlinear "
        f"runs, is {float(data['change']):.4g}.",
    )
    return figure


def sensitivity_figure(named: Mapping[str, xr.Dataset], variable: str) -> Figure:
    """Without a perturbed run there is no change to estimate, and only the gradient to show."""
    if any(data["true_change"].notnull().any() for data in named.values()):
        return adjoints.sensitivity_figure(named, "experiments", variable=variable)
    figure = Figure(
        figsize=(style.TWO_COLUMNS, ROW_INCHES * len(named) + 0.8), layout="constrained"
    )
    for i, (name, data) in enumerate(named.items(), start=1):
        gradient, note = _first_member(data[f"{variable}_gradient"].sel(run="standard"))
        title = name or f"Gradient of {data['aspect'].long_name}"
        ax = figure.add_subplot(len(named), 1, i)
        draw_field(ax, gradient.rename(f"Gradient by {variable}"), title)
    style.add_note(figure, f"{note}The gradient is by the state at the start of the window.")
    return figure


def advection_figure(data: xr.Dataset) -> Figure:
    return fields_figure(data["difference"].rename("tracer"), {"Standard TL": data["tangent"]})


def _real(field: xr.DataArray) -> xr.DataArray:
    return field.real.rename(f"real part of {field.name}") if field.dtype.kind == "c" else field


def _members(data: xr.Dataset | xr.DataArray) -> list[str]:
    return [str(dim) for dim in data.dims if str(dim).rstrip("_0123456789") == "member"]


def _first_member(data: Data) -> tuple[Data, str]:
    """With a sentence that says which it is, if the result has members."""
    first = data.isel(dict.fromkeys(_members(data), 0))
    if "member" in first.coords:
        return first, f"This is member {first['member'].item()}. "
    return first, "This is the first member. " * bool(_members(data))


def _spread(count: int, most: int) -> np.ndarray:
    """Up to `most` indices, from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))

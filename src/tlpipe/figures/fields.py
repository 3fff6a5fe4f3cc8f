"""Fields as maps or curves: an increment with its estimates and their errors, or any group."""

import textwrap
from collections.abc import Hashable, Mapping
from math import ceil
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure

from tlpipe.figures import style

TIME = "lead_time"
MOST_COLUMNS, ROW_INCHES = 4, 1.9
COLOURS = mpl.colormaps["RdBu_r"].with_extremes(bad="0.7")
ONE_SIGNED = mpl.colormaps["viridis"].with_extremes(bad="0.7")


def fields_figure(truth: xr.DataArray, estimates: Mapping[str, xr.DataArray]) -> Figure:
    """A figure with nothing but `draw_fields` and its note."""
    size = style.TWO_COLUMNS, fields_height(len(estimates)) + 0.4
    figure = Figure(figsize=size, layout="constrained")
    style.add_note(figure, draw_fields(figure, truth, estimates))
    return figure


def fields_height(estimates: int) -> float:
    """The inches that `draw_fields` needs for so many estimates."""
    return 2 * ROW_INCHES * _grid(estimates)[0] + 0.3


def draw_fields(
    figure: Figure | SubFigure, truth: xr.DataArray, estimates: Mapping[str, xr.DataArray]
) -> str:
    """Draw the increment of one variable, and return a note that says what is shown.

    The arrays have the same dimensions: `lead_time`, and the variable's own. With two or more of
    those, the last two are mapped as y and x, at the last time and where the true increment is
    largest along the others. With one, position is drawn against time. Those of length 1 do not
    count.
    """
    where = _slice(truth)
    shown = truth.isel(where)
    largest = _largest(shown)
    scale = Normalize(-(largest or 1), largest or 1)
    bands, columns = _grid(len(estimates))
    grid = figure.add_gridspec(2 * bands, columns)

    first = figure.add_subplot(grid[0, 0])
    image = _draw(first, shown, "True increment", scale)
    first.set(**_axis_labels(shown))
    for i, (name, estimate) in enumerate(estimates.items(), start=1):
        band, column = divmod(i, columns)
        values = estimate.transpose(*truth.dims).isel(where)
        error = shown.copy(data=values.to_numpy() - shown.to_numpy())
        size = f", at most {_largest(error):.2g}" if np.isfinite(error).any() else ""
        for row, (field, title) in enumerate([(values, name), (error, f"Error{size}")]):
            ax = figure.add_subplot(grid[2 * band + row, column], sharex=first, sharey=first)
            _draw(ax, field, title, scale)
            ax.tick_params(labelleft=column == 0, labelbottom=row == 1)

    name = _name(truth, str(truth.name or "increment"))
    if image is None:
        first.set_ylabel(textwrap.fill(name, 28))
        return f"The increment of {name}. An error is the estimate less the truth."
    corner = figure.add_subplot(grid[1, 0], frame_on=False, xticks=[], yticks=[])
    bar = figure.colorbar(
        image, corner.inset_axes((0, 0.7, 1, 0.08)), orientation="horizontal", extend="both"
    )
    bar.set_label(textwrap.fill(name, 24))
    bar.ax.tick_params(labelsize=7)
    bar.ax.locator_params(nbins=4)
    places = ", ".join(_place(truth[dim], index) for dim, index in where.items())
    return (
        f"The increment of {name}{f' at {places}' * bool(places)}. An error is the estimate less "
        "the truth. All fields have the colours of the true increment, and grey where they have "
        "no value."
    )


def draw_group(
    figure: Figure | SubFigure,
    fields: Mapping[str, xr.DataArray],
    columns: int,
    name: str,
    region: xr.DataArray | None = None,
    land: xr.DataArray | None = None,
) -> str:
    """Draw fields of one time by their titles, on the scale of the first. Return where they lie.

    They are maps, or curves if they have one dimension. Any further dimensions are cut where the
    first is largest. `region` is 1 where it is to be marked, and `land` is a share of land.
    """
    first = next(iter(fields.values()))
    where = _slice(first)
    largest = 1.1 * _largest(first.isel(where)) or 1
    label, rows = _name(first, name), ceil(len(fields) / columns)
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    image = None
    for i, (ax, (title, field)) in enumerate(zip(axes, fields.items(), strict=False)):
        shown = (
            field.isel(where) if field.ndim > len(where) else field.isel(where).expand_dims(name)
        )
        marked = None if region is None else region.max(list(where))
        if shown.ndim == 1:
            _curve(ax, shown, marked)
            ax.set_ylim(-1.4 * largest, 1.4 * largest)
        else:
            image = _draw(ax, shown, "", Normalize(-largest, largest))
            _outline(ax, land, shown, colors="0.35", linewidths=0.4)
            _outline(ax, marked, shown, colors=style.GREEN, linewidths=1.2)
        ax.set_title(title, size=8)
        is_lowest, labels = i + columns >= len(fields), {"ylabel": label} | _axis_labels(shown)
        ax.tick_params(labelsize=7, labelbottom=is_lowest)
        ax.set_xlabel(labels["xlabel"] * is_lowest, size=8)
        ax.set_ylabel(textwrap.fill(labels["ylabel"], 24) * (i % columns == 0), size=8)
    for ax in axes[len(fields) :]:
        ax.remove()
    if image is not None:
        place: Any = {"location": "bottom", "shrink": 1 if columns == 1 else 0.6, "aspect": 35}
        bar = figure.colorbar(image, ax=axes[: len(fields)], extend="both", **place)
        bar.set_label(label, size=8)
        bar.ax.tick_params(labelsize=7)
    places = ", ".join(_place(first[dim], index) for dim, index in where.items())
    return f" at {places}" * bool(places)


def _curve(ax: Axes, field: xr.DataArray, region: xr.DataArray | None) -> None:
    x = _positions(field[field.dims[0]])
    ax.axhline(0, color=style.GREY, linewidth=0.5)
    ax.plot(x, field, color=style.BLUE, marker="." * (len(x) <= 50))
    if region is not None and region.ndim:
        ax.plot(
            x,
            0.03 * region.where(region > 0),
            "s",
            color=style.GREEN,
            markersize=2,
            transform=ax.get_xaxis_transform(),
        )


def _outline(ax: Axes, share: xr.DataArray | None, field: xr.DataArray, **look: Any) -> None:
    """The line at which a share on the map of this field is a half."""
    if share is None or share.dims != field.dims or not share.min() < 0.5 < share.max():
        return
    y, x = share.dims
    share = share.assign_coords({d: _positions(share[d]) for d in (y, x)}).sortby([y, x])
    ax.contour(share[x], share[y], share, [0.5], **look)


def draw_field(ax: Axes, field: xr.DataArray, title: str) -> None:
    """Draw one variable on a scale of its own. The title says which slice that is.

    Its dimensions are shown as in `draw_fields`, but it need not have `lead_time`.
    """
    where = _slice(field)
    shown, name = field.isel(where), _name(field, str(field.name))
    places = ", ".join(_place(field[dim], index) for dim, index in where.items())
    ax.set_title(textwrap.fill(", ".join(filter(None, [title, places])), 48))
    shown = shown.where(np.isfinite(shown))
    if not shown.ndim:
        ax.bar([name], [float(shown)], color=style.BLUE)
        return
    (*others, x), labels = _y_and_x(shown), _axis_labels(shown)
    if x == TIME and "units" in shown[x].attrs:
        labels["xlabel"] = style.time_label(shown[x])
    if not others or (x == TIME and shown.sizes[others[0]] <= len(style.OKABE_ITO)):
        curves = np.atleast_2d(shown.transpose(..., x))
        ax.set_prop_cycle(color=style.OKABE_ITO)
        lines = ax.plot(_positions(shown[x]), curves.T, marker="." * (shown.sizes[x] <= 50))
        if others:
            ax.legend(lines, [_place(shown[others[0]], i) for i in range(len(lines))])
        ax.set(**labels | {"ylabel": name})
        # The axis goes on where the values have overflowed.
        ax.update_datalim([(place, 0) for place in _positions(shown[x])], updatey=False)
        return
    low, high, largest = float(shown.min()), float(shown.max()), _largest(shown) or 1
    scale = (
        Normalize(low, high) if 0 < low < high or low < high < 0 else Normalize(-largest, largest)
    )
    ax.figure.colorbar(_mesh(ax, shown, scale), ax=ax, label=name, pad=0.02)
    ax.set(**labels)


def _grid(estimates: int) -> tuple[int, int]:
    """Bands of two rows, and columns. The truth and each estimate take one column of a band."""
    bands = ceil((1 + estimates) / MOST_COLUMNS)
    return bands, ceil((1 + estimates) / bands)


def _slice(truth: xr.DataArray) -> dict[Hashable, int]:
    """The indices that leave at most two dimensions."""
    where = {dim: 0 for dim in truth.dims if dim != TIME and truth.sizes[dim] == 1}
    space = [dim for dim in truth.dims if dim != TIME and dim not in where]
    if len(space) < 2:
        return where
    if TIME in truth.dims:
        where[TIME] = truth.sizes[TIME] - 1
    for dim in space[:-2]:
        squares = truth.isel(where) ** 2
        where[dim] = int(squares.sum(set(squares.dims) - {dim}).to_numpy().argmax())
    return where


def _draw(ax: Axes, field: xr.DataArray, title: str, scale: Normalize) -> Any:
    """Return the image, or None for the curve of a single number."""
    ax.set_title(textwrap.fill(title, 24), size=8)
    ax.tick_params(labelsize=7)
    values = field.where(np.isfinite(field))
    if values.isnull().all():
        ax.text(0.5, 0.5, "no finite value", ha="center", transform=ax.transAxes, size=8)
    if values.ndim == 1:
        ax.plot(values[TIME], values, color=style.BLUE)
        ax.set_ylim(1.5 * scale.vmin, 1.5 * scale.vmax)  # type: ignore[operator]
        return None
    # Far beyond the scale, the colour map's own arithmetic would overflow.
    return _mesh(ax, values.clip(2 * scale.vmin, 2 * scale.vmax), scale)  # type: ignore[operator]


def _mesh(ax: Axes, values: xr.DataArray, scale: Normalize) -> Any:
    y, x = _y_and_x(values)
    for dim in y, x:
        values = values.assign_coords({dim: _positions(values[dim])}).sortby(dim)
    values, colours = values.transpose(y, x), COLOURS if scale(0.0) == 0.5 else ONE_SIGNED
    return ax.pcolormesh(values[x], values[y], values, norm=scale, cmap=colours, rasterized=True)


def _y_and_x(field: xr.DataArray) -> list[Hashable]:
    return sorted(field.dims, key=lambda dim: dim == TIME)


def _positions(axis: xr.DataArray) -> np.ndarray:
    return axis.to_numpy() if axis.dtype.kind in "iuf" else np.arange(axis.size)


def _axis_labels(field: xr.DataArray) -> dict[str, str]:
    names = [_name(field[d], "Time" if d == TIME else str(d)) for d in _y_and_x(field)]
    return dict(zip(["xlabel", "ylabel"], reversed(names), strict=False))


def _name(data: xr.DataArray, name: str) -> str:
    name = style.as_text(name)
    return style.label(name, data) if "units" in data.attrs else name


def _place(axis: xr.DataArray, index: int) -> str:
    value, units = axis.to_numpy()[index], axis.attrs.get("units", "1")
    text = f"{value:g}" if axis.dtype.kind in "iuf" else str(value)
    name = "time" if axis.name == TIME else axis.name
    return style.as_text(f"{name} {text}{f' {units}' * (units != '1')}")


def _largest(field: xr.DataArray) -> float:
    values = field.to_numpy()
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))

"""A user's experiment: similarity by time for each point, and the regimes side by side."""

import textwrap
from itertools import cycle
from pathlib import Path
from string import ascii_lowercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.curves import plot_mean
from tlpipe.job.figure import Snakemake, plot
from tlpipe.scoring.regimes import is_round_off
from tlpipe.storage.files import read_csv

MOST_PANELS, MOST_LABELS = 12, 24
TITLE_CHARACTERS = 84  # that fit across the figure
LINES = [  # the colour and dashes that the kinds of run take in turn
    ("black", "-"),
    (style.GREEN, "--"),
    (style.BLUE, "-"),
    (style.PURPLE, ":"),
    (style.ORANGE, "-."),
    (style.GREY, "--"),
]
Looks = dict[str, tuple[str, tuple[str, str]]]  # the label and the line of each kind of run
MARKERS = {"similarity": "o", "window": "^", "overflow": "x", "first_interval": "v"}
REMARKS = {  # for the note, on the regimes that end so
    "first_interval": "A downward arrowhead is an upper bound: the mean falls before the first "
    "stored time. Shorten `interval` to resolve it.",
    "no_increment": "Where the two nonlinear runs coincide, there is no regime.",
    "round_off": "Where the true increment is only round-off, there is no regime.",
    "undefined": "Where an estimate is zero, it has no similarity and no regime.",
}
Row = dict[str, str]


def experiment_figure(
    sweep: xr.Dataset, regimes: Path, name: str, labels: dict[str, str], threshold: float
) -> Figure:
    """`threshold` is that of all points, unless it is swept."""
    looks = dict(zip(labels, zip(labels.values(), cycle(LINES)), strict=True))
    rows = read_csv(regimes)
    keys = list(rows[0])[: list(rows[0]).index("run")]
    points: dict[
        tuple[str, ...], dict[str, Row]
    ] = {}  # by swept values: the last iteration of each run
    for row in rows:
        points.setdefault(tuple(row[key] for key in keys), {})[row["run"]] = row
    listed = list(points.values())
    picks = np.unique(np.linspace(0, len(listed) - 1, MOST_PANELS).round().astype(int))
    columns = 2 if len(picks) == 4 else min(3, len(picks))
    lines = -(-len(picks) // columns)
    figure = Figure(figsize=(style.TWO_COLUMNS, 2.2 * lines + 3.8), layout="constrained")
    grid = figure.add_gridspec(lines + 1, columns)
    for i, pick in enumerate(picks):
        ax = figure.add_subplot(grid[divmod(i, columns)])
        _curves(ax, sweep, listed[pick], keys, looks)
        level = float(_first(listed[pick]).get("threshold", threshold))
        ax.axhline(level, color=style.GREY, linewidth=0.7, linestyle=":")
        ax.set_title(_title(f"({ascii_lowercase[i]})", _first(listed[pick]), keys, name, columns))
        ax.set_ylabel("Similarity index $l$" * (i % columns == 0))
    ax = figure.add_subplot(grid[-1, :])
    _regimes(ax, listed, keys, looks)
    ax.set_title(f"({ascii_lowercase[len(picks)]}) How long each run holds")
    ax.set_ylabel(style.time_label(sweep["lead_time"], "Regime"))
    style.legend_above(figure, figure.axes[0].get_legend_handles_labels()[0])
    members = "" if "members" in keys else f"{sweep.sizes['member']} "
    limit = "the threshold" if "threshold" in keys else f"{threshold:g}"
    ends = {row["ended_by"] for runs in listed for row in runs.values()}
    style.add_note(
        figure,
        f"Experiment {name}: means of {members}members, for {len(picks)} of {len(listed)} points. "
        "Thick lines and the regimes are for the last iteration or the most quadrature points, and "
        f"thin lines for the others. A regime ends when the mean falls below {limit} (dotted), "
        "or at × when a member overflows; an arrowhead marks one that outlasts the window. Bars "
        "are standard errors. Inverse runs go from right to left. Lines may coincide."
        + "".join(f" {text}" for end, text in REMARKS.items() if end in ends),
    )
    return figure


def _title(letter: str, row: Row, keys: list[str], name: str, columns: int) -> str:
    """A line for each swept setting, wrapped to the panel."""
    words = ",\n".join(f"{key} = {row[key]}" for key in keys) or name
    lines = f"{letter} {words}".splitlines()
    return "\n".join(textwrap.fill(line, TITLE_CHARACTERS // columns) for line in lines)


def _curves(
    ax: Axes, sweep: xr.Dataset, runs: dict[str, Row], keys: list[str], looks: Looks
) -> None:
    for method, row in runs.items():
        label, (colour, dashes) = looks[method]
        where = {key: _value(row[key], sweep[key]) for key in keys}
        point = sweep.sel(where | {"run": method})
        held = point["true_norm"].notnull()  # other points may have more members or times
        point = point.isel(member=held.any("lead_time"), lead_time=held.any("member"))
        similarity = point["similarity"].where(~is_round_off(point))
        *earlier, last = similarity.isel(iteration=slice(int(row["iteration"])))
        for curve in earlier:
            plot_mean(ax, curve, color=colour, linewidth=0.5, alpha=0.6)
        plot_mean(ax, last, color=colour, linestyle=dashes, linewidth=1.6, label=label)
    ax.set(
        xlabel=style.time_label(sweep["lead_time"]),
        xlim=(0, point["lead_time"][-1]),
        ylim=(0, 1.04),
    )


def _regimes(ax: Axes, points: list[dict[str, Row]], keys: list[str], looks: Looks) -> None:
    for x, runs in enumerate(points):
        for i, (method, row) in enumerate(runs.items()):
            place, colour = x + 0.12 * (i - (len(runs) - 1) / 2), looks[method][1][0]
            if not row["regime"]:
                ax.text(place, 0, " none", color=colour, size=7, rotation=90, ha="center")
                continue
            ax.errorbar(
                place,
                float(row["regime"]),
                float(row["standard_error"] or "nan"),
                marker=MARKERS[row["ended_by"]],
                color=colour,
                markersize=5,
                capsize=2,
            )
    ticks = range(0, len(points), -(-len(points) // MOST_LABELS))
    values = [[_first(points[x])[key] for key in keys] for x in ticks]
    widest = max((len(value) for point in values for value in point), default=0)
    fits = widest * len(ticks) <= TITLE_CHARACTERS
    labels = [("\n" if fits else ", ").join(point) for point in values]
    ax.set_xticks(ticks, labels, rotation=0 if fits else 90)
    ax.set(
        xlim=(-0.5, len(points) - 0.5), ylim=(0, 1.05 * ax.get_ylim()[1]), xlabel=", ".join(keys)
    )
    ax.grid(axis="y", color="0.9")


def _first(runs: dict[str, Row]) -> Row:
    return next(iter(runs.values()))


def _value(text: str, axis: xr.DataArray) -> str | float:
    """As the sweep's coordinate has it."""
    if axis.dtype.kind not in "if":
        return text
    if axis.dtype.kind == "i":
        return int({"False": "0", "True": "1"}.get(text, text))
    return float(text)


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, experiment_figure)

"""A user's experiment: similarity by time for each point, and the regimes side by side."""

import textwrap
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.scores import ScorePanels
from tlpipe.job.figure import Snakemake, plot
from tlpipe.scoring.tables import point

MOST_PANELS = 12
TITLE_CHARACTERS = 84  # that fit across the figure


def experiment_figure(
    sweep: xr.Dataset, regimes: Path, name: str, swept: list[dict[str, Any]]
) -> Figure:
    """`swept` has an entry for each run of each point. The page links the table of `regimes`."""
    entries = list({str(entry["settings"]): entry for entry in swept}.values())
    keys, panels = list(entries[0]["settings"]), ScorePanels(sweep, "experiments")
    picks = np.unique(np.linspace(0, len(entries) - 1, MOST_PANELS).round().astype(int))
    columns = 2 if len(picks) == 4 else min(3, len(picks))
    lines = -(-len(picks) // columns)
    figure = Figure(figsize=(style.TWO_COLUMNS, 2.2 * lines + 3.8), layout="constrained")
    grid = figure.add_gridspec(lines + 1, columns)
    for i, entry in enumerate(entries[pick] for pick in picks):
        ax = figure.add_subplot(grid[divmod(i, columns)])
        panels.similarity(ax, point(sweep, entry["settings"]), entry["threshold"])
        ax.set_title(_title(f"({ascii_lowercase[i]})", entry["settings"], name, columns))
        if i % columns:
            ax.set_ylabel("")
    ax = figure.add_subplot(grid[-1, :])
    labels = [", ".join(map(str, entry["settings"].values())) for entry in entries]
    panels.regimes(ax, [point(sweep, entry["settings"]) for entry in entries], labels)
    ax.set_title(f"({ascii_lowercase[len(picks)]}) How long each run holds")
    ax.set_xlabel(", ".join(keys))
    style.legend_above(figure, panels.handles())
    members = "" if "members" in keys else f"{sweep.sizes['member']} "
    inverse = " Inverse runs go from right to left." * any(entry["inverse"] for entry in swept)
    style.add_note(
        figure,
        f"Experiment {name}: means of {members}members, for {len(picks)} of {len(entries)} points. "
        f"{panels.key()}{inverse}",
    )
    return figure


def _title(letter: str, settings: dict[str, Any], name: str, columns: int) -> str:
    """A line for each swept setting, wrapped to the panel."""
    words = ",\n".join(f"{key} = {value}" for key, value in settings.items()) or name
    lines = f"{letter} {words}".splitlines()
    return "\n".join(textwrap.fill(line, TITLE_CHARACTERS // columns) for line in lines)


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, experiment_figure)
